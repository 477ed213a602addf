"""Takes an incoming order through the other side's prices, real and implied, best first."""

from collections.abc import Collection

from ..events import Basis
from ..exchange import Exchange
from ..reference.instruments import SIGNS
from ..refusals import Refusal
from ..state.levels import Level
from ..state.records import Order
from . import allocation, implied, implied_matching, price_controls, self_trade, stops, trades
from .trial import Trial

_LONG_QUEUE = 100
_TOO_MANY_FILLS = Refusal(
    "TOO_MANY_FILLS", f"One request may take {allocation.MOST_REFILLS} slices of reserves; send the rest again."
)
_UNFILLED = {
    "ioc": Refusal("UNFILLED", "The rest of an immediate-or-cancel order could not trade at once."),
    "fok": Refusal("UNFILLED", "A fill-or-kill order could not trade in full at once."),
    "least": Refusal("UNFILLED", "The order's minimum quantity could not trade at once."),
    "market": Refusal("UNFILLED", "The book has nothing more for a market order to trade with."),
}


def work(exchange: Exchange, order: Order, may_rest: bool = True) -> None:
    """Trades an incoming order as far as it goes, then rests or cancels what is left."""
    market, time_in_force = order.market, order.entry.time_in_force
    if order.stop_ticks is not None:
        return stops.wait(exchange, order, order.stop_ticks)
    limit_ticks = order.price_ticks
    if limit_ticks is None and market.limits:
        limit_ticks = max(market.limits) if order.side == "buy" else min(market.limits)
    least_lots = order.leaves_lots if time_in_force == "fok" else order.least_lots
    if least_lots and not _available(exchange, order, limit_ticks, least_lots):
        exchange.cancel(order, _UNFILLED["fok" if time_in_force == "fok" else "least"])
        return
    if market.state == "open" and (market.opposite[order.side].best_within(limit_ticks) or market.implied_by):
        sweep(exchange, order, limit_ticks, "book", not least_lots)
    if not order.leaves_lots:
        return
    if exchange.refills >= allocation.MOST_REFILLS and implied.would_trade(market, order.side, limit_ticks):
        exchange.cancel(order, _TOO_MANY_FILLS)
    elif order.price_ticks is None:
        exchange.cancel(order, _UNFILLED["market"])
    elif time_in_force in ("ioc", "fok"):
        exchange.cancel(order, _UNFILLED[time_in_force])
    elif market.band and (refusal := price_controls.check_rest(exchange, order)):
        exchange.cancel(order, refusal)
    elif may_rest:
        exchange.rest(order)


def run_elected_stops(exchange: Exchange) -> None:
    while exchange.elected:
        exchange.anchors.clear()
        work(exchange, exchange.elected.popleft())


def finish(exchange: Exchange) -> None:
    """Ends an input. Three resting orders that can trade now do so, as though the latest had just come (assumed)."""
    exchange.anchors.clear()
    while exchange.maybe_crossed:
        found = {spread: dict(implied.crossed(spread)) for spread in exchange.maybe_crossed}
        exchange.maybe_crossed = {spread for spread, orders in found.items() if orders}
        ready = [order for orders in found.values() for order, may_trade in orders.items() if may_trade]
        if not ready:
            return
        order = min(ready, key=lambda order: order.sequence)
        sweep(exchange, order, order.price_ticks, "book")
        run_elected_stops(exchange)
        exchange.anchors.clear()


def sweep(exchange: Exchange, incoming: Order, limit_ticks: int | None, basis: Basis, may_stop: bool = False) -> None:
    market = incoming.market
    opposite = market.opposite[incoming.side]
    while incoming.leaves_lots and not (may_stop and exchange.refills >= allocation.MOST_REFILLS):
        level = opposite.best_within(limit_ticks)
        # Real orders go first at a price.
        if market.implied_by and implied_matching.take(
            exchange, incoming, level.price_ticks - SIGNS[incoming.side] if level else limit_ticks, basis
        ):
            continue
        if level is None:
            return
        take(exchange, incoming, level, level.orders, basis)


def take(
    exchange: Exchange, incoming: Order, level: Level[Order], queue: Collection[Order], basis: Basis
) -> Collection[Order]:
    """One round of matching against `queue`, some or all of a level's orders. Returns those that had a share."""
    market = incoming.market
    if exchange.settings.price_controls:
        price_controls.stop_short_of(exchange, incoming, level.price_ticks)
        if not (incoming.leaves_lots and level.orders):  # a hold can cancel either
            return list(queue) if incoming.leaves_lots else ()
    if market.pro_rata_exponent is None:
        first = next(iter(queue))
        if not (incoming.entry.self_trade_id and self_trade.prevent(exchange, incoming, first)):
            lots = allocation.offered_lots(exchange, first) if first.slice_lots else first.shown_lots
            lots = lots if lots < incoming.leaves_lots else incoming.leaves_lots
            trades.execute(exchange, incoming, first, level.price_ticks, lots, basis)
        return (first,)
    shares = allocation.shares(exchange, queue, incoming.leaves_lots, market.pro_rata_exponent)
    for resting, lots in shares.items():
        if self_trade.prevent(exchange, incoming, resting):
            if incoming.leaves_lots and len(queue) > _LONG_QUEUE:  # a round for each would be quadratic
                own = [each for each in queue if each.leaves_lots and self_trade.is_own(exchange, incoming, each)]
                return shares | {each: 0 for each in own if self_trade.prevent(exchange, incoming, each)}
            break
        trades.execute(exchange, incoming, resting, level.price_ticks, lots, basis)
    return shares


def _available(exchange: Exchange, order: Order, limit_ticks: int | None, lots: int) -> bool:
    """Whether `lots` could trade at once, hidden quantity included."""
    if order.market.implied_by or exchange.settings.price_controls:
        trial = Trial(exchange)
        sweep(trial.exchange, copy := trial.add(order, limit_ticks), limit_ticks, "book")
        return copy.filled_lots - order.filled_lots >= lots
    opposite, own_id = order.market.opposite[order.side], order.entry.self_trade_id
    pro_rata = order.market.pro_rata_exponent is not None
    for level in opposite:
        if limit_ticks is not None and (level.price_ticks - limit_ticks) * opposite.sign < 0:
            break
        shown_lots = all_lots = 0
        for resting in level.orders:
            if not (own_id and self_trade.is_own(exchange, order, resting)):
                shown_lots += resting.shown_lots
                all_lots += resting.leaves_lots
            elif order.entry.self_trade_action != "resting":
                # Matching would end here, before any slice that went to the back.
                return shown_lots >= lots and not pro_rata
        lots -= all_lots
        if lots <= 0:
            return True
    return False
