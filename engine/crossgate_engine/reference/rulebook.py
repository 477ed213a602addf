"""A venue's crossing rules, as data."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..refusals import Code, Refusal
from .calendar import limit_text

PAIR_WAYS = ("two_orders", "cross_request")  # any other takes both sides in one request


@dataclass(frozen=True, slots=True)
class Method:
    """How a cross may be made in the instruments that this entry covers."""

    groups: frozenset[str]  # empty: every product group
    instruments: str  # "futures", "options" or "all"
    ways: tuple[str, ...]  # the keys that are true, each the name of a module in crossing/ways
    over_fix: bool
    window_ns: int  # 0: a cross trades at once

    @property
    def for_a_cross(self) -> str:
        """Its way for both sides in one request; empty if it has none."""
        return next((way for way in self.ways if way not in PAIR_WAYS), "")

    @property
    def for_a_pair(self) -> str:
        """Its way for two orders; empty if it has none."""
        return next((way for way in self.ways if way in PAIR_WAYS), "")

    @property
    def crossing_order(self) -> bool:
        return "crossing_order" in self.ways

    @property
    def two_orders(self) -> bool:
        return "two_orders" in self.ways

    @property
    def remainder_rests(self) -> bool:
        return self.for_a_cross in ("committed_cross", "rfq_cross")

    @property
    def needs_rfq(self) -> bool:
        """Whether a firm must announce a cross or a pair itself."""
        return "rfq_cross" in self.ways or "cross_request" in self.ways

    def covers(self, group: str, is_option: bool) -> bool:
        kind = "options" if is_option else "futures"
        return self.instruments in ("all", kind) and (not self.groups or group in self.groups)


_NO_METHOD = Method(frozenset(), "all", ways=(), over_fix=False, window_ns=0)


@dataclass(frozen=True, eq=False)
class Rulebook:
    """One edition of a venue's rules, from config/rulebooks."""

    title: str
    methods: tuple[Method, ...]  # the first that covers an instrument applies
    least_exposure_ns: int
    exposure_only_on_thin_book: bool
    most_exposure_ns: int | None
    customer_first: bool
    window_rfqs_allowed: bool
    cross_rfqs: bool  # an RFQ may say that it is for a cross
    fair_value: bool
    review_customer_cross: bool
    summary_fines: frozenset[str]
    citations: Mapping[str, str]

    def method(self, group: str, is_option: bool) -> Method:
        return next((method for method in self.methods if method.covers(group, is_option)), _NO_METHOD)

    @property
    def exposure_text(self) -> str:
        """As in "5 s to 30 s"."""
        most = "or more" if self.most_exposure_ns is None else f"to {limit_text(self.most_exposure_ns)}"
        return f"{limit_text(self.least_exposure_ns)} {most}"

    def cite(self, code: str) -> str:
        return f"{self.title}, {self.citations[code]}" if code in self.citations else self.title

    def refusal(self, code: Code, text: str) -> Refusal:
        return Refusal(code, text, self.cite(code))
