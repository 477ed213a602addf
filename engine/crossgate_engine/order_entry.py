"""Entering, replacing and cancelling ordinary orders."""

from dataclasses import replace as with_fields
from operator import attrgetter

from . import order_checks as terms
from . import surveillance as conduct
from .book import matching
from .commands import CancelOrder, MassCancel, NewOrder, ReplaceOrder
from .day import schedule
from .events import ChangeRefused, MassCancelled, ResendIgnored
from .exchange import Due, Exchange
from .refusals import Refusal, quote
from .state.records import Cross, Order, Status

_WHO_FOR = attrgetter("account", "trader", "capacity", "link_id", "self_trade_id", "self_trade_action")
_BY_OPERATOR = Refusal("OPERATOR", "The exchange's operator cancelled the order.")
_ON_DISCONNECT = Refusal("DISCONNECT", "The session ended, and it is set to cancel on disconnect.")
_EXPIRED = Refusal("EXPIRED", "The order reached its expiry time.")


def enter(x: Exchange, entry: NewOrder) -> None:
    if entry.possible_resend and is_repeat(x, entry):
        return
    order = terms.draft(x, entry)
    if isinstance(order, Refusal):
        return x.refuse_order(entry, order)
    market = order.market
    waits = order.stop_ticks is not None
    improved = conduct.improved_cross(market, entry, order.price_ticks, waits) if market.crosses else None
    if entry.link_id and (refusal := conduct.check_pair(x, order)):
        return x.refuse_order(entry, refusal)
    if improved and not _would_trade(order):
        if refusal := conduct.note_improvement(x, improved, entry):
            return x.refuse_order(entry, refusal)
        improved = None
    accept(x, order)
    if entry.link_id:
        conduct.note_pair(x, order)
    _place(x, order, improved)


def is_repeat(x: Exchange, request: NewOrder | CancelOrder) -> bool:
    """A request marked as a possible resend is dropped if it was answered before."""
    if not (request.possible_resend and x.ledger.has_seen(request.owner, request.client_id, x.now_ns)):
        return False
    x.events.append(ResendIgnored(x.now_ns, request.owner, request.client_id))
    return True


def accept(x: Exchange, order: Order) -> None:
    x.counters.order = order.id = x.counters.order + 1
    x.ledger.orders[order.id] = order
    x.ledger.take_id(order, order.client_id)
    if order.expire_ns is not None:
        x.set_deadline(order.expire_ns, Due.EXPIRY, order.id)
    x.report("new", order)


def _would_trade(order: Order) -> bool:
    return order.market.opposite[order.side].best_within(order.price_ticks) is not None


def _place(x: Exchange, order: Order, improved: Cross | None) -> None:
    market = order.market
    order.thin_book = market.bids.best is None or market.offers.best is None
    matching.work(x, order, improved is None)
    if improved and order.leaves_lots:
        # A party may trade against the book in the window; only resting would improve it.
        if refusal := conduct.note_improvement(x, improved, order.entry):
            x.cancel(order, refusal)
        else:
            matching.rest(x, order)
    if market.elected:
        matching.run_elected_stops(x, market)


def expire(x: Exchange, order_id: int) -> None:
    order = x.ledger.orders.get(order_id)
    if order and order.leaves_lots and order.expire_ns == x.now_ns:
        x.cancel(order, _EXPIRED, expired=True)


def cancel(x: Exchange, request: CancelOrder) -> None:
    if is_repeat(x, request):
        return
    order = _target(x, request, request)
    if order is None:
        return
    original_id = order.client_id
    if request.owner:
        x.ledger.take_id(order, request.client_id)
    execution = x.cancel(order, _BY_OPERATOR if order.entry.owner != request.owner else None)
    if request.owner:
        execution.original_id, execution.source = original_id, request.source


