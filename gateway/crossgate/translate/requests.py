"""Orders, crosses, blocks and RFQs as they arrive, turned into the engine's commands."""

from collections.abc import Callable
from dataclasses import replace

from crossgate.fix import msg_types, tags
from crossgate.fix.message import Entry, Message, reply_route
from crossgate_engine.commands import (
    CancelOrder,
    ChangeCross,
    Command,
    MassCancel,
    NewCross,
    NewOrder,
    ReplaceOrder,
    ReportBlock,
    RequestQuote,
)
from crossgate_engine.reference.instruments import Instrument
from crossgate_engine.refusals import Refusal
from crossgate_engine.views import OrderView

from . import blocks, legs, naming, orders, selection, unserved
from .dialect import Dialect, echo
from .orders import Fields, unsupported
from .participant import Participant, Venue
from .versions import CROSS_SIDE, NO_SYMBOL, REGULAR_TRADE, SIDES, TIMES_IN_FORCE

CHANGES = frozenset(
    (msg_types.OrderCancelRequest, msg_types.OrderCancelReplaceRequest, msg_types.MultilegOrderCancelReplace)
)
NO_ORIGINAL_ID = "NONE"
_NO_PRIORITY = "0"  # CrossPrioritization(550)
_REMAINDER_RESTS = 3  # CrossType(549)


def new_order(venue: Venue, sender: Participant, message: Message, source: int) -> NewOrder:
    return orders.read(sender, message.fields, message.groups, source)


def new_multileg(venue: Venue, sender: Participant, message: Message, source: int) -> NewOrder:
    named = legs.of_order(venue, sender, message.fields, message)
    return _order(sender, Entry(message.fields, message.groups), named, source)


def _order(sender: Participant, given: Entry, named: Fields | Refusal, source: int, label: str = "") -> NewOrder:
    """`named` is what its legs say. `label` is the one that it had before, if this replaces it."""
    if isinstance(named, Refusal):
        return replace(orders.read(sender, given.fields, given.groups, source), objection=named)
    order = orders.read(sender, given.fields | named, given.groups, source)
    own_label = legs.label_in(sender.dialect, given.fields) if tags.Symbol in named else ""
    legs.keep_label(order, own_label or label)
    return order


def needs_its_order(sender: Participant, message: Message) -> bool:
    """Whether a request takes something from the order that it changes, and so cannot be read ahead of its turn."""
    if message.type not in CHANGES:
        return False
    return _inherits(sender.dialect, message) or legs.may_have_label(sender.dialect, message.fields)


def _inherits(dialect: Dialect, message: Message) -> bool:
    is_multileg = message.type == msg_types.MultilegOrderCancelReplace
    return is_multileg or (dialect.replace_inherits and message.type == msg_types.OrderCancelReplaceRequest)


def replace_order(venue: Venue, sender: Participant, message: Message, source: int) -> ReplaceOrder:
    dialect, fields = sender.dialect, message.fields
    original_id, order_id = _original_id(fields), dialect.ours(fields).get(tags.OrderID, "")
    if needs_its_order(sender, message):
        order = venue.engine.find_order(sender.name, original_id, order_id)
        new = _replacement(venue, sender, message, None if isinstance(order, str) else order, source)
    else:
        new = orders.read(sender, fields, message.groups, source)
    return ReplaceOrder(new, original_id, order_id, dialect.config.replace_to_filled == "end")


def _replacement(venue: Venue, sender: Participant, message: Message, order: OrderView | None, source: int) -> NewOrder:
    dialect, given = sender.dialect, Entry(message.fields, message.groups)
    if order and _inherits(dialect, message):
        names_instrument = not given.fields.keys().isdisjoint(dialect.names.tags)
        kept = orders.outliving(dialect, order.entry.echo, names_instrument)
        given = Entry(kept.fields | given.fields, kept.groups | given.groups)
    is_multileg = message.type == msg_types.MultilegOrderCancelReplace
    named = legs.of_order(venue, sender, given.fields, message) if is_multileg else {}
    if order is None or not order.market.instrument.legs:
        return _order(sender, given, named, source)
    label = legs.label_of(order)
    if not named and legs.label_in(dialect, given.fields) in ("", label):
        named = dialect.names.of(order.market.instrument)
    return _order(sender, given, named, source, label)


def _original_id(fields: Fields) -> str:
    # An order can be named by OrderID(37) alone, and FIX 4.4 then has NONE fill the required field.
    original_id = fields.get(tags.OrigClOrdID, "")
    return "" if original_id == NO_ORIGINAL_ID and tags.OrderID in fields else original_id


def cancel_order(venue: Venue, sender: Participant, message: Message, source: int) -> CancelOrder:
    dialect, fields = sender.dialect, sender.dialect.ours(message.fields)
    firm = sender.firm if venue.config.fix.order_scope == "firm" else ""
    if legs.may_have_label(dialect, fields) and _repeats_label(venue, sender, fields, firm):
        fields = {tag: value for tag, value in fields.items() if tag not in (*naming.QUALIFIERS, *dialect.names.tags)}
    request = _cancel(sender, fields, source)
    request.firm = firm
    return request


