"""The reasonability limit, interval price limits and the no-cancellation range. The details are assumed."""

from dataclasses import replace

from ..events import Band, HoldChanged
from ..exchange import Due, Exchange
from ..reference.calendar import seconds_text
from ..reference.instruments import SIGNS, Side
from ..refusals import Refusal
from ..state.records import Market, Order, Trade


def check_order(exchange: Exchange, order: Order, is_replace: bool) -> Refusal | None:
    """A stop order is for when the market has reached its stop price, so that is its anchor."""
    market, price_ticks = order.market, order.price_ticks
    if price_ticks is None or order.entry.block_type:
        return None
    if order.stop_ticks is not None:
        return _unreasonable(market, order.side, price_ticks, order.stop_ticks, "its stop price")
    # A replace that could not rest would cost the order that it is for.
    held = check_rest(exchange, order) if is_replace else None
    return _unreasonable(market, order.side, price_ticks, market.anchor_ticks) or held


def check_match(exchange: Exchange, incoming: Order, price_ticks: int) -> Refusal | None:
    """Why an order may not go as far as that price. This may start a hold, which cancels resting orders."""
    market, side = incoming.market, incoming.side
    if refusal := _unreasonable(market, side, price_ticks, anchor(exchange, market)):
        return refusal
    hold_if_beyond(exchange, incoming, market, price_ticks)
    return _on_hold(exchange, market, price_ticks) if market.band and market.band.bars(side, price_ticks) else None


def stop_short_of(exchange: Exchange, incoming: Order, price_ticks: int) -> None:
    """Cancels an order that may not go as far as that price, unless the hold that it starts has done so."""
    if (refusal := check_match(exchange, incoming, price_ticks)) and incoming.leaves_lots:
        exchange.cancel(incoming, refusal)


def hold_if_beyond(exchange: Exchange, incoming: Order, market: Market, price_ticks: int) -> None:
    """For a price that is about to trade. It starts an interval if none is running."""
    market.band = now = band(market, exchange.now_ns)
    if now is None or now.is_hold or now.has(price_ticks):
        return
    market.band = held = replace(now, ends_ns=exchange.now_ns + market.day.product.interval_hold_ns, is_hold=True)
    exchange.set_deadline(held.ends_ns, Due.HOLD, market.instrument.symbol)
    exchange.events.append(HoldChanged(exchange.now_ns, market.instrument, held, incoming.id))
    for book in market.own.values():
        while book.best and (refusal := check_rest(exchange, order := next(iter(book.best.orders)))):
            exchange.cancel(order, refusal)


def check_rest(exchange: Exchange, order: Order) -> Refusal | None:
    """In a hold, a bid above the band or an offer below it would stand in the way of every trade inside."""
    held, price_ticks = order.market.band, order.price_ticks
    if held is None or not held.is_hold or price_ticks is None or not held.bars(order.side, price_ticks):
        return None
    return _on_hold(exchange, order.market, price_ticks)


def check_bust(trades: list[Trade]) -> Refusal | None:
    """Of an implied match's trades, one outside its range is enough."""
    ranges = {trade: its for trade in trades if (its := _no_cancellation_range(trade))}
    if not ranges or not all(low <= trade.price_ticks <= high for trade, (low, high) in ranges.items()):
        return None
    trade = next(iter(ranges))
    price, low, high = map(trade.market.tick.format, (trade.price_ticks, *ranges[trade]))
    text = f"Trade {trade.id} at {price} is inside the no-cancellation range, {low} to {high}; force the bust."
    return Refusal("NO_CANCELLATION_RANGE", text)


def anchor(exchange: Exchange, market: Market) -> int | None:
    """As it was before the order in hand, which would otherwise move its own limit with each fill."""
    if market not in exchange.anchors:
        exchange.anchors[market] = market.anchor_ticks
    return exchange.anchors[market]


def reasonable_range(market: Market, anchor_ticks: int | None) -> tuple[int, int] | None:
    return _round(market, anchor_ticks, market.day.product.reasonability_ticks)


def _no_cancellation_range(trade: Trade) -> tuple[int, int] | None:
    return _round(trade.market, trade.anchor_ticks, trade.market.day.product.no_cancellation_ticks)


def band(market: Market, now_ns: int) -> Band | None:
    """The one in force. Between intervals it is the one that the next trade will start."""
    if market.band and now_ns < market.band.ends_ns:
        return market.band
    product = market.day.product
    if market.instrument.kind != "future" or product.interval_limit_ticks is None:
        return None
    prices = _round(market, market.anchor_ticks, product.interval_limit_ticks)
    return Band(*prices, now_ns + product.interval_ns) if prices else None


def end_interval(market: Market) -> None:
    """For when the anchor has changed by other means than continuous trading. A hold runs its time."""
    if market.band and not market.band.is_hold:
        market.band = None


def end_hold(exchange: Exchange, market: Market) -> None:
    market.band = band(market, exchange.now_ns) if exchange.settings.price_controls else None
    exchange.events.append(HoldChanged(exchange.now_ns, market.instrument, market.band))


def _round(market: Market, anchor_ticks: int | None, product_ticks: int | None) -> tuple[int, int] | None:
    if anchor_ticks is None or product_ticks is None or market.is_tas:
        return None
    instrument = market.instrument
    # A strip's price is the sum of its months', and so is its limit.
    months = 1 if instrument.has_options else max(1, abs(sum(leg.weight for leg in instrument.legs)))
    ticks = instrument.in_ticks(product_ticks, instrument.product.tick) * months
    return anchor_ticks - ticks, anchor_ticks + ticks


def _unreasonable(
    market: Market, side: Side, price_ticks: int, anchor_ticks: int | None, name: str = ""
) -> Refusal | None:
    prices = reasonable_range(market, anchor_ticks)
    if prices is None or anchor_ticks is None:
        return None
    limit_ticks, way = (prices[1], "above") if side == "buy" else (prices[0], "below")
    if (price_ticks - limit_ticks) * SIGNS[side] <= 0:
        return None
    price, limit, anchor_price = map(market.tick.format, (price_ticks, limit_ticks, anchor_ticks))
    name = name or f"the anchor price of {market.instrument.symbol}"
    return Refusal("REASONABILITY", f"{price} is too far {way} {name}, {anchor_price}; {side} at {limit} or better.")


def _on_hold(exchange: Exchange, market: Market, price_ticks: int) -> Refusal:
    held = market.band
    assert held is not None
    price, low, high = map(market.tick.format, (price_ticks, held.low_ticks, held.high_ticks))
    left = seconds_text(held.ends_ns - exchange.now_ns, up=True)
    text = f"{price} is beyond the interval price limit; for {left} {market.instrument.symbol} trades only"
    return Refusal("INTERVAL_LIMIT", f"{text} from {low} to {high}.")
