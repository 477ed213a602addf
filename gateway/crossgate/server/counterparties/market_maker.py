"""Keeps books two-sided.

At each step of market time it moves its quotes to where its seed puts the price, and trades with what
is in the way. Between steps it only mends them, and then never takes: a large order through its price
would otherwise be filled without end at one instant.
"""

from datetime import date
from typing import Any

from crossgate.config.counterparties import MarketMakerConfig
from crossgate_engine.events import Execution, Rfq
from crossgate_engine.reference import catalogue
from crossgate_engine.reference.instruments import OPPOSITE, Instrument, Side
from crossgate_engine.views import MarketView, OrderView

from .controls import allowed_ranges
from .counterparty import Counterparty, duration_ns
from .prices import anchor_ticks, wander_ticks

MOST_STEPS_IN_A_JUMP = 24
MOST_INSTRUMENTS = 1000


def _is_implied_spread(instrument: Instrument) -> bool:
    return instrument.kind == "spread" and instrument.product.implied


class MarketMaker(Counterparty):
    """Keeps a ladder of bids and offers in each instrument that it has taken on."""

    config: MarketMakerConfig

    def _prepare(self) -> None:
        self._step_ns = duration_ns(self.config.every_seconds)
        self._quoted = {each: None for each in self.scope if isinstance(each, Instrument)}
        self._to_mend: dict[Instrument, None] = {}
        self._listed_on: dict[str, date] = {}
        self._wander: dict[str, int] = {}  # at this step, by root
        self._quoting = False

    def start(self) -> None:
        self._step()

    def resume(self, plans: dict[str, list[Any]], is_changed: bool) -> None:
        super().resume(plans, is_changed)
        named = map(self.gateway.engine.instrument, plans)
        self._quoted |= {each: None for each in named if isinstance(each, Instrument)}
        self.at(self.gateway.now_ns if is_changed else self._next_step_ns(), self._step)

    def _next_step_ns(self) -> int:
        return (self.gateway.now_ns // self._step_ns + 1) * self._step_ns

    def own(self, order: OrderView) -> None:
        super().own(order)
        self._quoted[order.market.instrument] = None

    def see_rfq(self, rfq: Rfq) -> None:
        self._take_on(rfq.instrument)

    def wants_orders(self, instrument: Instrument) -> bool:
        return self.covers(instrument) and instrument not in self._quoted

    def see_order(self, order: OrderView) -> None:
        self._take_on(order.market.instrument)

    def see_market(self, instrument: Instrument) -> None:
        if instrument in self._quoted:
            self._mend_soon(instrument)

    def see_controls(self, instrument: Instrument | None) -> None:
        for each in [] if instrument else self._quoted:  # it follows a new anchor at its next step
            self._mend_soon(each)

    def see_own(self, report: Execution) -> None:
        super().see_own(report)
        if report.kind == "fill" or not self._quoting:
            self._mend_soon(report.instrument)

    def _take_on(self, instrument: Instrument) -> None:
        if instrument not in self._quoted and len(self._quoted) < MOST_INSTRUMENTS:
            self._quoted[instrument] = None
            self.plan(instrument.symbol, None)
            self._mend_soon(instrument)

    def _mend_soon(self, instrument: Instrument) -> None:
        if not self._to_mend:
            self.at(self.gateway.now_ns, self._mend)
        self._to_mend[instrument] = None

    def _mend(self) -> None:
        broken, self._to_mend = self._to_mend, {}
        if self._far_end_ns() is None:
            for instrument in broken:
                self._requote(instrument, may_take=False)

    def _far_end_ns(self) -> int | None:
        """Where the clock is going, if it is in a jump too long to follow step by step."""
        gateway = self.gateway
        end_ns = gateway.clocks.aim_ns
        return end_ns if end_ns - gateway.now_ns > MOST_STEPS_IN_A_JUMP * self._step_ns else None

    def _step(self) -> None:
        if end_ns := self._far_end_ns():
            return self.at(end_ns - end_ns % self._step_ns, self._step)
        self._wander.clear()
        self._follow_listing()
        # With its spreads out of the way, its old price in one month implies none that holds back another.
        for instrument in filter(_is_implied_spread, list(self._quoted)):
            self._set_quotes(instrument, [])
        for instrument in sorted(self._quoted, key=_is_implied_spread):
            self._requote(instrument, may_take=True)
        self.at(self._next_step_ns(), self._step)

    def _follow_listing(self) -> None:
        engine = self.gateway.engine
        for root in [each for each in self.scope or engine.settings.products if isinstance(each, str)]:
            product = engine.settings.products[root]
            today = engine.trading_date(product)
            if self._listed_on.get(root) != today:
                self._listed_on[root] = today
                self._quoted |= dict.fromkeys(catalogue.futures(product, today)[: self.config.months])

    def _requote(self, instrument: Instrument, may_take: bool) -> None:
        engine = self.gateway.engine
        if not engine.is_listed(instrument):
            if instrument not in self.scope:  # one that was named may yet be listed
                self._quoted.pop(instrument, None)
                self.forget(instrument.symbol)
            return
        if engine.why_closed(instrument) or self.config.firm in engine.stopped_firms:
            return
        market = engine.view(instrument)
        self._set_quotes(instrument, self._quotes(market, may_take and market.state == "open"))

    def _set_quotes(self, instrument: Instrument, wanted: list[tuple[Side, int]]) -> None:
        self._quoting = True
        for order in list(self.orders.get(instrument.symbol, {}).values()):
            place = order.side, order.price_ticks or 0
            if order.leaves_lots == self.config.quantity and place in wanted:
                wanted.remove(place)
            else:
                self.cancel(order)
        for side, ticks in wanted:
            self.quote(instrument, side, self.config.quantity, instrument.tick.format(ticks))
        self._quoting = False

    def _quotes(self, market: MarketView, may_take: bool) -> list[tuple[Side, int]]:
        config, engine = self.config, self.gateway.engine
        bid_ticks = self._middle_ticks(market) - config.spread_ticks // 2
        for low, high in filter(None, (*allowed_ranges(engine, market), market.limits)):
            bid_ticks = max(low, min(bid_ticks, high - config.spread_ticks))
        if not market.legs and not market.instrument.product.negative_prices:
            bid_ticks = max(1, bid_ticks)
        tops: dict[Side, int] = {"buy": bid_ticks, "sell": bid_ticks + config.spread_ticks}
        quotes: list[tuple[Side, int]] = []
        for side, top_ticks in tops.items():
            sign = market.own[side].sign
            if not may_take and (other_ticks := self._others_best_ticks(market, side)) is not None:
                top_ticks = sign * min(sign * top_ticks, sign * other_ticks - 1)
            if implied := engine.implied_level(market.instrument, OPPOSITE[side]):  # its own quotes may have made it
                top_ticks = sign * min(sign * top_ticks, sign * implied[0] - 1)
            ladder = range(top_ticks, top_ticks - sign * config.levels, -sign)
            quotes += [(side, t) for t in ladder if engine.takes_price(market.instrument, market.tick.format(t))]
        return quotes

    def _middle_ticks(self, market: MarketView) -> int:
        config, root = self.config, market.instrument.product.root
        is_future = market.instrument.kind == "future"
        if config.price is not None and (is_future or market.instrument in self.scope):
            ticks = round(config.price / market.tick.size)
        else:
            ticks = anchor_ticks(self.gateway.engine, market)
        if is_future and root not in self._wander:
            self._wander[root] = wander_ticks(
                config.seed, root, self.gateway.now_ns // self._step_ns, config.range_ticks
            )
        return ticks + (self._wander[root] if is_future else 0)

    def _others_best_ticks(self, market: MarketView, side: Side) -> int | None:
        own = self.orders.get(market.instrument.symbol, {})
        levels = (level for level in market.opposite[side] if any(order.id not in own for order in level.orders))
        return next((level.price_ticks for level in levels), None)
