"""What a market takes today: whether it is open, and at which prices."""

from ..exchange import Exchange
from ..refusals import Refusal
from ..state.records import Market
from . import tas


def closed(market: Market) -> Refusal | None:
    if market.is_tas and market.state != "halted" and (refusal := tas.closed(market)):
        return refusal
    if market.state in ("halted", "closed"):
        return Refusal("MARKET_CLOSED", f"{market.instrument.symbol} is {market.state} and takes cancels only.")
    return None


def price(market: Market, text: str, name: str = "price") -> int | Refusal:
    ticks = any_days_price(market, text, name)
    if market.limits and not isinstance(ticks, Refusal):
        return _check(market, ticks) or ticks
    return ticks


def any_days_price(market: Market, text: str, name: str = "price") -> int | Refusal:
    """A price that is valid for the instrument, whatever today's limits are."""
    ticks = market.tick.parse(text, name)
    if isinstance(ticks, Refusal):
        return ticks
    if market.is_tas:
        return tas.check_offset(market, ticks) or ticks
    instrument = market.instrument
    if ticks > 0 or instrument.legs or (instrument.kind == "future" and instrument.product.negative_prices):
        return ticks
    return Refusal("BAD_PRICE", f"The {name} of {instrument.symbol} must be above zero, not {text}.")


def _check(market: Market, price_ticks: int) -> Refusal | None:
    if market.limits is None or market.limits[0] <= price_ticks <= market.limits[1]:
        return None
    price, low, high = (market.tick.format(ticks) for ticks in (price_ticks, *market.limits))
    return Refusal("PRICE_LIMIT", f"{price} is outside today's limits for {market.instrument.symbol}, {low} to {high}.")


def apply(exchange: Exchange, market: Market) -> None:
    """Sets today's limits, and cancels what would otherwise trade beyond them (assumed)."""
    market.limits = market.limits_on(market.day.date)
    if market.limits is None:
        return
    for cross in list(market.crosses):
        if reason := _check(market, cross.price_ticks):
            exchange.end_window(cross, reason)
    low, high = market.limits
    for order in market.orders():
        price_ticks = order.price_ticks
        if price_ticks is not None and (price_ticks > high if order.side == "buy" else price_ticks < low):
            exchange.cancel(order, _check(market, price_ticks))
