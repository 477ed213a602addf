"""Every check on a participant's request, in the order in which they are made. The first to refuse is the answer.

Nothing here changes an order or a book. Conduct comes last in each list, since a finding is recorded as it is made.
"""

from dataclasses import replace

from . import order_checks, risk, surveillance
from .book import implied, price_controls
from .commands import CancelOrder, MassCancel, NewCross, NewOrder, ReplaceOrder, ReportBlock, RequestQuote, RestateOrder
from .conduct import pairs, window
from .conduct.sides import consent
from .conduct.verdicts import Verdict
from .crossing import blocks, crosses, ways
from .day import limits, schedule
from .events import Status
from .exchange import Exchange
from .quick import maker
from .reference.instruments import Instrument
from .reference.products import Product
from .reference.ticks import whole_lots
from .refusals import Refusal, quote
from .state.records import Market, Order

_make_order = maker(Order)
_INSTEAD = {  # of a cross, by the way for a pair
    "two_orders": "; cross it with two orders in the book",
    "cross_request": "; send a cross request, and then two orders",
}


def draft(exchange: Exchange, entry: NewOrder) -> Order | Refusal:
    """The order that `entry` asks for, with no id yet. New orders, replaces and the sides of crosses all pass here."""
    if entry.objection:
        return entry.objection
    if entry.client_id in exchange.index.client_ids[entry.owner]:
        return order_checks.duplicate(entry.client_id)
    market = exchange.tradable.get(entry.symbol) or schedule.find_market(exchange, entry.symbol)
    if type(market) is Refusal:
        return market
    if (market.state != "open" or market.is_tas) and (refusal := order_checks.market_takes(market, entry)):
        return refusal
    lots = whole_lots(entry.quantity)
    if type(lots) is Refusal:
        return lots
    price_ticks = limits.price(market, entry.price) if entry.order_type in ("limit", "stop-limit") else None
    if type(price_ticks) is Refusal:
        return price_ticks
    order = _make_order(0, entry, market, entry.side, entry.client_id, lots, lots, price_ticks, exchange.now_ns)
    if (
        entry.order_type == "limit"
        and entry.time_in_force != "gtd"
        and not (entry.shown_quantity or entry.least_quantity)
    ):
        return order
    return (
        order_checks.read_stop(order)
        or order_checks.read_reserve(order)
        or order_checks.read_minimum(order)
        or order_checks.read_expiry(exchange, order)
        or order
    )


def new_order(exchange: Exchange, entry: NewOrder) -> Order | Refusal:
    order = draft(exchange, entry)
    if type(order) is Refusal or not (entry.link_id or order.market.crosses or exchange.has_controls):
        return order
    return _controls(exchange, order) or _second_of_pair(exchange, order) or _improvement(exchange, order) or order


def change(
    exchange: Exchange, request: CancelOrder | ReplaceOrder, ask: CancelOrder | NewOrder, found: Order | Status | None
) -> Order | Refusal:
    """The live order that a cancel or a replace may change. `found` is what its ids name."""
    if type(found) is not Order or not found.leaves_lots:
        name = quote(request.original_id or request.order_id)
        if found is None:
            return Refusal("UNKNOWN_ORDER", f"No order {name} is known; check its id.")
        text = f"Order {name} is already {found.status if isinstance(found, Order) else found}."
        firm = request.firm if isinstance(request, CancelOrder) else ""
        if firm and any(each.leaves_lots for each in exchange.index.find_in_firm(firm, request.original_id)):
            text += " Another session's order of that name is live; to cancel it, give its OrderID."
        return Refusal("TOO_LATE", text)
    if found.cross and (cross := found.pending_cross):
        return crosses.why_unchangeable(cross)
    if ask.client_id in exchange.index.client_ids[ask.owner]:
        return order_checks.duplicate(ask.client_id)
    return order_checks.names_order(exchange, found, request, ask) or ask.objection or found


def replacement(exchange: Exchange, order: Order, entry: NewOrder, may_end: bool) -> Order | Refusal:
    """The terms that a replace gives an order, once `change` has let it."""
    wanted = draft(exchange, entry)
    if type(wanted) is Refusal:
        return wanted
    wanted.id = order.id  # for a finding to name
    if order.stop_ticks is None:  # a stop that has been elected does not wait again
        wanted.stop_ticks = None
    if refusal := order_checks.replacement(order, wanted, may_end):
        return refusal
    if wanted.lots <= order.filled_lots:
        return wanted
    if exchange.has_controls and (refusal := _controls(exchange, wanted, order)):
        return refusal
    # A replace that takes one order of a pair to the other is judged as the second order.
    if entry.link_id and wanted.price_ticks != order.price_ticks:
        wanted.first_placed_ns = order.submitted_ns
        if refusal := _pair(exchange, exchange.index.partner_within_reach(wanted), wanted):
            return refusal
    return (_improvement(exchange, wanted) or wanted) if order.market.crosses else wanted


def restatement(exchange: Exchange, order: Order, command: RestateOrder) -> Order | Refusal:
    """The terms that the operator gives an order."""
    if order.pending_cross:
        return crosses.why_unchangeable(order.pending_cross)
    if command.price and order.price_ticks is None:
        return Refusal("BAD_PRICE", f"A {order.entry.order_type} order has no price to restate.")
    terms = replace(order.entry, quantity=command.quantity or str(order.lots), price=command.price or order.entry.price)
    wanted = replacement(exchange, order, replace(terms, client_id=""), may_end=False)  # its own id is no duplicate
    if isinstance(wanted, Refusal):
        return wanted
    if wanted.lots > order.lots:
        return Refusal("BAD_QUANTITY", f"A restatement cannot raise the quantity above {order.lots}.")
    wanted.entry, wanted.client_id = terms, order.client_id
    return wanted


