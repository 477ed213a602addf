"""How the FIX versions differ, beyond what their dictionaries say."""

from dataclasses import dataclass

from crossgate.fix.dictionary.versions import FIX42, FIX43, FIX44, FIX50, FIX50SP1, FIX50SP2
from crossgate_engine.commands import OrderType, TimeInForce
from crossgate_engine.events import ExecutionKind, Status
from crossgate_engine.reference.instruments import Side

SIDES: dict[str, Side] = {"1": "buy", "2": "sell"}
SIDE_VALUES = {side: value for value, side in SIDES.items()}
ORDER_TYPES: dict[str, OrderType] = {"1": "market", "2": "limit", "3": "stop", "4": "stop-limit"}
TIMES_IN_FORCE: dict[str, TimeInForce] = {"0": "day", "1": "gtc", "3": "ioc", "4": "fok", "6": "gtd"}
ORD_STATUS: dict[Status, str] = {"new": "0", "partially-filled": "1", "filled": "2", "cancelled": "4", "expired": "C"}
PENDING_STATES = {"pending-new": "A", "pending-cancel": "6", "pending-replace": "E"}  # in both 150 and 39
NO_SYMBOL = "[N/A]"


@dataclass(frozen=True, eq=False)
class Version:
    # ExecType(150) by kind of report. Where a kind is missing, it is "1" or "2" by the order's status.
    exec_types: dict[ExecutionKind, str]
    exec_trans_types: dict[ExecutionKind, str] | None  # ExecTransType(20), if not 0
    replaced_status: str  # OrdStatus(39) of an unfilled order, in the report of its replace
    rfq_accepted: str  # the types of the answers to a QuoteRequest
    rfq_refused: str
    other_order_reason: str  # for a reason that the version lacks: OrdRejReason(103), CxlRejReason(102)
    other_cancel_reason: str

    def state(self, kind: ExecutionKind, status: Status) -> dict[int, str]:
        """The fields that say what a report is."""
        fields = {} if self.exec_trans_types is None else {20: self.exec_trans_types.get(kind, "0")}
        fields[150] = self.exec_types.get(kind) or ("2" if status == "filled" else "1")
        fields[39] = self.replaced_status if (kind, status) == ("replaced", "new") else ORD_STATUS[status]
        return fields

    def status(self, ord_status: str) -> dict[int, str]:
        """The same, for a report that only says how an order stands."""
        return {39: ord_status, 20: "3", 150: "I" if self.exec_trans_types is None else ord_status}


_ORDER_EVENTS: dict[ExecutionKind, str] = {"new": "0", "cancelled": "4", "replaced": "5", "expired": "C"}
_TRADE_EVENTS: dict[ExecutionKind, str] = {"fill": "F", "corrected": "G", "final-price": "G", "busted": "H"}
VERSIONS = {
    FIX42: Version(_ORDER_EVENTS, {"busted": "1", "corrected": "2", "final-price": "2"}, "5", "b", "b", "0", "2"),
    FIX43: Version(_ORDER_EVENTS | _TRADE_EVENTS, None, "0", "AI", "AG", "0", "2"),
    **dict.fromkeys(
        (FIX44, FIX50, FIX50SP1, FIX50SP2), Version(_ORDER_EVENTS | _TRADE_EVENTS, None, "0", "AI", "AG", "99", "99")
    ),
}
