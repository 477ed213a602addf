"""How orders trade: price, then time or pro rata; reserve slices, self-trade prevention and stops."""

from collections.abc import Collection

from .. import surveillance as conduct
from ..events import StopElected, Traded
from ..exchange import Exchange
from ..refusals import Refusal
from ..state.levels import Level
from ..state.records import Basis, Market, Order, Trade
from . import legs

_UNFILLED = {
    "ioc": Refusal("UNFILLED", "The rest of an immediate-or-cancel order could not trade at once."),
    "fok": Refusal("UNFILLED", "A fill-or-kill order could not trade in full at once."),
    "least": Refusal("UNFILLED", "The order's minimum quantity could not trade at once."),
    "market": Refusal("UNFILLED", "The book has nothing more for a market order to trade with."),
}


def work(x: Exchange, order: Order, may_rest: bool = True) -> None:
    """Trades an incoming order as far as it goes, then rests or cancels what is left."""
    market, time_in_force = order.market, order.entry.time_in_force
    if order.stop_ticks is not None:
        order.sequence = x.next_sequence()
        market.stops[order.side].add(order, order.stop_ticks, order.leaves_lots)
        return
    limit_ticks = order.price_ticks
    if limit_ticks is None and market.limits:
        limit_ticks = market.limits[order.side == "buy"]
    least_lots = order.leaves_lots if time_in_force == "fok" else order.least_lots
    if least_lots and not _available(order, limit_ticks, least_lots):
        x.cancel(order, _UNFILLED["fok" if time_in_force == "fok" else "least"])
        return
    if market.state == "open":
        sweep(x, order, limit_ticks, "book")
    if not order.leaves_lots:
        return
    if order.price_ticks is None:
        x.cancel(order, _UNFILLED["market"])
    elif time_in_force in ("ioc", "fok"):
        x.cancel(order, _UNFILLED[time_in_force])
    elif may_rest:
        rest(x, order)


def rest(x: Exchange, order: Order) -> None:
    """Puts an order, or its next slice, at the back of its level."""
    assert order.price_ticks is not None
    order.sequence = x.next_sequence()
    shown_lots = min(order.slice_lots, order.leaves_lots) if order.slice_lots else order.leaves_lots
    order.market.own[order.side].add(order, order.price_ticks, shown_lots)


def run_elected_stops(x: Exchange, market: Market) -> None:
    while market.elected:
        work(x, market.elected.popleft())


def sweep(x: Exchange, incoming: Order, limit_ticks: int | None, basis: Basis) -> None:
    opposite = incoming.market.opposite[incoming.side]
    while incoming.leaves_lots and (level := opposite.best_within(limit_ticks)):
        take(x, incoming, level, level.orders, basis)


def take(x: Exchange, incoming: Order, level: Level, queue: Collection[Order], basis: Basis) -> Collection[Order]:
    """One round of matching against `queue`, some or all of a level's orders. Returns those that had a share."""
    market = incoming.market
    exponent = None if market.is_tas else market.instrument.product.pro_rata_exponent
    if exponent is None:
        first = next(iter(queue))
        shares = {first: min(first.shown_lots, incoming.leaves_lots)}
    else:
        shares = _pro_rata(queue, incoming.leaves_lots, exponent)
    for resting, lots in shares.items():
        if incoming.entry.self_trade_id and prevent_self_trade(x, incoming, resting):
            break
        trade(x, incoming, resting, level.price_ticks, lots, basis)
    return shares