def mass_cancel(exchange: Exchange, command: MassCancel) -> Product | Instrument | Refusal | None:
    """What it is for; None for everything."""
    if command.objection or not command.symbol:
        return command.objection
    return exchange.settings.products.get(command.symbol) or schedule.find_instrument(exchange, command.symbol)


def new_cross(exchange: Exchange, command: NewCross) -> list[Order] | Refusal:
    sides = command.sides
    objection = next((side.objection for side in sides if side.objection), None)
    market = objection or schedule.find_market(exchange, sides[0].symbol)
    if isinstance(market, Refusal):
        return market
    way = ways.CROSS_WAYS.get(market.method.for_a_cross)
    if way is None:
        instead = _INSTEAD.get(market.method.for_a_pair, "")
        rulebook = market.instrument.product.rulebook
        lacks = "takes no cross" if rulebook.cross_rfqs else "has no Crossing Order"  # which is ICE's name for one
        return rulebook.refusal("CROSS_NOT_ALLOWED", f"{market.instrument.symbol} {lacks}{instead}.")
    if refusal := (
        order_checks.market_takes_cross(market, sides)
        or way.check_form(market, sides)
        or order_checks.side_ids(*sides)
        or order_checks.cross_id(exchange, command)
    ):
        return refusal
    both = _both_sides(exchange, sides)
    return both if isinstance(both, Refusal) else way.check(exchange, *both) or both


def block(exchange: Exchange, command: ReportBlock) -> list[Order] | Refusal:
    objection = command.objection or next((side.objection for side in command.sides if side.objection), None)
    if refusal := objection or blocks.check_form(exchange, command) or order_checks.side_ids(*command.sides):
        return refusal
    both = _both_sides(exchange, command.sides)
    return both if isinstance(both, Refusal) else blocks.check(exchange, command, *both) or both


def _both_sides(exchange: Exchange, sides: list[NewOrder]) -> list[Order] | Refusal:
    if isinstance(first := draft(exchange, sides[0]), Refusal):
        return first
    if isinstance(second := draft(exchange, sides[1]), Refusal):
        return second
    refusal = order_checks.equal_sides(first, second) or _controls(exchange, first) or _controls(exchange, second)
    return refusal or [first, second]


def _controls(exchange: Exchange, order: Order, was: Order | None = None) -> Refusal | None:
    is_new_price = was is None or (was.price_ticks, was.stop_ticks) != (order.price_ticks, order.stop_ticks)
    is_checked = exchange.settings.price_controls and is_new_price
    return risk.check(exchange, order, was) or (
        price_controls.check_order(exchange, order, was is not None) if is_checked else None
    )


def rfq(exchange: Exchange, request: RequestQuote) -> tuple[Market, int | None] | Refusal:
    """Its market, and its lots if it has any."""
    market = (
        request.objection or risk.check_firm(exchange, request.firm) or schedule.find_market(exchange, request.symbol)
    )
    if isinstance(market, Refusal):
        return market
    lots = whole_lots(request.quantity) if request.quantity else None
    if isinstance(lots, Refusal):
        return lots
    if request.side == "cross" and not market.instrument.product.rulebook.cross_rfqs:
        return Refusal("UNSUPPORTED", f"{market.instrument.symbol} takes no cross request; send an ordinary RFQ.")
    of_ways = (ways.WAYS[name].check_rfq(market, request) for name in market.method.ways)
    if refusal := limits.closed(market) or next(filter(None, of_ways), None):
        return refusal
    verdict = window.no_distracting_rfq(request, exchange.parties.near(request), exchange.now_ns)
    return surveillance.enforce(exchange, market.instrument, verdict) or (market, lots)


def _second_of_pair(exchange: Exchange, order: Order) -> Refusal | None:
    if not order.entry.link_id:
        return None
    return _pair(exchange, exchange.index.opened_pair(order) or exchange.index.partner_within_reach(order), order)


def _pair(exchange: Exchange, first: Order | None, order: Order) -> Refusal | None:
    if first is None:
        return None
    pair, way = surveillance.pair(first, order), ways.WAYS.get(order.market.method.for_a_pair)
    consented = consent(*pair.orders, exchange.settings.accounts_without_consent)
    if way is None:
        return surveillance.enforce(exchange, (first, order), consented, pairs.two_orders_allowed(pair))
    refusals = surveillance.enforce(exchange, (first, order), consented), way.check(exchange, first, order)
    return next(filter(None, refusals), None)


def _improvement(exchange: Exchange, order: Order) -> Refusal | None:
    """An order that can trade at once is let do so (question 12), and `order_entry` judges what it leaves."""
    if not order.market.crosses or implied.would_trade(order.market, order.side, order.price_ticks):
        return None
    return surveillance.enforce(exchange, (order,), improvement(exchange, order))


def improvement(exchange: Exchange, order: Order) -> Verdict:
    """An order may join an implied price as it may a real one (assumed)."""
    return surveillance.improvement(exchange, order, implied.best_ticks(order.market, order.side))
