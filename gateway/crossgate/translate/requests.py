"""Orders, crosses and RFQs as they arrive, turned into the engine's commands."""

from collections.abc import Callable
from functools import lru_cache

from crossgate.fix import formats
from crossgate.fix.message import Message, reply_route
from crossgate_engine.commands import (
    CancelOrder,
    Capacity,
    ChangeCross,
    Command,
    MassCancel,
    NewCross,
    NewOrder,
    OrderType,
    ReplaceOrder,
    RequestQuote,
    SelfTradeAction,
    TimeInForce,
)
from crossgate_engine.instruments import Side
from crossgate_engine.refusals import Refusal

from . import naming
from .participant import Participant, Venue
from .versions import NO_SYMBOL, SIDES

Fields = dict[int, str]

_ORDER_TYPES: dict[str, OrderType] = {"1": "market", "2": "limit", "3": "stop", "4": "stop-limit"}
_TIMES_IN_FORCE: dict[str, TimeInForce] = {"0": "day", "1": "gtc", "3": "ioc", "4": "fok", "6": "gtd"}
# ICE's letters in 9822, and FIX 5.0's numbers in SelfMatchPreventionInstruction(2964).
_SELF_TRADE_ACTIONS: dict[str, SelfTradeAction] = {"T": "incoming", "R": "resting", "B": "both"}
_SELF_TRADE_ACTIONS |= {"1": "incoming", "2": "resting", "3": "both"}
_CUSTOMER_TYPES: dict[str, Capacity] = {"1": "proprietary", "2": "proprietary", "4": "customer"}
_CAPACITIES: dict[int, dict[str, Capacity]] = {
    528: {"A": "customer", "P": "proprietary", "G": "proprietary"},
    582: _CUSTOMER_TYPES,
    9208: _CUSTOMER_TYPES,
}
# ExecInst(18) values that would change how an order trades, and so cannot be ignored.
_BINDING_INSTRUCTIONS = frozenset("069GKLMOPQRSTWZad")
_MOST_DESCRIPTIONS = 256
# An order with only these tags needs nothing that `_read_details` does.
_PLAIN = frozenset((8, 9, 35, 49, 56, 34, 52, 10, 11, 41, 37, 1, 21, 55, 54, 60, 38, 40, 44, 59, 453, 15, 58, 100, 207))


def new_order(venue: Venue, sender: Participant, message: Message, source: int) -> NewOrder:
    return _order(venue, sender, message.fields, source)


def _order(venue: Venue, sender: Participant, fields: Fields, source: int) -> NewOrder:
    get = fields.get
    symbol, side, order_type, time_in_force, echo, objection = _kind(get(55, ""), fields[54], fields[40], get(59, "0"))
    quantity, price, account = _shared(get(38, "")), _shared(get(44, "")), _shared(get(1, ""))
    order = NewOrder(
        sender.name, sender.firm, fields[11], symbol, side, quantity, price, order_type, time_in_force, account
    )
    order.echo, order.source = echo, source
    if not _PLAIN.issuperset(fields):
        _read_details(venue, sender, order, fields)
    if objection:
        order.objection = objection
    return order


@lru_cache(20_000)
def _shared(text: str) -> str:
    """One copy of text that many orders have. With `_kind`, it takes a quarter off a resting order's memory."""
    return text


@lru_cache(4096)
def _kind(
    symbol: str, side: str, order_type: str, time_in_force: str
) -> tuple[str, Side, OrderType, TimeInForce, str, Refusal | None]:
    """Those fields in the engine's words, then as reports echo them, and what is wrong with them."""
    objection = None
    if side not in SIDES:
        objection = _unsupported(f"Side(54) {side}", "1 (buy) or 2 (sell)")
    elif order_type not in _ORDER_TYPES:
        objection = _unsupported(f"OrdType(40) {order_type}", "1 (market), 2 (limit), 3 (stop) or 4 (stop limit)")
    elif time_in_force not in _TIMES_IN_FORCE:
        objection = _unsupported(f"TimeInForce(59) {time_in_force}", "0 (Day), 1 (GTC), 3 (IOC), 4 (FOK) or 6 (GTD)")
    echo = f"55={symbol or NO_SYMBOL}\x0154={side}\x0140={order_type}\x0159={time_in_force}\x01"
    kind, lasting = _ORDER_TYPES.get(order_type, "limit"), _TIMES_IN_FORCE.get(time_in_force, "day")
    return symbol, SIDES.get(side, "sell"), kind, lasting, echo, objection


