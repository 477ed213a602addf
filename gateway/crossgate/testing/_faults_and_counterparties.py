"""The verbs of an Exchange that set faults and add counterparties."""

from collections.abc import Sequence
from typing import Any, ClassVar, Literal, Self, TypedDict, Unpack

from ._api import NULL, Api, segment
from ._fields import Fields, by_tag, to_text
from ._speeches import Speeches
from ._steps import Price
from .records import PortName

FaultKind = Literal[
    "drop",
    "delay",
    "duplicate",
    "corrupt",
    "split",
    "join",
    "alter",
    "reorder",
    "silence",
    "skip",
    "disconnect",
    "port-down",
    "logout",
    "send",
    "refuse-logon",
    "refuse-order",
    "fill-on-cancel",
    "hold",
]


class Selector(TypedDict, total=False):
    """Which messages a fault is for."""

    type: str
    fields: Fields


class Trigger(Selector, total=False):
    """The message after which a fault acts."""

    direction: Literal["in", "out"]


class FaultTerms(Selector, total=False):
    """The keywords of `fault`."""

    count: int | None  # None: until it is cleared
    after: Trigger
    seconds: float
    clock: Literal["wall", "market"]
    flag: Literal["poss-dup", "poss-resend"]
    pieces: int
    numbers: int
    quantity: int
    code: str
    text: str
    body: str
    resent: bool
    pending: bool
    port: PortName


class CounterpartyTerms(TypedDict, total=False):
    """The keywords of `counterparty`."""

    name: str
    firm: str
    symbols: Sequence[str]
    side: Literal["buy", "sell", "both"]
    quantity: int
    price: Price
    after_seconds: float
    every_seconds: float
    lifetime_seconds: float
    ticks_inside: int
    parts: int
    percent: int
    seed: int
    months: int
    levels: int
    spread_ticks: int
    range_ticks: int


class _Scoped:
    """It acts from the moment that it is made, until `remove`, the end of its `with` block, or a reset."""

    _collection: ClassVar[str]
    _key: ClassVar[str]

    def __init__(self, api: Api, state: dict[str, Any]) -> None:
        self._api, self._state, self._is_gone = api, state, False
        self.kind: str = state["kind"]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.remove()

    def remove(self) -> None:
        key = self._now()[self._key]
        if not self._is_gone:
            self._state = self._api.call("DELETE", f"{self._collection}/{segment(key)}")
            self._is_gone = True

    def _now(self) -> dict[str, Any]:
        if not self._is_gone:
            found = [each for each in self._api.pages(self._collection) if each[self._key] == self._state[self._key]]
            self._state, self._is_gone = (found or [self._state | {"active": False}])[0], not found
        return self._state

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._state['settings']}>"


class Fault(_Scoped):
    """A fault that has been set on a session."""

    _collection, _key = "faults", "fault_id"

    @property
    def hits(self) -> int:
        """How many times it has struck."""
        return int(self._now()["hits"])

    @property
    def active(self) -> bool:
        """False once it is spent or removed."""
        return bool(self._now()["active"])

    @property
    def session_has_logged_on(self) -> bool:
        """If not, its name may be mistyped."""
        return bool(self._now()["session_has_logged_on"])


class Counterparty(_Scoped):
    """Removing it cancels its orders."""

    _collection, _key = "counterparties", "name"

    @property
    def name(self) -> str:
        return str(self._state["name"])

    @property
    def orders_sent(self) -> int:
        return int(self._now()["orders_sent"])

    @property
    def last_refusal(self) -> str | None:
        return self._now()["last_refusal"] or None


class FaultsAndCounterparties:
    """The part of an Exchange that sets faults and starts counterparties."""

    _api: Api
    _speeches: Speeches

    def fault(self, kind: FaultKind, session: str, **terms: Unpack[FaultTerms]) -> Fault:
        """Sets a fault on a session. In a `with`, it is cleared at the end of the block."""
        body = self._as_sent(session, dict(terms))
        if "after" in terms:
            body["after"] = self._as_sent(session, dict(terms["after"]))
        if terms.get("count", 1) is None:
            body["count"] = NULL
        return Fault(self._api, self._api.call("POST", "faults", kind=kind, session=session, **body))

    def _as_sent(self, session: str, selector: dict[str, Any]) -> dict[str, Any]:
        """The API compares text, so labels and Python's values become what the session sends."""
        if not selector.get("fields"):
            return selector
        own = self._speeches.of_session(session).dictionary
        fields = {tag: to_text(value, own.field(tag)) for tag, value in by_tag(selector["fields"], own).items()}
        return selector | {"fields": fields}

    def faults(self, session: str | None = None) -> list[Fault]:
        return [Fault(self._api, each) for each in self._api.pages("faults", session=session)]

    def clear_faults(self, session: str | None = None) -> None:
        self._api.call("DELETE", "faults", session=session)

    def counterparty(
        self, kind: Literal["responder", "filler", "market-maker"], **terms: Unpack[CounterpartyTerms]
    ) -> Counterparty:
        """Adds a firm that reacts to the market, in market time. In a `with`, it leaves at the end of the block."""
        return Counterparty(self._api, self._api.call("POST", "counterparties", kind=kind, **terms))

    def counterparties(self) -> list[Counterparty]:
        return [Counterparty(self._api, each) for each in self._api.pages("counterparties")]

    def clear_counterparties(self) -> None:
        self._api.call("DELETE", "counterparties")
