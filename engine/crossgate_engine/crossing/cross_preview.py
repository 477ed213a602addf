"""What a pending cross would do if it activated now: the real activation, run on copies."""

from collections.abc import Iterator
from dataclasses import replace

from ..events import Event
from ..exchange import Counters, Exchange
from ..state.records import Cross, Market, Order
from . import crosses


def preview(exchange: Exchange, cross: Cross) -> list[Event]:
    """The events of an activation, which leaves `exchange` as it was. The stops that it would elect are left out."""
    real = cross.buy.market
    market = Market(real.instrument, real.day, real.legs)
    market.recent.extend(real.recent)
    market.settlements = real.settlements
    twin = replace(cross, buy=_copy(cross.buy, market), sell=_copy(cross.sell, market))
    twin.buy.cross = twin.sell.cross = twin
    stage = Exchange(exchange.settings, exchange.now_ns, Counters(sequence=exchange.counters.sequence))
    stage.pending[twin.sequence] = twin
    market.crosses.append(twin)
    for side in cross.sides:
        for order in _within_reach(side):
            assert order.price_ticks is not None
            stage.index.orders[order.id] = copy = _copy(order, market)
            market.own[order.side].add(copy, order.price_ticks, order.shown_lots)
    stage.index.orders.update((side.id, side) for side in twin.sides)
    crosses.activate(stage, twin.sequence)
    return stage.events


def _copy(order: Order, market: Market) -> Order:
    return replace(order, market=market, leg_notional_ticks=None)


def _within_reach(side: Order) -> Iterator[Order]:
    """Enough of the book to fill one side of a cross, so that a deep book costs no more than a thin one."""
    assert side.price_ticks is not None
    book, own_id, wanted_lots = side.market.opposite[side.side], side.entry.self_trade_id, side.lots
    shared_by_level = side.market.pro_rata_exponent is not None
    for level in book:
        if wanted_lots <= 0 or (level.price_ticks - side.price_ticks) * book.sign < 0:
            return
        for order in level.orders:
            if wanted_lots <= 0 and not shared_by_level:
                return
            yield order
            if not own_id or order.entry.self_trade_id != own_id:
                wanted_lots -= order.shown_lots