def _read_details(venue: Venue, sender: Participant, order: NewOrder, fields: Fields) -> None:
    get = fields.get
    order.route, order.trader = _shared(reply_route(fields)), _shared(get(50, ""))
    order.possible_resend = get(97) == "Y"
    order.stop_price, order.least_quantity, order.link_id = get(99, ""), get(110, ""), get(583, "")
    if 111 in fields or 210 in fields or 1138 in fields:
        order.shown_quantity = next((fields[tag] for tag in (111, 210, 1138) if get(tag, "").strip("0.")), "")
    order.self_trade_id = get(9821) or get(2362, "")
    order.self_trade_action = _SELF_TRADE_ACTIONS[get(9822) or get(2964, "T")]
    for tag, meanings in _CAPACITIES.items():
        order.capacity = order.capacity or meanings.get(get(tag, ""), "")
    if 126 in fields or 432 in fields:
        _read_expiry(order, fields)
    symbol, order.echo = _symbol_and_echo(venue, sender, fields)
    if isinstance(symbol, Refusal):
        order.objection = symbol
    else:
        order.symbol = symbol
    if 18 in fields and (binding := sorted(_BINDING_INSTRUCTIONS.intersection(fields[18].split()))):
        order.objection = _unsupported(f"ExecInst(18) {binding[0]}", "the order without it")


def _symbol_and_echo(venue: Venue, sender: Participant, fields: Fields) -> tuple[str | Refusal, str]:
    """An OMS describes an instrument the same way every time, and working these out is half of reading an order."""
    known, echoed = sender.descriptions, sender.version.echoed
    key = tuple(map(fields.get, (*echoed, *naming.QUALIFIERS)))
    if (found := known.get(key)) is None:
        if len(known) >= _MOST_DESCRIPTIONS:
            known.clear()
        # Milliseconds are sent, however fine the time that came.
        shown = {55: NO_SYMBOL, 59: "0", **fields} | ({126: fields[126][:21]} if 126 in fields else {})
        echo = "".join([f"{tag}={shown[tag]}\x01" for tag in echoed if tag in shown])
        found = known[key] = naming.symbol(venue, fields), echo
    return found


def _read_expiry(order: NewOrder, fields: Fields) -> None:
    tag = 126 if 126 in fields else 432
    day = formats.local_date(fields[tag])
    if day is None:
        order.objection = Refusal("BAD_EXPIRY", f"The expiry {fields[tag]} is not a date on the calendar.")
    elif tag == 126:
        order.expire_ns = formats.timestamp_ns(fields[tag])
    else:
        order.expire_date = day.isoformat()


def _unsupported(what: str, instead: str) -> Refusal:
    return Refusal("UNSUPPORTED", f"{what} is not supported; send {instead}.")


def replace_order(venue: Venue, sender: Participant, message: Message, source: int) -> ReplaceOrder:
    fields = message.fields
    return ReplaceOrder(_order(venue, sender, fields, source), _original_id(fields), fields.get(37, ""))


def _original_id(fields: Fields) -> str:
    # An order can be named by OrderID(37) alone, and FIX 4.4 then has NONE fill the required field.
    return "" if fields.get(41) == "NONE" and 37 in fields else fields.get(41, "")


def cancel_order(venue: Venue, sender: Participant, message: Message, source: int) -> CancelOrder:
    return _cancel(venue, sender, message.fields, source)


