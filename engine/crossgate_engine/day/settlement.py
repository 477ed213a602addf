"""Settlement prices, and the daily limits that follow from them."""

from datetime import date, timedelta

from ..events import Settled
from ..exchange import Exchange
from ..refusals import Refusal
from ..state.records import Market, ProductDay
from . import tas

# How far back a settlement can be published again. Unpriced TAS trades wait for ever.
REMEMBERED = timedelta(days=31)


def publish(x: Exchange, market: Market, day: date, price_ticks: int) -> None:
    market.settlements[day] = price_ticks
    x.events.append(Settled(x.now_ns, market, day, price_ticks))
    for other in market.day.markets:
        if other.is_tas and market in other.legs:
            if reason := tas.closed(other):
                x.clear(other, reason)
            tas.price_trades(x, other, day)
    apply_limits(x, market)


def end_window(x: Exchange, day: ProductDay) -> None:
    day.window_ended = True
    for market in day.markets:
        if market.is_tas and (reason := tas.closed(market)):
            x.clear(market, reason)
    for market in day.markets:
        trades_today = market.instrument.kind == "future" and not market.instrument.has_expired(day.date)
        if trades_today and day.date not in market.settlements and (price_ticks := _price(market)) is not None:
            publish(x, market, day.date, price_ticks)


def _price(market: Market) -> int | None:
    """The window's weighted price; else the day's last trade; else the previous settlement (assumed)."""
    today, last = market.day.date, market.last_trade
    price_ticks = market.window_price(today)
    if price_ticks is not None:
        return price_ticks
    return last.price_ticks if last and last.day == today else market.settlement_before(today)


def check_limits(market: Market, price_ticks: int) -> Refusal | None:
    if market.limits is None or market.limits[0] <= price_ticks <= market.limits[1]:
        return None
    price, low, high = (market.tick.format(ticks) for ticks in (price_ticks, *market.limits))
    return Refusal("PRICE_LIMIT", f"{price} is outside today's limits for {market.instrument.symbol}, {low} to {high}.")


def apply_limits(x: Exchange, market: Market) -> None:
    """Sets today's limits, and cancels what would otherwise trade beyond them (assumed)."""
    market.limits = market.limits_on(market.day.date)
    if market.limits is None:
        return
    for cross in list(market.crosses):
        if reason := check_limits(market, cross.price_ticks):
            x.end_window(cross, reason)
    low, high = market.limits
    for order in market.orders():
        price_ticks = order.price_ticks
        if price_ticks is not None and (price_ticks > high if order.side == "buy" else price_ticks < low):
            x.cancel(order, check_limits(market, price_ticks))


def forget_old_days(day: ProductDay) -> None:
    oldest = day.date - REMEMBERED
    for market in day.markets:
        for traded, trades in list(market.tas_trades.items()):
            if traded < oldest and all(trade.priced or trade.busted for trade in trades):
                del market.tas_trades[traded]
    needed = min([oldest, *(traded for market in day.markets for traded in market.tas_trades)])
    for market in day.markets:
        # The newest of the old settlements stays, as the next one's previous.
        for settled in sorted(settled for settled in market.settlements if settled < needed)[:-1]:
            del market.settlements[settled]
        market.window_volume = {when: volume for when, volume in market.window_volume.items() if when >= needed}
