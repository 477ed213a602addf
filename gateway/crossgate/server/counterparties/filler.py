"""Fills whatever comes to rest in a book, in parts."""

from functools import partial

from crossgate.config.counterparties import FillerConfig
from crossgate_engine.reference.instruments import Instrument
from crossgate_engine.views import OrderView

from .counterparty import Counterparty
from .taking import can_take, is_shown, take


class Filler(Counterparty):
    """Trades with each order that it sees, after a delay."""

    config: FillerConfig

    def _prepare(self) -> None:
        self._working: set[OrderView] = set()
        self._waiting: dict[Instrument, list[tuple[OrderView, list[int]]]] = {}  # for the market to open

    def see_order(self, order: OrderView) -> None:
        if order in self._working:
            return
        self._working.add(order)
        lots = max(1, order.shown_lots * self.config.percent // 100)
        each, odd = divmod(lots, self.config.parts)
        parts = [each + 1 if part < odd else each for part in range(min(lots, self.config.parts))]
        self.after(self.config.after_seconds, partial(self._fill, order, parts))

    def see_market(self, instrument: Instrument) -> None:
        for order, parts in self._waiting.pop(instrument, ()):
            self.after(self.config.after_seconds, partial(self._fill, order, parts))

    def _fill(self, order: OrderView, parts: list[int]) -> None:
        if is_shown(order) and not can_take(order):
            return self._waiting.setdefault(order.market.instrument, []).append((order, parts))
        filled_lots = order.filled_lots
        take(self.gateway, order, parts[0], self.send)
        goes_on = is_shown(order) and order.filled_lots > filled_lots
        if goes_on and parts[1:]:
            return self.after(self.config.every_seconds, partial(self._fill, order, parts[1:]))
        self._working.remove(order)
        if goes_on and self.config.percent == 100:  # it has grown, or shown its next slice
            self.see_order(order)
