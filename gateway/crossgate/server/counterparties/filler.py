"""Fills whatever comes to rest in a book, in parts."""

from typing import Any

from crossgate.config.counterparties import FillerConfig
from crossgate_engine.reference.instruments import Instrument
from crossgate_engine.views import OrderView

from .controls import band_moves_ns, may_take
from .counterparty import Counterparty
from .taking import can_take, is_shown, take


class Filler(Counterparty):
    """Trades with each order that it sees, after a delay."""

    config: FillerConfig

    def _prepare(self) -> None:
        self._waiting: dict[Instrument, list[tuple[str, list[int]]]] = {}  # until it may trade

    def resume(self, plans: dict[str, list[Any]], is_changed: bool) -> None:
        super().resume(plans, is_changed)
        for key, (due_ns, parts) in plans.items():
            if due_ns is None and (order := self.gateway.engine.order(int(key))):
                self._waiting.setdefault(order.market.instrument, []).append((key, parts))
                if can_take(order):  # new hours or new rules may let it trade
                    self.see_market(order.market.instrument)

    def wants_orders(self, instrument: Instrument) -> bool:
        return self.covers(instrument)

    def see_order(self, order: OrderView) -> None:
        if self.has_planned(str(order.id)):
            return
        lots = max(1, order.shown_lots * self.config.percent // 100)
        each, odd = divmod(lots, self.config.parts)
        parts = [each + 1 if part < odd else each for part in range(min(lots, self.config.parts))]
        self.plan(str(order.id), self.in_ns(self.config.after_seconds), parts)

    def see_market(self, instrument: Instrument) -> None:
        for key, parts in self._waiting.pop(instrument, ()):
            self.plan(key, self.in_ns(self.config.after_seconds), parts)

    def see_controls(self, instrument: Instrument | None) -> None:
        for each in [instrument] if instrument else list(self._waiting):
            self.see_market(each)

    def carry_out(self, key: str, *details: Any) -> None:
        engine, (parts,) = self.gateway.engine, details
        order = engine.order(int(key))
        if order is None:
            return self.forget(key)
        if is_shown(order) and not (can_take(order) and may_take(engine, self.config.firm, order)):
            due_ns = band_moves_ns(engine, order.market) if can_take(order) else None
            if due_ns is None:
                self._waiting.setdefault(order.market.instrument, []).append((key, parts))
            return self.plan(key, due_ns, parts)
        filled_lots = order.filled_lots
        take(self.gateway, order, parts[0], self.send)
        goes_on = is_shown(order) and order.filled_lots > filled_lots
        if goes_on and parts[1:]:
            return self.plan(key, self.in_ns(self.config.every_seconds), parts[1:])
        self.forget(key)
        if goes_on and self.config.percent == 100:  # it has grown, or shown its next slice
            self.see_order(order)
