"""A log's prices as ticks from P, and its quantities as lots, within what a case can say."""

from math import gcd

from crossgate.fix import tags
from crossgate_engine.reference.instruments import Instrument

from ..values import UNIT, Fields, amount
from .history import Event, History

_MOST_LOTS = 999_999
_FURTHEST = {"future": 500}  # ticks from P; other instruments have less room
_FURTHEST_OTHERWISE = 99
_AROUND_ZERO = ("tas", "tas-spread", "spread")


class Scale:
    """`notes` say what had to be changed."""

    def __init__(self, history: History, instrument: Instrument | None) -> None:
        self.notes: list[str] = []
        messages = [history.terms, *(each for event in history.events for each in _said(event, instrument))]
        self._prices(history, instrument, messages)
        sizes = (tags.OrderQty, tags.LastQty, tags.CumQty, *history.session.dialect.roles["shown_quantity"])
        quantities = {amount(each.get(tag)) or 0 for each in messages for tag in sizes}
        self._lot = UNIT
        if any(each % UNIT or each > _MOST_LOTS * UNIT for each in quantities):
            self._lot = max(gcd(*quantities), -(-max(quantities) // _MOST_LOTS))
            self.notes.append("Quantities are scaled, to whole lots of at most six digits.")

    def _prices(self, history: History, instrument: Instrument | None, messages: list[Fields]) -> None:
        given = (amount(each.get(tag)) for each in messages for tag in (tags.Price, tags.StopPx, tags.LastPx))
        prices = list(dict.fromkeys(each for each in given if each is not None)) or [0]
        kind = instrument.kind if instrument else "future"
        base = 0 if kind in _AROUND_ZERO else prices[0]
        tick = amount(history.session.dialect.names.tick(instrument).format(1)) if instrument else None
        step = gcd(tick or UNIT // 100, *(each - base for each in prices))
        self._ticks = {each: (each - base) // step for each in prices}
        if max(map(abs, self._ticks.values())) > _FURTHEST.get(kind, _FURTHEST_OTHERWISE):
            in_order = sorted({base, *prices})
            self._ticks = {each: in_order.index(each) - in_order.index(base) for each in prices}
            self.notes.append("Prices are too far apart for a case, so only their order is kept.")

    def ticks(self, text: str | None) -> int | None:
        price = amount(text)
        return None if price is None else self._ticks.get(price, 0)

    def lots(self, quantity: int | None) -> int:
        return max(round((quantity or 0) / self._lot), 1) if quantity and quantity > 0 else 0


def _said(event: Event, instrument: Instrument | None) -> list[Fields]:
    """Other reports may have a price of 0 for none, and a final price is not one that was traded at."""
    kind, report, asked = event.kind, event.fields, event.asked
    is_traded = kind == "fill" or (kind == "corrected" and not (instrument and instrument.is_tas))
    unpriced = {tag: value for tag, value in report.items() if tag not in (tags.Price, tags.StopPx, tags.LastPx)}
    traded = {tags.LastPx: report.get(tags.LastPx, "")} if is_traded else {}
    changed = {tags.Price: report.get(tags.Price, "")} if kind == "replaced" and not asked else {}
    return [asked or {}, unpriced | traded | changed]
