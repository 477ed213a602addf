"""Orders, crosses and RFQs as they arrive, turned into the engine's commands."""

from collections.abc import Callable

from crossgate.fix.message import Entry, Message, reply_route
from crossgate_engine.commands import (
    CancelOrder,
    ChangeCross,
    Command,
    MassCancel,
    NewCross,
    NewOrder,
    ReplaceOrder,
    RequestQuote,
)
from crossgate_engine.refusals import Refusal

from . import naming, orders
from .dialect import Dialect, echo
from .orders import Fields, unsupported
from .participant import Participant, Venue
from .versions import NO_SYMBOL, SIDES


def new_order(venue: Venue, sender: Participant, message: Message, source: int) -> NewOrder:
    return orders.read(sender, message.fields, message.groups, source)


def replace_order(venue: Venue, sender: Participant, message: Message, source: int) -> ReplaceOrder:
    """Where the dialect's replace inherits, this depends on the orders before it."""
    dialect, fields, groups = sender.dialect, message.fields, message.groups
    original_id, order_id = _original_id(fields), dialect.ours(fields).get(37, "")
    order = venue.engine.find_order(sender.name, original_id, order_id) if dialect.replace_inherits else None
    if order and not isinstance(order, str):
        kept = orders.outliving(
            dialect, order.entry.echo, 55 in fields or not fields.keys().isdisjoint(dialect.names.tags)
        )
        fields, groups = kept.fields | fields, kept.groups | groups
    new = orders.read(sender, fields, groups, source)
    return ReplaceOrder(new, original_id, order_id, dialect.config.replace_to_filled == "end")


def _original_id(fields: Fields) -> str:
    # An order can be named by OrderID(37) alone, and FIX 4.4 then has NONE fill the required field.
    return "" if fields.get(41) == "NONE" and 37 in fields else fields.get(41, "")


def cancel_order(venue: Venue, sender: Participant, message: Message, source: int) -> CancelOrder:
    return _cancel(sender, sender.dialect.ours(message.fields), source)


def _cancel(sender: Participant, fields: Fields, source: int) -> CancelOrder:
    dialect = sender.dialect
    symbol = naming.symbol(dialect, fields)
    request = CancelOrder(sender.name, fields[11], _original_id(fields), fields.get(37, ""))
    request.side, request.route, request.source = SIDES.get(fields.get(54, "")), reply_route(fields), source
    request.possible_resend = fields.get(97) == "Y"
    if isinstance(symbol, Refusal):
        request.objection = symbol
    elif symbol != NO_SYMBOL and not dialect.names.is_root(symbol):
        request.symbol = symbol
    if dialect.needs_trader:
        request.objection = orders.absent_trader(sender, dialect.role("trader", fields)) or request.objection
    return request


def _sides(dialect: Dialect, message: Message) -> list[Entry]:
    """Each side of a cross, with what the cross says for both."""
    sides = message.entries(552)
    # What a cross may say once for both sides reads as the last side's, if it comes straight after it.
    optional, required = (each.get(message.type, []) for each in (dialect.config.optional, dialect.config.required))
    once = [*dialect.config.tags.trader, *required, *{38}.intersection(optional)]
    last = sides[-1] if sides else Entry()
    fields = {tag: last.fields[tag] for tag in once if tag in last.fields} | message.fields
    groups = {tag: last.groups[tag] for tag in once if tag in last.groups} | message.groups
    return [Entry(fields | side.fields, groups | side.groups) for side in sides]


def new_cross(venue: Venue, sender: Participant, message: Message, source: int) -> NewCross | Refusal:
    dialect, cross_types = sender.dialect, venue.config.fix.cross_types
    fields, given = dialect.ours(message.fields), _sides(dialect, message)
    sides = [orders.read(sender, side.fields, side.groups, source) for side in given]
    if not sides:
        return Refusal("CROSS_SIDES", "A cross has exactly one buy side and one sell side, not none.")
    if 549 in fields and not (fields[549].isdecimal() and int(fields[549]) in cross_types):
        sides[0].objection = unsupported(f"CrossType(549) {fields[549]}", " or ".join(map(str, cross_types)))
    elif fields.get(550, "0") != "0":
        sides[0].objection = unsupported(f"CrossPrioritization(550) {fields[550]}", "0")
    elif any(dialect.ours(side.fields).get(54) not in SIDES for side in given):
        sides[0].objection = Refusal("CROSS_SIDES", "A cross has one side with Side(54) 1 and one with 2.")
    return NewCross(fields[548], sides)


