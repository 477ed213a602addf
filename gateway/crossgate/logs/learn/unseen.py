"""What a log never showed, where the exchange will behave as its own."""

from crossgate.config.writing import Table
from crossgate.fix import msg_types, tags

from .. import records
from .survey import Survey

_KINDS = {
    "fill": "a fill",
    "replaced": "a replace",
    "cancelled": "a cancel",
    "refused": "a refused order",
    records.CHANGE_REFUSED: "a refused cancel or replace",
    "expired": "an expiry",
    "busted": "a bust",
    "corrected": "a correction",
    "status": "a status report",
}
_TYPES = {msg_types.NewOrderCross: "a cross", msg_types.QuoteRequest: "an RFQ", msg_types.Logon: "a Logon"}
_TYPES |= {msg_types.OrderMassCancelRequest: "a mass cancel"}
_TERMS = {"a market order": (tags.OrdType, "1"), "a stop": (tags.OrdType, "34"), "IOC or FOK": (tags.TimeInForce, "34")}
_TERMS |= {"GTC or GTD": (tags.TimeInForce, "16")}


def table(survey: Survey, problems: list[str]) -> Table:
    lacking = [name for kind, name in _KINDS.items() if not survey.kinds[kind]]
    lacking += [name for msg_type, name in _TYPES.items() if not survey.asked[msg_type]]
    lacking += [
        name for name, (tag, values) in _TERMS.items() if survey.terms.isdisjoint((tag, each) for each in values)
    ]
    never = f"The log never showed {', '.join(lacking)}. " if lacking else ""
    unlearned = (
        "Market data, trading hours and limits are not learned. In all of these the exchange behaves as its own."
    )
    return Table("", notes=[*problems, never + unlearned])
