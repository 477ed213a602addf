"""The Crossing Order and the RFQ (IFUS FAQ questions 4 to 16; IFEU guidance parts 3 and 4)."""

from collections import OrderedDict

from .. import order_checks as terms
from .. import order_entry as entry
from .. import surveillance as conduct
from ..book import matching
from ..commands import ChangeCross, NewCross, NewOrder, RequestQuote
from ..day import schedule
from ..events import ChangeRefused, CrossChanged, Rfq, RfqAccepted
from ..exchange import Due, Exchange
from ..reference.ticks import whole_lots
from ..refusals import Refusal, quote
from ..state.records import Cross, Market, Order


def submit(x: Exchange, command: NewCross) -> None:
    if any(entry.is_repeat(x, side) for side in command.sides):
        return
    orders = _draft(x, command)
    if isinstance(orders, Refusal):
        for side in command.sides:
            x.refuse_order(side, orders)
        return
    buy, sell = sorted(orders, key=lambda order: order.side)
    market = buy.market
    assert buy.price_ticks is not None
    x.counters.rfq += 1
    activates_ns = x.now_ns + market.method.window_ns
    cross = Cross(
        command.cross_id, buy, sell, buy.price_ticks, x.next_sequence(), x.counters.rfq, market.day.date, activates_ns
    )
    for order in orders:
        order.cross, order.sequence = cross, cross.sequence
        entry.accept(x, order)
    x.pending[cross.sequence] = x.ledger.crosses[buy.entry.owner, cross.client_id] = cross
    market.crosses.append(cross)
    x.set_deadline(activates_ns, Due.CROSS, cross.sequence)
    x.events.append(CrossChanged(x.now_ns, cross, "pending"))
    # The market sees the instrument and the quantity: no price, no side, no firm (FAQ question 7).
    x.events.append(Rfq(x.now_ns, cross.rfq_id, market.instrument, buy.lots, None))


def _draft(x: Exchange, command: NewCross) -> list[Order] | Refusal:
    sides = command.sides
    if objection := next((side.objection for side in sides if side.objection), None):
        return objection
    market = schedule.find_market(x, sides[0].symbol)
    if isinstance(market, Refusal):
        return market
    if refusal := _check_method(market, sides[0]) or _check_form(market, sides) or _check_ids(x, command):
        return refusal
    orders = []
    for side in sides:
        order = terms.draft(x, side)
        if isinstance(order, Refusal):
            return order
        orders.append(order)
    one, other = orders
    if one.lots != other.lots:
        text = f"Both sides of a cross need the same quantity, not {one.lots} and {other.lots}."
        return market.instrument.product.rulebook.refusal("CROSS_SIDES", text)
    assert one.price_ticks is not None
    return _check_fair_value(market, one.price_ticks) or conduct.check_cross(x, market, sides) or orders


def _check_method(market: Market, side: NewOrder) -> Refusal | None:
    symbol, method, rulebook = market.instrument.symbol, market.method, market.instrument.product.rulebook
    if not method.crossing_order:
        instead = "; cross it with two orders in the book" if method.two_orders else ""
        return rulebook.refusal("CROSS_NOT_ALLOWED", f"{symbol} has no Crossing Order{instead}.")
    if side.owner and not method.over_fix:
        text = f"A Crossing Order in {symbol} cannot be sent over FIX; enter it in the console or the control API."
        return rulebook.refusal("CROSS_NOT_OVER_FIX", text)
    if market.state == "pre-open":
        return Refusal("MARKET_CLOSED", f"{symbol} is in its pre-open and takes no cross until it opens.")
    return None


def _check_form(market: Market, sides: list[NewOrder]) -> Refusal | None:
    rulebook = market.instrument.product.rulebook
    if sorted(side.side for side in sides) != ["buy", "sell"]:
        return rulebook.refusal("CROSS_SIDES", "A cross has exactly one buy side and one sell side.")
    if any(terms.has_reserve(side) for side in sides):
        return rulebook.refusal("CROSS_RESERVE", "A cross cannot have a reserve quantity; leave it out.")
    if sides[0].order_type != "limit":
        return Refusal("UNSUPPORTED", "A cross has one limit price; send it as a limit order.")
    if sides[0].time_in_force != "day":
        return Refusal("UNSUPPORTED", "A cross lives for its window only; send it as Day, or with no time in force.")
    return None


def _check_ids(x: Exchange, command: NewCross) -> Refusal | None:
    one, other = command.sides
    if not one.owner:
        return None
    if one.client_id == other.client_id:
        return Refusal("DUPLICATE_ID", f"Each side needs an id of its own, not {quote(one.client_id)} twice.")
    earlier = x.ledger.crosses.get((one.owner, command.cross_id))
    if earlier and (earlier.state == "pending" or earlier.day == earlier.buy.market.day.date):
        return Refusal("DUPLICATE_ID", f"The cross id {quote(command.cross_id)} is taken today; use a new one.")
    return None