def _cancel(venue: Venue, sender: Participant, fields: Fields, source: int) -> CancelOrder:
    symbol = naming.symbol(venue, fields)
    request = CancelOrder(sender.name, fields[11], _original_id(fields), fields.get(37, ""))
    request.side, request.route, request.source = SIDES.get(fields[54]), reply_route(fields), source
    request.possible_resend = fields.get(97) == "Y"
    if isinstance(symbol, Refusal):
        request.objection = symbol
    elif symbol != NO_SYMBOL and symbol not in venue.engine.state.settings.products:
        request.symbol = symbol
    return request


def new_cross(venue: Venue, sender: Participant, message: Message, source: int) -> NewCross | Refusal:
    fields = message.fields
    sides = [_order(venue, sender, fields | side.fields, source) for side in message.entries(552)]
    if not sides:
        return Refusal("CROSS_SIDES", "A cross has exactly one buy side and one sell side, not none.")
    cross_types = venue.config.fix.cross_types
    if int(fields[549]) not in cross_types:
        sides[0].objection = _unsupported(f"CrossType(549) {fields[549]}", " or ".join(map(str, cross_types)))
    elif fields[550] != "0":
        sides[0].objection = _unsupported(f"CrossPrioritization(550) {fields[550]}", "0")
    elif any(side.fields[54] not in SIDES for side in message.entries(552)):
        sides[0].objection = Refusal("CROSS_SIDES", "A cross has one side with Side(54) 1 and one with 2.")
    return NewCross(fields[548], sides)


def change_cross(venue: Venue, sender: Participant, message: Message, source: int) -> ChangeCross | Refusal:
    sides = [_cancel(venue, sender, message.fields | side.fields, source) for side in message.entries(552)]
    if not sides:
        return Refusal("CROSS_SIDES", "The request names no side.")
    return ChangeCross(message.fields[551], sides, is_replace=message.type == "t")


def request_quote(venue: Venue, sender: Participant, message: Message, source: int) -> RequestQuote:
    header, entries = message.fields, message.entries(146)
    fields = entries[0].fields if entries else {}
    request = RequestQuote(sender.name, sender.firm, header[131], "", fields.get(38, ""), SIDES.get(fields.get(54, "")))
    request.account, request.trader = fields.get(1, ""), header.get(50, "")
    request.route, request.source = reply_route(header), source
    request.echo = "".join(f"{tag}={value}\x01" for tag, value in naming.as_given(fields).items())
    symbol = naming.symbol(venue, fields)
    if len(entries) != 1:
        request.objection = _unsupported(f"NoRelatedSym(146) {len(entries)}", "one instrument in each request")
    elif 54 in fields and request.side is None:
        request.objection = _unsupported(f"Side(54) {fields[54]}", "1, 2, or no side for a two-sided RFQ")
    elif isinstance(symbol, Refusal):
        request.objection = symbol
    else:
        request.symbol = symbol
    return request


def mass_cancel(venue: Venue, sender: Participant, message: Message, source: int) -> MassCancel:
    fields = message.fields
    request = MassCancel(sender.name, fields[11], side=SIDES.get(fields.get(54, "")), route=reply_route(fields))
    request.echo = "".join(f"{tag}={fields[tag]}\x01" for tag in (530, 55, 54) if tag in fields)
    symbol = scope(venue, fields, 530)
    if 54 in fields and request.side is None:
        request.objection = _unsupported(f"Side(54) {fields[54]}", "1, 2, or no side for both")
    elif isinstance(symbol, Refusal):
        request.objection = symbol
    else:
        request.symbol = symbol
    return request


def scope(venue: Venue, fields: Fields, tag: int) -> str | Refusal:
    """The instrument or root that a mass request is for; empty for all."""
    if fields[tag] == "7":
        return ""
    if fields[tag] not in ("1", "2"):
        return _unsupported(
            f"The request type {tag}={fields[tag]}", "1 (an instrument), 2 (a product's root) or 7 (all)"
        )
    symbol = naming.symbol(venue, fields) if fields[tag] == "1" else fields.get(311, "")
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
