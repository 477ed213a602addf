"""A venue's crossing rules, as data."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..refusals import Refusal


@dataclass(frozen=True, slots=True)
class Method:
    """How a cross may be made in the instruments that this entry covers."""

    groups: frozenset[str]  # empty: every product group
    instruments: str  # "futures", "options" or "all"
    crossing_order: bool
    over_fix: bool
    two_orders: bool
    window_ns: int

    def covers(self, group: str, is_option: bool) -> bool:
        kind = "options" if is_option else "futures"
        return self.instruments in ("all", kind) and (not self.groups or group in self.groups)


_NO_METHOD = Method(frozenset(), "all", crossing_order=False, over_fix=False, two_orders=False, window_ns=0)


@dataclass(frozen=True, eq=False)
class Rulebook:
    title: str
    methods: tuple[Method, ...]  # the first that covers an instrument applies
    least_exposure_ns: int
    exposure_only_on_thin_book: bool
    most_exposure_ns: int | None
    customer_first: bool
    window_rfqs_allowed: bool
    fair_value: bool
    review_customer_cross: bool
    summary_fines: frozenset[str]
    citations: Mapping[str, str]

    def method(self, group: str, is_option: bool) -> Method:
        return next((method for method in self.methods if method.covers(group, is_option)), _NO_METHOD)

    def cite(self, code: str) -> str:
        return f"{self.title}, {self.citations[code]}" if code in self.citations else self.title

    def refusal(self, code: str, text: str) -> Refusal:
        return Refusal(code, text, self.cite(code))
