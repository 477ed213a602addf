"""The single checks on an order, a change to one, and a cross. `pretrade` has the order in which they are made."""

from datetime import date

from .commands import CancelOrder, NewCross, NewOrder, ReplaceOrder
from .day import limits, schedule, tas
from .exchange import Exchange
from .reference import timetable
from .reference.calendar import moment_text
from .reference.ticks import number, whole_lots
from .refusals import Refusal, quote
from .state.records import Market, Order

MOST_SLICES = 10_000
_LAST_EXPIRY = date(2200, 1, 1)


def duplicate(client_id: str) -> Refusal:
    return Refusal("DUPLICATE_ID", f"The id {quote(client_id)} is taken on this session today; use a new one.")


def market_takes(market: Market, entry: NewOrder) -> Refusal | None:
    refusal = limits.closed(market) or (tas.check_type(entry) if market.is_tas else None)
    immediate = entry.order_type == "market" or entry.time_in_force in ("ioc", "fok")
    if refusal is None and market.state == "pre-open" and immediate:
        return Refusal("MARKET_CLOSED", f"{market.instrument.symbol} is in its pre-open; send an order that can rest.")
    return refusal


def read_stop(order: Order) -> Refusal | None:
    if order.entry.order_type not in ("stop", "stop-limit"):
        return None
    stop_ticks = limits.price(order.market, order.entry.stop_price, "stop price")
    if isinstance(stop_ticks, Refusal):
        return stop_ticks
    order.stop_ticks = stop_ticks
    return None


def read_reserve(order: Order) -> Refusal | None:
    if not order.entry.has_reserve:
        return None
    slice_lots = whole_lots(order.entry.shown_quantity, "shown quantity")
    if isinstance(slice_lots, Refusal):
        return slice_lots
    if slice_lots * MOST_SLICES < order.lots:
        return Refusal("BAD_QUANTITY", f"A reserve order may have {MOST_SLICES} slices at most; show more of it.")
    order.slice_lots = slice_lots
    return None


def read_minimum(order: Order) -> Refusal | None:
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


def read_expiry(exchange: Exchange, order: Order) -> Refusal | None:
    entry = order.entry
    if entry.time_in_force != "gtd":
        return None
    order.expire_ns = entry.expire_ns
    if entry.expire_ns is None and entry.expire_date:
        last_day = min(date.fromisoformat(entry.expire_date), _LAST_EXPIRY)
        order.expire_ns = timetable.end_ns(order.market.instrument.product, last_day, exchange.settings.exchange_hours)
    if order.expire_ns is None:
        return Refusal("BAD_EXPIRY", "A good-till-date order needs an expiry date or time.")
    if order.expire_ns <= exchange.now_ns:
        now = moment_text(exchange.now_ns, up=True)
        return Refusal("BAD_EXPIRY", f"The order's expiry has passed; market time is {now}.")
    return None


def names_order(
    exchange: Exchange, order: Order, request: CancelOrder | ReplaceOrder, ask: CancelOrder | NewOrder
) -> Refusal | None:
    """Whether a change names its order rightly: by the newest id, and with its side and instrument."""
    original_id = request.original_id
    if request.order_id and exchange.index.find(ask.owner, "", request.order_id) not in (None, order):
        text = f"Order {quote(order.client_id)} has the id {order.id}, not {request.order_id}; make them agree."
        return Refusal("UNKNOWN_ORDER", text)
    if original_id and original_id != order.client_id:
        return Refusal("UNKNOWN_ORDER", f"Order {quote(original_id)} was replaced; name it {quote(order.client_id)}.")
    if ask.symbol == order.entry.symbol and ask.side == order.side:
        return None
    instrument = order.market.instrument
    same_name = ask.symbol in ("", order.entry.symbol)
    if ask.side not in (None, order.side) or not (
        same_name or schedule.find_instrument(exchange, ask.symbol, False) == instrument
    ):
        text = f"Order {quote(order.client_id)} is to {order.side} {instrument.symbol}; give that side and instrument."
        return ask.objection or Refusal("UNKNOWN_ORDER", text)
    return None


def replacement(order: Order, wanted: Order, may_end: bool) -> Refusal | None:
    was, now = order.entry.order_type, wanted.entry.order_type
    elected = was == "stop-limit" and order.stop_ticks is None
    if now != was and not (elected and now == "limit"):
        return Refusal("UNSUPPORTED", f"A {was} order cannot become a {now} order; cancel it and send another.")
    if wanted.lots <= order.filled_lots and not may_end:
        text = f"A replace gives the new total, which must be above the {order.filled_lots} lots already filled."
        return Refusal("BAD_QUANTITY", text)
    return None


def market_takes_cross(market: Market, sides: list[NewOrder]) -> Refusal | None:
    symbol, rulebook = market.instrument.symbol, market.instrument.product.rulebook
    if sides[0].owner and not market.method.over_fix:
        text = f"A Crossing Order in {symbol} cannot be sent over FIX; enter it in the console or the control API."
        return rulebook.refusal("CROSS_NOT_OVER_FIX", text)
    if market.state == "pre-open":
        return Refusal("MARKET_CLOSED", f"{symbol} is in its pre-open and takes no cross until it opens.")
    if sorted(side.side for side in sides) != ["buy", "sell"]:
        return rulebook.refusal("CROSS_SIDES", "A cross has exactly one buy side and one sell side.")
    return None


def side_ids(one: NewOrder, other: NewOrder) -> Refusal | None:
    if one.owner and one.client_id and one.client_id == other.client_id:
        return Refusal("DUPLICATE_ID", f"Each side needs an id of its own, not {quote(one.client_id)} twice.")
    return None


def cross_id(exchange: Exchange, command: NewCross) -> Refusal | None:
    owner = command.sides[0].owner
    earlier = exchange.index.crosses.get((owner, command.cross_id)) if owner else None
    if earlier and (earlier.state == "pending" or earlier.day == earlier.buy.market.day.date):
        return Refusal("DUPLICATE_ID", f"The cross id {quote(command.cross_id)} is taken today; use a new one.")
    return None


def equal_sides(one: Order, other: Order) -> Refusal | None:
    text = f"Both sides of a cross need the same quantity, not {one.lots} and {other.lots}."
    return None if one.lots == other.lots else one.market.instrument.product.rulebook.refusal("CROSS_SIDES", text)