def _pro_rata(queue: Collection[Order], lots: int, exponent: int) -> dict[Order, int]:
    """Time-weighted pro rata (assumed): shares are rounded down, and what is left goes in time order."""
    total = behind = sum(order.shown_lots for order in queue)
    shares = {}
    for order in queue:
        weight = behind**exponent - (behind - order.shown_lots) ** exponent
        shares[order] = min(order.shown_lots, lots * weight // total**exponent)
        behind -= order.shown_lots
    left = lots - sum(shares.values())
    for order in queue:
        extra = min(left, order.shown_lots - shares[order])
        shares[order] += extra
        left -= extra
    return {order: share for order, share in shares.items() if share}


def _available(order: Order, limit_ticks: int | None, lots: int) -> bool:
    """Whether `lots` could trade at once, hidden quantity included."""
    opposite, own_id = order.market.opposite[order.side], order.entry.self_trade_id
    pro_rata = order.market.instrument.product.pro_rata_exponent is not None
    for level in opposite:
        if limit_ticks is not None and (level.price_ticks - limit_ticks) * opposite.sign < 0:
            break
        shown_lots = all_lots = 0
        for resting in level.orders:
            if not own_id or resting.entry.self_trade_id != own_id:
                shown_lots += resting.shown_lots
                all_lots += resting.leaves_lots
            elif order.entry.self_trade_action != "resting":
                # Matching would end here, before any slice that went to the back.
                return shown_lots >= lots and not pro_rata
        lots -= all_lots
        if lots <= 0:
            return True
    return False


def prevent_self_trade(x: Exchange, incoming: Order, resting: Order) -> bool:
    own_id, action = incoming.entry.self_trade_id, incoming.entry.self_trade_action
    if not own_id or own_id != resting.entry.self_trade_id:
        return False
    reason = Refusal("SELF_TRADE", f"It would have traded with an order that has the same prevention id, {own_id}.")
    if action != "incoming":
        x.cancel(resting, reason)
    if action != "resting":
        x.cancel(incoming, reason)
    return True


def trade(x: Exchange, incoming: Order, resting: Order, price_ticks: int, lots: int, basis: Basis) -> None:
    market, now_ns, counters = incoming.market, x.now_ns, x.counters
    day = market.day
    buy, sell = (incoming, resting) if incoming.side == "buy" else (resting, incoming)
    aggressor = None if basis in ("cross", "opening") else incoming.side
    counters.trade += 1
    done = Trade(counters.trade, now_ns, day.date, market, price_ticks, lots, buy, sell, aggressor, basis)
    if market.instrument.legs:
        done.leg_ticks = legs.prices(market, price_ticks)
    if market.is_tas:
        done.priced = False
        market.tas_trades.setdefault(day.date, []).append(done)
    elif day.window_ns[0] <= now_ns < day.window_ns[1]:
        market.add_window_volume(day.date, lots, price_ticks)
    x.trades.append(done)
    market.recent.append(done)
    _fill(x, incoming, done)
    _fill(x, resting, done)
    x.events.append(Traded(now_ns, done, "new", price_ticks, lots))
    if buy.entry.firm == sell.entry.firm:
        conduct.review_trade(x, incoming, resting)
    if market.stops["buy"].best or market.stops["sell"].best:
        _elect_stops(x, done)


def _fill(x: Exchange, order: Order, done: Trade) -> None:
    lots = done.lots
    order.filled_lots += lots
    order.leaves_lots -= lots
    order.notional_ticks += lots * done.price_ticks
    if order.shown_lots:
        order.market.reduce(order, lots)
        if order.leaves_lots and not order.shown_lots:
            rest(x, order)
    if order.leaves_lots:
        order.status = "partially-filled"
    else:
        order.status = "filled"
        x.ledger.finish(order)
    execution = x.report("fill", order)
    execution.trade, execution.last_lots, execution.last_ticks = done, lots, done.price_ticks
    if order is done.buy:
        done.buy_exec_id = execution.exec_id
    else:
        done.sell_exec_id = execution.exec_id
    if done.leg_ticks:
        legs.book(order, done.leg_ticks, lots)
        legs.report(x, "fill", order, done)


def _elect_stops(x: Exchange, done: Trade) -> None:
    market = done.market
    for stops in market.stops.values():
        while level := stops.best_within(done.price_ticks):
            order = next(iter(level.orders))
            market.remove(order)
            order.stop_ticks = None
            market.elected.append(order)
            x.events.append(StopElected(x.now_ns, order, done))
