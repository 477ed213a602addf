"""Carries out a participant's request, once `pretrade` has passed it; or answers with its refusal."""

from dataclasses import replace as with_fields

from . import pretrade, surveillance
from .book import implied, matching
from .commands import (
    CancelOrder,
    ChangeCross,
    MassCancel,
    NewCross,
    NewOrder,
    ReplaceOrder,
    ReportBlock,
    RequestQuote,
    RestateOrder,
)
from .conduct.verdicts import Broken
from .crossing import blocks, crosses, rfqs
from .day import operator
from .events import CancelledForFirm, ChangeRefused, Execution, MassCancelled, ResendIgnored, Status
from .exchange import Due, Exchange
from .reference.selection import selects
from .refusals import Refusal, quote
from .state.records import Order

_BY_OPERATOR = Refusal("OPERATOR", "The exchange's operator cancelled the order.")
_RESTATED = Refusal("OPERATOR", "The exchange's operator restated the order.")
_ON_DISCONNECT = Refusal("DISCONNECT", "The session ended, and it is set to cancel on disconnect.")
_EXPIRED = Refusal("EXPIRED", "The order reached its expiry time.")


def enter(exchange: Exchange, entry: NewOrder) -> Order | None:
    if entry.possible_resend and _is_repeat(exchange, entry):
        return None
    order = pretrade.new_order(exchange, entry)
    if type(order) is Refusal:
        exchange.refuse_order(entry, order)
        return None
    exchange.register(order)
    exchange.report("new", order)
    if entry.link_id:
        exchange.index.note_pair(order)
    _place(exchange, order, _may_leave_improvement(exchange, order) if order.market.crosses else False)
    return order


def _is_repeat(exchange: Exchange, request: NewOrder | CancelOrder) -> bool:
    """A request marked as a possible resend is dropped if it was answered before."""
    if not (request.possible_resend and exchange.index.has_seen(request.owner, request.client_id, exchange.now_ns)):
        return False
    exchange.events.append(ResendIgnored(exchange.now_ns, request.owner, request.client_id))
    return True


def _is_answered(exchange: Exchange, request: MassCancel | RequestQuote | ReportBlock, name: str) -> bool:
    """As `_is_repeat`, for requests that are no order. `name` is apart from orders' ids, which hold no SOH."""
    key = request.owner, name
    if request.possible_resend and exchange.index.has_seen(*key, exchange.now_ns):
        exchange.events.append(ResendIgnored(exchange.now_ns, request.owner, request.client_id))
        return True
    exchange.index.note_answer(*key, exchange.now_ns)
    return False


def _may_leave_improvement(exchange: Exchange, order: Order) -> bool:
    would_trade = implied.would_trade(order.market, order.side, order.price_ticks)
    return would_trade and isinstance(pretrade.improvement(exchange, order), Broken)


def _place(exchange: Exchange, order: Order, may_leave_improvement: bool) -> None:
    market = order.market
    order.thin_book = market.bids.best is None or market.offers.best is None
    matching.work(exchange, order, not may_leave_improvement)
    if may_leave_improvement and order.leaves_lots:
        # A party may trade against the book in the window; only resting would improve it (question 12).
        if refusal := surveillance.enforce(exchange, (order,), pretrade.improvement(exchange, order)):
            exchange.cancel(order, refusal)
        else:
            exchange.rest(order)
    if exchange.elected:
        matching.run_elected_stops(exchange)


def expire(exchange: Exchange, order_id: int) -> None:
    order = exchange.index.orders.get(order_id)
    if order and order.leaves_lots and order.expire_ns == exchange.now_ns:
        exchange.cancel(order, _EXPIRED, expired=True)


def cancel(exchange: Exchange, request: CancelOrder) -> None:
    if request.possible_resend and _is_repeat(exchange, request):
        return
    order = _target(exchange, request, request)
    if order is None:
        return
    if not request.owner:
        exchange.cancel(order, _BY_OPERATOR if order.entry.owner else None)
    elif order.entry.owner != request.owner:
        _cancel_for_firm(exchange, request, order)
        exchange.index.take_request_id(request.owner, request.client_id, order)
    else:
        original_id = order.client_id
        exchange.index.take_id(order, request.client_id)
        execution = exchange.cancel(order, None)
        execution.original_id, execution.source = original_id, request.source


def _cancel_for_firm(exchange: Exchange, request: CancelOrder | MassCancel, order: Order) -> None:
    reason = Refusal("OTHER_SESSION", f"The firm's session {request.owner} cancelled the order.")
    exchange.events.append(CancelledForFirm(exchange.now_ns, request, exchange.cancel(order, reason)))


