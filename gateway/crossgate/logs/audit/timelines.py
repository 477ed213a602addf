"""What happened to each cross, in words."""

from dataclasses import dataclass, field
from typing import NamedTuple

from crossgate.fix import tags
from crossgate.translate.versions import ONE_LEG

from ..records import CHANGE_REFUSED, PENDING, Step
from ..values import decimal, happened_ns, sent_ns

MOST_CROSSES = 2000
_MOST_EVENTS = 100
_WORDS = {"new": "is accepted", "refused": "is refused", "cancelled": "is cancelled", "expired": "has expired"}
_WORDS |= {CHANGE_REFUSED: "may not be changed"}
_TRADES = {"fill": "trades", "busted": "has a trade busted, of", "corrected": "has a trade corrected to"}


class Event(NamedTuple):
    """One line of a timeline."""

    time_ns: int
    text: str
    place: int
    is_finding: bool = False


@dataclass
class Timeline:
    """Of one cross."""

    cross_id: str
    session: str
    symbol: str
    terms: str
    place: int
    events: list[Event] = field(default_factory=list)


class Timelines:
    """Keeps the first MOST_CROSSES."""

    def __init__(self) -> None:
        self.by_place: dict[int, Timeline] = {}
        self.count = 0

    def see(self, step: Step) -> None:
        order, fields, request = step.order, step.fields, step.request
        if not order or fields.get(tags.MultiLegReportingType) == ONE_LEG:
            return
        if step.is_first_report and request and request.sides and request.fields == request.sides[0]:
            self.count += 1
        timeline = self.by_place.get(order.cross)
        if timeline is None and step.is_first_report and request and len(self.by_place) < MOST_CROSSES:
            terms = f"{decimal(order.quantity or 0)} at {order.fields.get(tags.Price, 'no price')}"
            names = order.fields.get(tags.CrossID, ""), step.message.session.name, order.symbol
            timeline = self.by_place[order.cross] = Timeline(*names, terms, order.cross)
            # By the venue's clock, as the rest are.
            took_ns = max(sent_ns(fields) - sent_ns(request.fields), 0) if step.kind == "fill" else 0
            timeline.events.append(Event(happened_ns(fields) - took_ns, "The firm sends the cross.", order.cross))
        if timeline and len(timeline.events) < _MOST_EVENTS and step.kind not in PENDING:
            what = _WORDS.get(step.kind, f"has a report of kind {step.kind}")
            if step.kind in _TRADES:
                what = f"{_TRADES[step.kind]} {fields.get(tags.LastQty, '?')} at {fields.get(tags.LastPx, '?')}"
            side, whose = "buy" if order.sign > 0 else "sell", f", for {order.account}," if order.account else ""
            text = f"The {side} side{whose} {what}" + (f": {fields[tags.Text]}" if tags.Text in fields else ".")
            timeline.events.append(Event(happened_ns(fields), text, step.message.place))