def _check_fair_value(market: Market, price_ticks: int) -> Refusal | None:
    """Within the reasonability limit of the last trade, else of the previous settlement (assumed)."""
    product, mark_ticks = market.instrument.product, market.mark_ticks
    limit_ticks = product.reasonability_ticks
    if (
        not product.rulebook.fair_value
        or market.instrument.kind != "future"
        or limit_ticks is None
        or mark_ticks is None
    ):
        return None
    if abs(price_ticks - mark_ticks) <= limit_ticks:
        return None
    price, low, high = map(market.tick.format, (price_ticks, mark_ticks - limit_ticks, mark_ticks + limit_ticks))
    return product.rulebook.refusal("FAIR_VALUE", f"{price} is not fair value; cross between {low} and {high}.")


def activate(x: Exchange, sequence: int) -> None:
    cross = x.pending.get(sequence)
    if cross is None:
        return
    buy, sell, price_ticks, market = cross.buy, cross.sell, cross.price_ticks, cross.buy.market
    unfair = _check_fair_value(market, price_ticks)
    x.end_window(cross, unfair)
    if unfair:
        return
    # Better prices in the book trade first, each at its own price (FAQ question 9).
    matching.sweep(x, buy, price_ticks - 1, "cross-better")
    matching.sweep(x, sell, price_ticks + 1, "cross-better")
    if x.settings.earlier_orders_trade:
        _serve_earlier_orders(x, cross, buy)
        _serve_earlier_orders(x, cross, sell)
    if lots := min(buy.leaves_lots, sell.leaves_lots):
        first, second = cross.sides
        matching.trade(x, first, second, price_ticks, lots, "cross")
    # Nothing ever rests (FAQ question 11).
    for side in cross.sides:
        if side.leaves_lots:
            text = f"The cross's other side had nothing left for the last {side.leaves_lots} of {side.lots} lots."
            x.cancel(side, market.instrument.product.rulebook.refusal("CROSS_REMAINDER", text))
    matching.run_elected_stops(x, market)


def earlier_orders(cross: Cross, side: Order) -> list[Order]:
    """The cross has priority from its submission (FAQ question 10); these held their place before it."""
    level = side.market.opposite[side.side].levels.get(cross.price_ticks)
    return [order for order in level.orders if order.sequence < cross.sequence] if level else []


def _serve_earlier_orders(x: Exchange, cross: Cross, side: Order) -> None:
    levels = side.market.opposite[side.side].levels
    # They keep their claim, hidden part and all, when a refilled slice goes to the back (assumed).
    queue = OrderedDict((order, order.sequence) for order in earlier_orders(cross, side))
    while queue and side.leaves_lots:
        for order in matching.take(x, side, levels[cross.price_ticks], queue, "cross-earlier"):
            if not order.leaves_lots:
                del queue[order]
            elif order.sequence != queue[order]:
                queue[order] = order.sequence
                queue.move_to_end(order)


def change(x: Exchange, command: ChangeCross) -> None:
    """A cross cannot be changed (FAQ question 14), nor cancelled (assumed)."""
    for request in command.sides:
        cross = x.ledger.crosses.get((request.owner, command.original_cross_id))
        if cross is None:
            order, refusal = None, Refusal("UNKNOWN_ORDER", f"No cross {quote(command.original_cross_id)} is known.")
        else:
            order = cross.buy if request.side == "buy" else cross.sell
            late = Refusal("TOO_LATE", f"Cross {cross.client_id} is already {cross.state}.")
            refusal = entry.locked(cross) if cross.state == "pending" else late
        original_id, status = (order.client_id, order.status) if order else ("", None)
        x.events.append(ChangeRefused(x.now_ns, request, command.is_replace, original_id, order, status, refusal))


def request_quote(x: Exchange, command: RequestQuote) -> None:
    market = command.objection or schedule.find_market(x, command.symbol)
    if isinstance(market, Refusal):
        return x.refuse(command, market)
    lots = whole_lots(command.quantity) if command.quantity else None
    if isinstance(lots, Refusal):
        return x.refuse(command, lots)
    if refusal := terms.closed(market) or conduct.check_rfq(x, market, command):
        return x.refuse(command, refusal)
    x.counters.rfq += 1
    x.events.append(RfqAccepted(x.now_ns, x.counters.rfq, command))
    x.events.append(Rfq(x.now_ns, x.counters.rfq, market.instrument, lots, command.side))
