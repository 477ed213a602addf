"""Trade at Settlement, as the TAS FAQ has it. Which months are eligible is in products.py."""

from datetime import date

from ..commands import NewOrder
from ..exchange import Exchange
from ..reference.catalogue import TAS_RULE
from ..refusals import Refusal
from ..state.records import Market, Trade
from . import corrections


def closed(market: Market) -> Refusal | None:
    """Entry ends with the settlement window, or as soon as a leg has settled."""
    day = market.day
    if not day.window_ended and not any(day.date in future.settlements for future in market.legs):
        return None
    why = "the settlement window has ended" if day.window_ended else "the settlement is published"
    text = f"{market.instrument.symbol} is closed for {day.date}: {why}. It reopens on the next trading day."
    return Refusal("TAS_CLOSED", text, TAS_RULE)


def check_type(entry: NewOrder) -> Refusal | None:
    if entry.order_type == "limit" and entry.time_in_force == "day":
        return None
    return Refusal("TAS_DAY_ONLY", "TAS takes Day limit orders only.")


def check_offset(market: Market, offset_ticks: int) -> Refusal | None:
    terms = market.instrument.product.tas
    assert terms is not None
    if abs(offset_ticks) <= terms.range_ticks:
        return None
    widest = market.tick.format(terms.range_ticks)
    return Refusal("TAS_RANGE", f"A TAS price is an offset from the settlement, from -{widest} to {widest}.", TAS_RULE)


def price_trades(exchange: Exchange, market: Market, day: date) -> None:
    """Gives a day's trades their final prices, or new ones if a settlement was published again."""
    if not all(day in future.settlements for future in market.legs):
        return
    for trade in market.tas_trades.get(day, ()):
        prices = final_prices(exchange, trade, trade.price_ticks)
        if not trade.busted and not (trade.priced and prices == (trade.booked_ticks, trade.leg_ticks)):
            trade.priced = True
            corrections.amend(exchange, trade, "final-price", trade.lots, trade.price_ticks, *prices)


def final_prices(exchange: Exchange, trade: Trade, offset_ticks: int) -> tuple[int, tuple[int, ...]]:
    """The trade's price and its legs'. They stand even beyond the daily limit."""
    market, day = trade.market, trade.day
    if not market.instrument.legs:
        return market.legs[0].settlements[day] + offset_ticks, ()
    subtract = exchange.settings.differential_tas_legs and market.instrument.product.spread_buys_front
    back_ticks = _back_settlement(exchange, market, day) + (-offset_ticks if subtract else offset_ticks)
    return offset_ticks, (market.legs[0].settlements[day], back_ticks)


def _back_settlement(exchange: Exchange, market: Market, day: date) -> int:
    """On a limit day cotton takes the back month from the spread's own trades (the formula is assumed)."""
    front, back = market.legs
    terms = market.instrument.product.tas
    if terms and terms.limit_day_spread_price and (_settled_at_limit(front, day) or _settled_at_limit(back, day)):
        spread = exchange.markets.get(market.instrument.symbol.removesuffix(".TAS"))
        spread_ticks = spread.window_price(day) if spread else None
        if spread_ticks is not None:
            return front.settlements[day] - spread_ticks * market.instrument.legs[0].weight
    return back.settlements[day]


def _settled_at_limit(future: Market, day: date) -> bool:
    limits = future.limits_on(day)
    return limits is not None and not limits[0] < future.settlements[day] < limits[1]
