"""How the FIX versions differ, beyond what their dictionaries say."""

from dataclasses import dataclass
from functools import cached_property

from crossgate.fix.dictionary import FIX42, FIX44, FIXT11, dictionary
from crossgate_engine.events import ExecutionKind
from crossgate_engine.instruments import Side
from crossgate_engine.orders import Status

SIDES: dict[str, Side] = {"1": "buy", "2": "sell"}
SIDE_VALUES = {side: value for value, side in SIDES.items()}
ORD_STATUS: dict[Status, str] = {"new": "0", "partially-filled": "1", "filled": "2", "cancelled": "4", "expired": "C"}
NO_SYMBOL = "[N/A]"

# What a report repeats from its order, where the version's ExecutionReport has the field.
_ECHOED = (55, 54, 40, 59, 48, 22, 167, 200, 201, 202, 99, 111, 210, 1138, 110, 126, 432, 47, 528, 582, 77, 526)
_ECHOED_IN_ICE_STYLE = (548, 109, 439, 440, 9121)


@dataclass(frozen=True, eq=False)
class Version:
    begin_string: str
    # ExecType(150) by kind of report. Where a kind is missing, it is "1" or "2" by the order's status.
    exec_types: dict[ExecutionKind, str]
    exec_trans_types: dict[ExecutionKind, str] | None  # ExecTransType(20), if not 0
    replaced_status: str  # OrdStatus(39) of an unfilled order, in the report of its replace
    rfq_accepted: str  # the types of the answers to a QuoteRequest
    rfq_refused: str
    other_order_reason: str  # for a reason that the version lacks: OrdRejReason(103), CxlRejReason(102)
    other_cancel_reason: str

    @cached_property
    def echoed(self) -> tuple[int, ...]:
        report = dictionary(self.begin_string).layout("8") or {}
        return tuple(tag for tag in _ECHOED + _ECHOED_IN_ICE_STYLE if tag in report)

    def state(self, kind: ExecutionKind, status: Status) -> dict[int, str]:
        """The fields that say what a report is."""
        fields = {} if self.exec_trans_types is None else {20: self.exec_trans_types.get(kind, "0")}
        fields[150] = self.exec_types.get(kind) or ("2" if status == "filled" else "1")
        fields[39] = self.replaced_status if (kind, status) == ("replaced", "new") else ORD_STATUS[status]
        return fields


_ORDER_EVENTS: dict[ExecutionKind, str] = {"new": "0", "cancelled": "4", "replaced": "5", "expired": "C"}
_TRADE_EVENTS: dict[ExecutionKind, str] = {"fill": "F", "corrected": "G", "final-price": "G", "busted": "H"}
VERSIONS = {
    FIX42: Version(
        FIX42, _ORDER_EVENTS, {"busted": "1", "corrected": "2", "final-price": "2"}, "5", "b", "b", "0", "2"
    ),
    FIX44: Version(FIX44, _ORDER_EVENTS | _TRADE_EVENTS, None, "0", "AI", "AG", "99", "99"),
    FIXT11: Version(FIXT11, _ORDER_EVENTS | _TRADE_EVENTS, None, "0", "AI", "AG", "99", "99"),
}
