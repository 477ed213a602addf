"""Checks an order's terms against its market, and turns them into whole ticks and lots."""

from datetime import date

from .commands import NewOrder
from .day import schedule, settlement, tas
from .exchange import Exchange
from .reference import timetable
from .reference.calendar import time_text
from .reference.ticks import number, whole_lots
from .refusals import Refusal, quote
from .state.records import Market, Order

MOST_SLICES = 10_000
_LAST_EXPIRY = date(2200, 1, 1)


def draft(x: Exchange, entry: NewOrder) -> Order | Refusal:
    """The order that `entry` asks for, with no id yet."""
    if entry.objection:
        return entry.objection
    if entry.client_id in x.ledger.client_ids[entry.owner]:
        return duplicate(entry.client_id)
    market = x.tradable.get(entry.symbol) or schedule.find_market(x, entry.symbol)
    if isinstance(market, Refusal):
        return market
    if (market.state != "open" or market.is_tas) and (refusal := _check_market(market, entry)):
        return refusal
    lots = whole_lots(entry.quantity)
    if isinstance(lots, Refusal):
        return lots
    price_ticks = price(market, entry.price) if entry.order_type in ("limit", "stop-limit") else None
    if isinstance(price_ticks, Refusal):
        return price_ticks
    order = Order(0, entry, market, entry.side, entry.client_id, lots, lots, price_ticks, x.now_ns)
    if (
        entry.order_type == "limit"
        and entry.time_in_force != "gtd"
        and not (entry.shown_quantity or entry.least_quantity)
    ):
        return order
    return _read_stop(order) or _read_reserve(order) or _read_minimum(order) or _read_expiry(x, order) or order


def duplicate(client_id: str) -> Refusal:
    return Refusal("DUPLICATE_ID", f"The id {quote(client_id)} is taken on this session today; use a new one.")


def closed(market: Market) -> Refusal | None:
    if market.is_tas and market.state != "halted" and (refusal := tas.closed(market)):
        return refusal
    if market.state in ("halted", "closed"):
        return Refusal("MARKET_CLOSED", f"{market.instrument.symbol} is {market.state} and takes cancels only.")
    return None


def _check_market(market: Market, entry: NewOrder) -> Refusal | None:
    refusal = closed(market) or (tas.check_type(entry) if market.is_tas else None)
    immediate = entry.order_type == "market" or entry.time_in_force in ("ioc", "fok")
    if refusal is None and market.state == "pre-open" and immediate:
        return Refusal("MARKET_CLOSED", f"{market.instrument.symbol} is in its pre-open; send an order that can rest.")
    return refusal


def price(market: Market, text: str, name: str = "price") -> int | Refusal:
    ticks = any_days_price(market, text, name)
    if market.limits and not isinstance(ticks, Refusal):
        return settlement.check_limits(market, ticks) or ticks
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


def _read_stop(order: Order) -> Refusal | None:
    if order.entry.order_type not in ("stop", "stop-limit"):
        return None
    stop_ticks = price(order.market, order.entry.stop_price, "stop price")
    if isinstance(stop_ticks, Refusal):
        return stop_ticks
    order.stop_ticks = stop_ticks
    return None


def has_reserve(entry: NewOrder) -> bool:
    """Engines that always send the field put zero in it for none."""
    return bool(entry.shown_quantity) and number(entry.shown_quantity) != 0


def _read_reserve(order: Order) -> Refusal | None:
    if not has_reserve(order.entry):
        return None
    slice_lots = whole_lots(order.entry.shown_quantity, "shown quantity")
    if isinstance(slice_lots, Refusal):
        return slice_lots
    if slice_lots * MOST_SLICES < order.lots:
        return Refusal("BAD_QUANTITY", f"A reserve order may have {MOST_SLICES} slices at most; show more of it.")
    order.slice_lots = slice_lots
    return None


def _read_minimum(order: Order) -> Refusal | None:
    entry = order.entry
    if not entry.least_quantity or number(entry.least_quantity) in (0, 1):
        return None
    least_lots = whole_lots(entry.least_quantity, "minimum quantity")
    if isinstance(least_lots, Refusal):
        return least_lots
    if least_lots > order.lots:
        return Refusal("BAD_QUANTITY", f"The minimum quantity {least_lots} is more than the order's {order.lots}.")
    if entry.time_in_force not in ("ioc", "fok"):
        return Refusal("UNSUPPORTED", "A minimum quantity works only on an immediate-or-cancel order.")
    order.least_lots = least_lots
    return None


def _read_expiry(x: Exchange, order: Order) -> Refusal | None:
    entry = order.entry
    if entry.time_in_force != "gtd":
        return None
    order.expire_ns = entry.expire_ns
    if entry.expire_ns is None and entry.expire_date:
        last_day = min(date.fromisoformat(entry.expire_date), _LAST_EXPIRY)
        order.expire_ns = timetable.end_ns(order.market.instrument.product, last_day, x.settings.exchange_hours)
    if order.expire_ns is None:
        return Refusal("BAD_EXPIRY", "A good-till-date order needs an expiry date or time.")
    if order.expire_ns <= x.now_ns:
        return Refusal("BAD_EXPIRY", f"The order's expiry has passed; market time is {time_text(x.now_ns)}.")
    return None
