"""Order status, for one order or many. A drop-copy session may ask about its whole firm."""

from crossgate.fix.message import Entry, Message
from crossgate_engine.refusals import Refusal, quote
from crossgate_engine.views import OrderView

from . import naming, reports, requests
from .participant import Participant, Venue, author_of
from .reports import NO_ID, Fields
from .versions import ORD_STATUS, SIDES

_STATUS = ("status",)  # the kind of report
_REJECTED = "8"
_NONE_LIVE = str(Refusal("NO_ORDERS", "No live order matches."))
_UNDISCLOSED = "7"  # Side(54), which a report must have even when it is about no order


def order_status(venue: Venue, sender: Participant, message: Message) -> None:
    _send_status(venue, sender, message, message.fields)


def answer_resend(venue: Venue, sender: Participant) -> None:
    """The status of each order that a request names, which was marked PossResend(97) and had been answered."""
    if message := sender.serving:
        for side in message.entries(552) or [Entry()]:
            _send_status(venue, sender, message, sender.dialect.ours(message.fields | side.fields))


def _send_status(venue: Venue, sender: Participant, message: Message, fields: dict[int, str]) -> None:
    owners = [each.name for each in venue.participants.values() if _may_see(sender, each.name, each.firm)]
    answers = (
        venue.engine.find_order(owner, client_id, fields.get(37, ""))
        for client_id in (fields.get(11, ""), fields.get(41, ""), "")
        for owner in owners
    )
    found = next(filter(None, answers), None)
    if isinstance(found, str):
        text = "The order is finished and has left the exchange's history, so its quantities are not known."
        report = _no_order(sender, fields) | sender.dialect.version.status(ORD_STATUS[found]) | {58: text}
    elif found:
        report = _status(venue, sender, found)
    else:
        refusal = Refusal(
            "UNKNOWN_ORDER", f"No order {quote(fields.get(11) or fields.get(37, ''))} is known; check its id."
        )
        report = _no_order(sender, fields) | reports.order_reason(sender, refusal)
    sender.answer(message, "8", {**report, 790: fields.get(790)}, _STATUS)


def mass_status(venue: Venue, sender: Participant, message: Message) -> None:
    fields = message.fields
    orders = _live_orders(venue, sender, fields)
    if isinstance(orders, Refusal) or not orders:
        why = reports.order_reason(sender, orders) if isinstance(orders, Refusal) else {58: _NONE_LIVE}
        return sender.answer(
            message, "8", {**_no_order(sender, fields), **why, 584: fields[584], 911: 0, 912: "Y"}, _STATUS
        )
    for order in orders:
        place: Fields = {584: fields[584], 911: len(orders), 912: "Y" if order is orders[-1] else "N"}
        sender.answer(message, "8", {**_status(venue, sender, order), **place}, _STATUS)


def _live_orders(venue: Venue, sender: Participant, fields: dict[int, str]) -> list[OrderView] | Refusal:
    name = requests.scope(sender.dialect, fields, 585)
    if isinstance(name, Refusal):
        return name
    if name and not sender.dialect.names.is_root(name):
        market = venue.engine.look_up(name)
        if isinstance(market, Refusal):
            return market
        name = market.instrument.symbol
    return [
        order
        for order in venue.engine.orders
        if order.leaves_lots
        and _may_see(sender, order.entry.owner, order.entry.firm)
        and name in ("", order.market.instrument.symbol, order.market.instrument.product.root)
        and (54 not in fields or SIDES.get(fields[54]) == order.side)
        and sender.dialect.role("account", fields) in ("", order.entry.account)
    ]


def _may_see(asker: Participant, owner: str, firm: str) -> bool:
    return firm == asker.firm if asker.is_drop_copy else owner == asker.name


def _status(venue: Venue, sender: Participant, order: OrderView) -> Fields:
    author = None if order.entry.owner == sender.name else author_of(venue, order.entry)
    return reports.status_fields(sender.dialect, order, venue.now_ns, author)


def _no_order(sender: Participant, request: dict[int, str]) -> Fields:
    fields: Fields = {37: NO_ID, 11: request.get(11), 17: 0, 54: request.get(54, _UNDISCLOSED), 151: 0, 14: 0, 6: 0}
    return fields | naming.as_given(sender.dialect, request) | sender.dialect.version.status(_REJECTED)