def replace(x: Exchange, request: ReplaceOrder) -> None:
    if is_repeat(x, request.new):
        return
    order = _target(x, request, request.new)
    if order is None:
        return
    entry = _inherit(request.new, order.entry)
    wanted = terms.draft(x, entry)
    if isinstance(wanted, Refusal):
        return refuse_change(x, request, order, wanted)
    refusal = _check_replacement(order, wanted, request.may_end)
    ends = wanted.lots <= order.filled_lots
    improved = conduct.improved_cross(order.market, entry, wanted.price_ticks, order.stop_ticks is not None)
    if not refusal and not ends and improved and not _would_trade(wanted):
        refusal, improved = conduct.note_improvement(x, improved, entry), None
    if refusal:
        return refuse_change(x, request, order, refusal)
    before = order.client_id, order.price_ticks or 0, (order.entry, order.lots, order.price_ticks, order.leaves_lots)
    keeps_place = _end_as_filled(x, order, wanted) if ends else _amend(x, order, wanted)
    execution = x.report("replaced", order)
    execution.original_id, execution.last_ticks, execution.earlier = before
    if not keeps_place:
        order.placed_ns = x.now_ns
        _place(x, order, improved)


def _inherit(new: NewOrder, old: NewOrder) -> NewOrder:
    """Who an order is for stays as it was unless the replace says otherwise. Its pair never changes."""
    if _WHO_FOR(new) == _WHO_FOR(old):  # as it usually is, and a copy costs half of a replace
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


def _check_replacement(order: Order, wanted: Order, may_end: bool) -> Refusal | None:
    was, now = order.entry.order_type, wanted.entry.order_type
    elected = was == "stop-limit" and order.stop_ticks is None
    if now != was and not (elected and now == "limit"):
        return Refusal("UNSUPPORTED", f"A {was} order cannot become a {now} order; cancel it and send another.")
    if wanted.lots <= order.filled_lots and not may_end:
        text = f"A replace gives the new total, which must be above the {order.filled_lots} lots already filled."
        return Refusal("BAD_QUANTITY", text)
    return None


def _end_as_filled(x: Exchange, order: Order, wanted: Order) -> bool:
    """The order's total becomes what is filled (FIX 4.4, order state changes C.3.b and C.3.c)."""
    order.market.remove(order)
    order.entry, order.lots, order.leaves_lots, order.status = wanted.entry, order.filled_lots, 0, "filled"
    x.ledger.take_id(order, wanted.client_id)
    x.ledger.finish(order)
    return True


def _amend(x: Exchange, order: Order, wanted: Order) -> bool:
    """Gives the order its new terms, and says whether it kept its place."""
    stop_ticks = None if order.stop_ticks is None else wanted.stop_ticks
    keeps_place = (
        (wanted.price_ticks, stop_ticks) == (order.price_ticks, order.stop_ticks)
        and wanted.lots <= order.lots
        and (wanted.slice_lots or wanted.lots) <= (order.slice_lots or order.lots)
        and wanted.entry.time_in_force not in ("ioc", "fok")
    )
    leaves_lots = wanted.lots - order.filled_lots
    slice_lots = wanted.slice_lots if stop_ticks is None else 0
    still_shown = min(order.shown_lots, leaves_lots, slice_lots or leaves_lots) if keeps_place else 0
    order.market.reduce(order, order.shown_lots - still_shown)
    if wanted.expire_ns not in (None, order.expire_ns):
        x.set_deadline(wanted.expire_ns or 0, Due.EXPIRY, order.id)
    order.entry, order.lots, order.leaves_lots = wanted.entry, wanted.lots, leaves_lots
    order.price_ticks, order.stop_ticks, order.expire_ns = wanted.price_ticks, stop_ticks, wanted.expire_ns
    order.slice_lots, order.least_lots = wanted.slice_lots, min(wanted.least_lots, leaves_lots)
    x.ledger.take_id(order, wanted.client_id)
    return keeps_place