def _repeats_label(venue: Venue, sender: Participant, fields: Fields, firm: str) -> bool:
    owners = [each for each in venue.participants.values() if each.firm == firm] if firm else [sender]
    found = (venue.engine.find_order(each.name, _original_id(fields), fields.get(tags.OrderID, "")) for each in owners)
    name = legs.label_in(sender.dialect, fields)
    return bool(name) and any(each and not isinstance(each, str) and legs.label_of(each) == name for each in found)


def _cancel(sender: Participant, fields: Fields, source: int) -> CancelOrder:
    dialect = sender.dialect
    symbol = naming.symbol(dialect, fields)
    request = CancelOrder(sender.name, fields[tags.ClOrdID], _original_id(fields), fields.get(tags.OrderID, ""))
    request.side, request.route, request.source = SIDES.get(fields.get(tags.Side, "")), reply_route(fields), source
    request.possible_resend = fields.get(tags.PossResend) == "Y"
    if isinstance(symbol, Refusal):
        request.objection = symbol
    elif symbol != NO_SYMBOL and not dialect.names.is_root(symbol):
        request.symbol = symbol
    if dialect.needs_trader:
        request.objection = orders.absent_trader(sender, dialect.role("trader", fields)) or request.objection
    return request


def _sides(dialect: Dialect, message: Message) -> list[Entry]:
    """Each side of a cross, with what the cross says for both."""
    sides = message.entries(tags.NoSides)
    # What a cross may say once for both sides reads as the last side's, if it comes straight after it.
    optional, required = (each.get(message.type, []) for each in (dialect.config.optional, dialect.config.required))
    once = [*dialect.config.tags.trader, *required, *{tags.OrderQty}.intersection(optional)]
    last = sides[-1] if sides else Entry()
    fields = {tag: last.fields[tag] for tag in once if tag in last.fields} | message.fields
    groups = {tag: last.groups[tag] for tag in once if tag in last.groups} | message.groups
    return [Entry(fields | side.fields, groups | side.groups) for side in sides]


def new_cross(venue: Venue, sender: Participant, message: Message, source: int) -> NewCross | ReportBlock | Refusal:
    dialect = sender.dialect
    fields, given = dialect.ours(message.fields), _sides(dialect, message)
    of_legs = legs.of_cross_or_rfq(venue, sender, message.fields, message)
    sides = [_order(sender, side, of_legs, source) for side in given]
    if not sides:
        return Refusal("CROSS_SIDES", "A cross has exactly one buy side and one sell side, not none.")
    if fields.get(tags.TrdType, REGULAR_TRADE) != REGULAR_TRADE and unserved.is_standard(dialect, tags.TrdType):
        return blocks.from_cross(sender, fields, sides)
    named, config = venue.engine.instrument(sides[0].symbol), venue.config.fix
    may_rest = _takes_cross_rfqs(venue, named) and (isinstance(named, Refusal) or not named.method.crossing_order)
    cross_types = sorted({*config.cross_types, _REMAINDER_RESTS}) if may_rest else config.cross_types
    # Nothing of a Crossing Order rests, so lenient validation loses nothing by passing over the tag.
    if unserved.is_standard(dialect, tags.SideTimeInForce) and (may_rest or config.validation == "strict"):
        sides = [_with_own_time_in_force(sender, *each, of_legs, may_rest) for each in zip(given, sides, strict=True)]
    cross_type, priority = fields.get(tags.CrossType), fields.get(tags.CrossPrioritization, _NO_PRIORITY)
    if cross_type is not None and not (cross_type.isdecimal() and int(cross_type) in cross_types):
        sides[0].objection = unsupported(f"CrossType(549) {cross_type}", " or ".join(map(str, cross_types)))
    elif priority != _NO_PRIORITY:
        sides[0].objection = unsupported(f"CrossPrioritization(550) {priority}", _NO_PRIORITY)
    elif any(dialect.ours(side.fields).get(tags.Side) not in SIDES for side in given):
        sides[0].objection = Refusal("CROSS_SIDES", "A cross has one side with Side(54) 1 and one with 2.")
    return NewCross(fields[tags.CrossID], sides)


def _with_own_time_in_force(
    sender: Participant, side: Entry, order: NewOrder, of_legs: Fields | Refusal, may_rest: bool
) -> NewOrder:
    """CME says in SideTimeInForce(962) what becomes of a side's remainder."""
    value = sender.dialect.ours(side.fields).get(tags.SideTimeInForce)
    if value is None:
        return order
    if not (may_rest and value in TIMES_IN_FORCE):
        return replace(order, objection=unserved.refusal(sender.dialect, tags.SideTimeInForce, value))
    own = {tags.TimeInForce: sender.dialect.their_value(tags.TimeInForce, value)}
    return _order(sender, Entry(side.fields | own, side.groups), of_legs, order.source)


def report_block(venue: Venue, sender: Participant, message: Message, source: int) -> ReportBlock:
    return blocks.from_report(sender, message, _sides(sender.dialect, message), source)