def replace(exchange: Exchange, request: ReplaceOrder) -> None:
    if request.new.possible_resend and _is_repeat(exchange, request.new):
        return
    order = _target(exchange, request, request.new)
    if order is None:
        return
    wanted = pretrade.replacement(exchange, order, _inherit(request.new, order.entry), request.may_end)
    if type(wanted) is Refusal:
        return _refuse_change(exchange, request, request.new, order, wanted)
    _change_terms(exchange, order, wanted)


def restate(exchange: Exchange, command: RestateOrder) -> None:
    order = operator.live_order(exchange, command.order_id)
    if isinstance(order, Refusal):
        return exchange.refuse(command, order)
    wanted = pretrade.restatement(exchange, order, command)
    if isinstance(wanted, Refusal):
        return exchange.refuse(command, wanted)
    execution = _change_terms(exchange, order, wanted)
    execution.original_id, execution.reason = "", _RESTATED


def _change_terms(exchange: Exchange, order: Order, wanted: Order) -> Execution:
    may_leave_improvement = _may_leave_improvement(exchange, wanted) if order.market.crosses else False
    before = order.client_id, order.price_ticks or 0, (order.entry, order.lots, order.price_ticks, order.leaves_lots)
    if order.filled_lots and wanted.entry.account != order.entry.account:
        order.earlier_accounts = [*(order.earlier_accounts or ()), (exchange.counters.trade, order.entry.account)]
    ends = wanted.lots <= order.filled_lots
    keeps_place = _end_as_filled(exchange, order, wanted) if ends else _amend(exchange, order, wanted)
    execution = exchange.report("replaced", order)
    execution.original_id, execution.last_ticks, execution.earlier = before
    if not keeps_place:
        order.first_placed_ns, order.placed_ns = order.submitted_ns, exchange.now_ns
        _place(exchange, order, may_leave_improvement)
    return execution


def _inherit(new: NewOrder, old: NewOrder) -> NewOrder:
    """Who an order is for stays as it was unless the replace says otherwise. Its pair never changes."""
    if (
        new.account == old.account
        and new.trader == old.trader
        and new.capacity == old.capacity
        and new.link_id == old.link_id
        and new.self_trade_id == old.self_trade_id
        and new.self_trade_action == old.self_trade_action
    ):  # as it usually is, and a copy costs more than the rest of a replace
        return new
    return with_fields(
        new,
        account=new.account or old.account,
        trader=new.trader or old.trader,
        capacity=new.capacity or old.capacity,
        link_id=old.link_id,
        self_trade_id=new.self_trade_id or old.self_trade_id,
        self_trade_action=new.self_trade_action if new.self_trade_id else old.self_trade_action,
    )


def _end_as_filled(exchange: Exchange, order: Order, wanted: Order) -> bool:
    """The order's total becomes what is filled (FIX 4.4, order state changes C.3.b and C.3.c)."""
    order.market.remove(order)
    order.entry, order.lots, order.leaves_lots, order.status = wanted.entry, order.filled_lots, 0, "filled"
    exchange.index.take_id(order, wanted.client_id)
    exchange.index.finish(order)
    return True


def _amend(exchange: Exchange, order: Order, wanted: Order) -> bool:
    """Gives the order its new terms, and says whether it kept its place."""
    stop_ticks = wanted.stop_ticks
    keeps_place = (
        wanted.price_ticks == order.price_ticks
        and stop_ticks == order.stop_ticks
        and wanted.lots <= order.lots
        and (wanted.slice_lots or wanted.lots) <= (order.slice_lots or order.lots)
        and wanted.entry.time_in_force not in ("ioc", "fok")
    )
    leaves_lots = wanted.lots - order.filled_lots
    slice_lots = wanted.slice_lots if stop_ticks is None else 0
    still_shown = min(order.shown_lots, leaves_lots, slice_lots or leaves_lots) if keeps_place else 0
    order.market.reduce(order, order.shown_lots - still_shown)
    if wanted.expire_ns is not None and wanted.expire_ns != order.expire_ns:
        exchange.set_deadline(wanted.expire_ns, Due.EXPIRY, order.id)
    order.entry, order.lots, order.leaves_lots = wanted.entry, wanted.lots, leaves_lots
    order.price_ticks, order.stop_ticks, order.expire_ns = wanted.price_ticks, stop_ticks, wanted.expire_ns
    order.slice_lots, order.least_lots = wanted.slice_lots, wanted.least_lots and min(wanted.least_lots, leaves_lots)
    if wanted.client_id != order.client_id:
        exchange.index.take_id(order, wanted.client_id)
    return keeps_place