def find(x: Exchange, owner: str, client_id: str, order_id: str) -> Order | Status | None:
    """An owner's order by its client id, or else by the exchange's. The operator may name anyone's."""
    if client_id and owner:
        return x.ledger.client_ids[owner].get(client_id)
    order = x.ledger.orders.get(int(order_id)) if order_id.isdecimal() and len(order_id) < 20 else None
    return order if order and owner in ("", order.entry.owner) else None


def _target(x: Exchange, request: CancelOrder | ReplaceOrder, ask: CancelOrder | NewOrder) -> Order | None:
    """The live order that a change names. If there is none, the change has been refused."""
    order = find(x, ask.owner, request.original_id, request.order_id)
    name = quote(request.original_id or request.order_id)
    if order is None:
        refusal: Refusal | None = Refusal("UNKNOWN_ORDER", f"No order {name} is known; check its id.")
    elif not isinstance(order, Order) or not order.leaves_lots:
        status = order.status if isinstance(order, Order) else order
        refusal = Refusal("TOO_LATE", f"Order {name} is already {status}.")
    else:
        refusal = _check_change(x, order, request.original_id, ask)
        if refusal is None:
            return order
    assert refusal is not None
    refuse_change(x, request, order, refusal)
    return None


def _check_change(x: Exchange, order: Order, original_id: str, ask: CancelOrder | NewOrder) -> Refusal | None:
    if order.cross:
        return locked(order.cross)
    if ask.client_id in x.ledger.client_ids[ask.owner]:
        return terms.duplicate(ask.client_id)
    if original_id and original_id != order.client_id:
        return Refusal("UNKNOWN_ORDER", f"Order {quote(original_id)} was replaced; name it {quote(order.client_id)}.")
    instrument = order.market.instrument
    same_name = ask.symbol in ("", order.entry.symbol)
    if ask.side not in (None, order.side) or not (
        same_name or schedule.find_instrument(x, ask.symbol, False) == instrument
    ):
        text = f"Order {quote(order.client_id)} is to {order.side} {instrument.symbol}; give that side and instrument."
        return ask.objection or Refusal("UNKNOWN_ORDER", text)
    return ask.objection


def locked(cross: Cross) -> Refusal:
    text = f"Cross {cross.client_id} cannot be changed or cancelled in its window; wait for it to activate."
    return cross.buy.market.instrument.product.rulebook.refusal("CROSS_LOCKED", text)


def refuse_change(
    x: Exchange, request: CancelOrder | ReplaceOrder, found: Order | Status | None, refusal: Refusal
) -> None:
    ask = request.new if isinstance(request, ReplaceOrder) else request
    x.ledger.note_refusal(ask.owner, ask.client_id, x.now_ns)
    order, status = (found, found.status) if isinstance(found, Order) else (None, found)
    original_id = request.original_id or (order.client_id if order else "")
    x.events.append(ChangeRefused(x.now_ns, request, ask is not request, original_id, order, status, refusal))


def cancel_many(x: Exchange, command: MassCancel) -> None:
    """A pending cross outlives a mass cancel and a disconnect (assumed)."""
    if command.objection:
        return x.refuse(command, command.objection)
    orders = [order for order in x.ledger.live_orders(command.owner) if order.cross is None]
    if command.symbol in x.settings.products:
        orders = [order for order in orders if order.market.instrument.product.root == command.symbol]
    elif command.symbol:
        instrument = schedule.find_instrument(x, command.symbol)
        if isinstance(instrument, Refusal):
            return x.refuse(command, instrument)
        orders = [order for order in orders if order.market.instrument == instrument]
    spared = ("gtc", "gtd") if command.on_disconnect else ()
    orders = [
        order for order in orders if command.side in (None, order.side) and order.entry.time_in_force not in spared
    ]
    if not command.on_disconnect:
        x.counters.order += 1
        x.events.append(MassCancelled(x.now_ns, x.counters.order, command, orders))
    for order in orders:
        x.cancel(order, _ON_DISCONNECT if command.on_disconnect else None)