def change_cross(venue: Venue, sender: Participant, message: Message, source: int) -> ChangeCross | Refusal:
    sides = [_cancel(sender, sender.dialect.ours(side.fields), source) for side in _sides(sender.dialect, message)]
    if not sides:
        return Refusal("CROSS_SIDES", "The request names no side.")
    is_replace = message.type == msg_types.CrossOrderCancelReplaceRequest
    return ChangeCross(message.fields[tags.OrigCrossID], sides, is_replace=is_replace)


def request_quote(venue: Venue, sender: Participant, message: Message, source: int) -> RequestQuote:
    first = next(iter(message.entries(tags.NoRelatedSym)), message)
    of_legs = legs.of_cross_or_rfq(venue, sender, first.fields, first)
    dialect, message = sender.dialect, sender.dialect.our_message(message)
    header, entries = message.fields, naming.instruments_in(dialect, message)
    fields = (entries[0] if entries else {}) | ({} if isinstance(of_legs, Refusal) else of_legs)
    quantity, side = fields.get(tags.OrderQty, ""), SIDES.get(fields.get(tags.Side, ""))
    is_cross_request = message.type == msg_types.CrossRequest
    client_id = header[tags.CrossRequestID if is_cross_request else tags.QuoteReqID]
    request = RequestQuote(sender.name, sender.firm, client_id, "", quantity, side)
    request.account, request.trader = dialect.role("account", header | fields), dialect.role("trader", header | fields)
    request.route, request.source = reply_route(header), source
    request.possible_resend = header.get(tags.PossResend) == "Y"
    request.echo = echo.pack(naming.as_given(dialect, fields))
    objection = orders.absent_trader(sender, request.trader)
    if not (objection or is_cross_request) and len(entries) != 1:
        objection = unsupported(f"NoRelatedSym(146) {len(entries)}", "one instrument in each request")
    symbol = of_legs if isinstance(of_legs, Refusal) else naming.symbol(dialect, fields)
    if is_cross_request or (
        fields.get(tags.Side) == CROSS_SIDE
        and _takes_cross_rfqs(venue, symbol if isinstance(symbol, Refusal) else venue.engine.instrument(symbol))
    ):
        request.side = "cross"
    else:
        objection = objection or _bad_side(fields, "a two-sided RFQ")
    symbol = objection or symbol
    if isinstance(symbol, Refusal):
        request.objection = symbol
    else:
        request.symbol = symbol
    return request


def mass_cancel(venue: Venue, sender: Participant, message: Message, source: int) -> MassCancel:
    dialect, message = sender.dialect, sender.dialect.our_message(message)
    fields, repeated = message.fields, (tags.MassCancelRequestType, *dialect.names.tags, tags.Side)
    request = MassCancel(sender.name, fields[tags.ClOrdID], side=SIDES.get(fields.get(tags.Side, "")))
    request.route, request.account = reply_route(fields), dialect.role("account", fields)
    request.possible_resend = fields.get(tags.PossResend) == "Y"
    request.firm = sender.firm if venue.config.fix.order_scope == "firm" else ""
    request.echo = echo.pack({tag: fields[tag] for tag in repeated if tag in fields})
    objection = orders.absent_trader(sender, dialect.role("trader", fields)) or _bad_side(fields, "both")
    wanted = objection or selection.of_mass_request(venue, dialect, message, tags.MassCancelRequestType)
    if isinstance(wanted, Refusal):
        request.objection = wanted
    else:
        request.selection = wanted
    return request


def _takes_cross_rfqs(venue: Venue, named: Instrument | Refusal) -> bool:
    """Of an instrument that is not known, whether any does: the name is then the thing to put right."""
    products = venue.engine.settings.products.values() if isinstance(named, Refusal) else [named.product]
    return any(product.rulebook.cross_rfqs for product in products)


def _bad_side(fields: Fields, none_means: str) -> Refusal | None:
    if tags.Side in fields and fields[tags.Side] not in SIDES:
        return unsupported(f"Side(54) {fields[tags.Side]}", f"1, 2, or no side for {none_means}")
    return None


def object_to(command: Command, refusal: Refusal) -> None:
    """Has the engine refuse a command, in the way that fits its kind."""
    parts = command.sides if isinstance(command, NewCross | ChangeCross) else [command]
    for part in parts:
        request = part.new if isinstance(part, ReplaceOrder) else part
        if isinstance(request, NewOrder | CancelOrder | RequestQuote | MassCancel | ReportBlock):
            request.objection = refusal


READERS: dict[str, Callable[[Venue, Participant, Message, int], Command | Refusal]] = {
    msg_types.NewOrderSingle: new_order,
    msg_types.OrderCancelReplaceRequest: replace_order,
    msg_types.NewOrderMultileg: new_multileg,
    msg_types.MultilegOrderCancelReplace: replace_order,
    msg_types.OrderCancelRequest: cancel_order,
    msg_types.NewOrderCross: new_cross,
    msg_types.CrossOrderCancelReplaceRequest: change_cross,
    msg_types.CrossOrderCancelRequest: change_cross,
    msg_types.QuoteRequest: request_quote,
    msg_types.CrossRequest: request_quote,
    msg_types.TradeCaptureReport: report_block,
    msg_types.OrderMassCancelRequest: mass_cancel,
}