def change_cross(venue: Venue, sender: Participant, message: Message, source: int) -> ChangeCross | Refusal:
    sides = [_cancel(sender, sender.dialect.ours(side.fields), source) for side in _sides(sender.dialect, message)]
    if not sides:
        return Refusal("CROSS_SIDES", "The request names no side.")
    return ChangeCross(message.fields[551], sides, is_replace=message.type == "t")


def request_quote(venue: Venue, sender: Participant, message: Message, source: int) -> RequestQuote:
    dialect, message = sender.dialect, sender.dialect.our_message(message)
    header, entries = message.fields, naming.instruments_in(dialect, message)
    fields = entries[0] if entries else {}
    request = RequestQuote(sender.name, sender.firm, header[131], "", fields.get(38, ""), SIDES.get(fields.get(54, "")))
    request.account, request.trader = dialect.role("account", header | fields), dialect.role("trader", header | fields)
    request.route, request.source, request.echo = (
        reply_route(header),
        source,
        echo.pack(naming.as_given(dialect, fields)),
    )
    symbol = naming.symbol(dialect, fields)
    if absent := orders.absent_trader(sender, request.trader):
        request.objection = absent
    elif len(entries) != 1:
        request.objection = unsupported(f"NoRelatedSym(146) {len(entries)}", "one instrument in each request")
    elif 54 in fields and request.side is None:
        request.objection = unsupported(f"Side(54) {fields[54]}", "1, 2, or no side for a two-sided RFQ")
    elif isinstance(symbol, Refusal):
        request.objection = symbol
    else:
        request.symbol = symbol
    return request


def mass_cancel(venue: Venue, sender: Participant, message: Message, source: int) -> MassCancel:
    dialect, fields = sender.dialect, sender.dialect.ours(message.fields)
    request = MassCancel(sender.name, fields[11], side=SIDES.get(fields.get(54, "")), route=reply_route(fields))
    request.echo = echo.pack({tag: fields[tag] for tag in (530, *dialect.names.tags, 54) if tag in fields})
    symbol = scope(dialect, fields, 530)
    if absent := orders.absent_trader(sender, dialect.role("trader", fields)):
        request.objection = absent
    elif 54 in fields and request.side is None:
        request.objection = unsupported(f"Side(54) {fields[54]}", "1, 2, or no side for both")
    elif isinstance(symbol, Refusal):
        request.objection = symbol
    else:
        request.symbol = symbol
    return request


def scope(dialect: Dialect, fields: Fields, tag: int) -> str | Refusal:
    """The instrument or root that a mass request is for; empty for all."""
    if fields.get(tag, "7") == "7":
        return ""
    if fields[tag] not in ("1", "2"):
        return unsupported(
            f"The request type {tag}={fields[tag]}", "1 (an instrument), 2 (a product's root) or 7 (all)"
        )
    symbol = naming.symbol(dialect, fields) if fields[tag] == "1" else dialect.names.ours(fields.get(311, ""))
    return symbol or Refusal(
        "UNKNOWN_SYMBOL", "Name the instrument in Symbol(55), or the root in UnderlyingSymbol(311)."
    )


def object_to(command: Command, refusal: Refusal) -> None:
    """Has the engine refuse a command, in the way that fits its kind."""
    parts = command.sides if isinstance(command, NewCross | ChangeCross) else [command]
    for part in parts:
        request = part.new if isinstance(part, ReplaceOrder) else part
        if isinstance(request, NewOrder | CancelOrder | RequestQuote | MassCancel):
            request.objection = refusal


READERS: dict[str, Callable[[Venue, Participant, Message, int], Command | Refusal]] = {
    "D": new_order,
    "G": replace_order,
    "F": cancel_order,
    "s": new_cross,
    "t": change_cross,
    "u": change_cross,
    "R": request_quote,
    "q": mass_cancel,
}