def _target(exchange: Exchange, request: CancelOrder | ReplaceOrder, ask: CancelOrder | NewOrder) -> Order | None:
    """The live order that a change names. If there is none, the change has been refused."""
    found = exchange.index.find(ask.owner, request.original_id, request.order_id)
    if type(request) is CancelOrder and request.firm:
        anothers = exchange.index.find_anothers(ask.owner, request.firm, request.original_id, request.order_id)
        if isinstance(anothers, Refusal):
            _refuse_change(exchange, request, ask, None, anothers)
            return None
        found = anothers or found or next(iter(exchange.index.find_in_firm(request.firm, request.original_id)), None)
    order = pretrade.change(exchange, request, ask, found)
    if type(order) is Order:
        return order
    _refuse_change(exchange, request, ask, found, order)
    return None


def _refuse_change(
    exchange: Exchange,
    request: CancelOrder | ReplaceOrder,
    ask: CancelOrder | NewOrder,
    found: Order | Status | None,
    refusal: Refusal,
) -> None:
    exchange.index.note_answer(ask.owner, ask.client_id, exchange.now_ns)
    _tell_refusal(
        exchange, ChangeRefused(exchange.now_ns, request, ask is not request, request.original_id, refusal), found
    )


def _tell_refusal(exchange: Exchange, event: ChangeRefused, found: Order | Status | None) -> None:
    if isinstance(found, Order):
        event.order_id, event.instrument, event.entry = found.id, found.market.instrument, found.entry
        event.original_id = event.original_id or found.client_id
        if found.leaves_lots:
            event.standing = exchange.report("new", found)
            exchange.events.pop()
            exchange.counters.execution -= 1  # it is no report, and takes no id
    event.status = found.status if isinstance(found, Order) else found
    exchange.events.append(event)


def cancel_many(exchange: Exchange, command: MassCancel) -> None:
    """A pending cross outlives a mass cancel and a disconnect, but after the latter none of it rests (assumed)."""
    if not command.on_disconnect and _is_answered(exchange, command, f"q\x01{command.client_id}"):
        return
    scope = pretrade.mass_cancel(exchange, command)
    if isinstance(scope, Refusal):
        return exchange.refuse(command, scope)
    spared = ("gtc", "gtd") if command.on_disconnect else ()
    orders = [
        order
        for order in exchange.index.live_orders(command.owner, command.firm)
        if (scope in (None, order.market.instrument) or scope in order.market.instrument.products)
        and selects(command.selection or {}, order.market.instrument)
        and command.side in (None, order.side)
        and command.account in ("", order.entry.account)
        and not (order.pending_cross or order.entry.time_in_force in spared)
    ]
    if not command.on_disconnect:
        exchange.counters.order += 1
        exchange.events.append(MassCancelled(exchange.now_ns, exchange.counters.order, command, len(orders)))
    for order in orders:
        if order.entry.owner == command.owner:
            exchange.cancel(order, _ON_DISCONNECT if command.on_disconnect else None)
        else:
            _cancel_for_firm(exchange, command, order)
    for cross in exchange.pending.values() if command.on_disconnect else ():
        if cross.buy.entry.owner == command.owner and cross.buy.market.method.remainder_rests:
            for side in cross.sides:
                side.entry = with_fields(side.entry, time_in_force="ioc")


def cancel_all(exchange: Exchange) -> None:
    for market in exchange.markets.values():
        exchange.clear(market, _BY_OPERATOR)


def enter_cross(exchange: Exchange, command: NewCross) -> None:
    if any(_is_repeat(exchange, side) for side in command.sides):
        return
    orders = pretrade.new_cross(exchange, command)
    if not isinstance(orders, Refusal):
        return crosses.accept(exchange, command.cross_id, orders)
    for side in command.sides:
        exchange.refuse_order(side, orders)


def report_block(exchange: Exchange, command: ReportBlock) -> None:
    if command.owner and _is_answered(exchange, command, blocks.report_key(command)):
        return
    orders = pretrade.block(exchange, command)
    if not isinstance(orders, Refusal):
        return blocks.accept(exchange, command, *orders)
    if not command.as_cross:
        return exchange.refuse(command, orders)
    for side in command.sides:
        exchange.refuse_order(side, orders)


def change_cross(exchange: Exchange, command: ChangeCross) -> None:
    for request in command.sides:
        cross = exchange.index.crosses.get((request.owner, command.original_cross_id))
        unknown = Refusal("UNKNOWN_ORDER", f"No cross {quote(command.original_cross_id)} is known.")
        refusal = crosses.why_unchangeable(cross) if cross else unknown
        event = ChangeRefused(exchange.now_ns, request, command.is_replace, request.original_id, refusal)
        _tell_refusal(exchange, event, (cross.buy if request.side == "buy" else cross.sell) if cross else None)


def request_quote(exchange: Exchange, request: RequestQuote) -> None:
    if request.owner and _is_answered(exchange, request, f"R\x01{request.client_id}"):
        return
    passed = pretrade.rfq(exchange, request)
    if isinstance(passed, Refusal):
        return exchange.refuse(request, passed)
    rfqs.accept(exchange, request, *passed)
