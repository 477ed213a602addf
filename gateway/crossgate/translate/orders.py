"""One order's fields, read as the engine's NewOrder.

Reading the instrument, account and conditions is most of the work, and they repeat. So each combination of them is read
once. This serves whatever `forms.py` cannot: the sides of crosses, orders in logs, and messages of no known shape.
"""

from collections.abc import Callable
from dataclasses import fields as attributes_of
from functools import lru_cache
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple, TypeVar, cast

from crossgate.fix import formats, tags
from crossgate.fix.message import ROUTING_TAGS, Entry, reply_route
from crossgate_engine.commands import Capacity, NewOrder, SelfTradeAction
from crossgate_engine.reference.instruments import Side
from crossgate_engine.refusals import Refusal, quote

from . import naming
from .dialect import Dialect, echo
from .participant import Sender
from .versions import MULTILEG_SIDES, NO_SYMBOL, ORDER_TYPES, SIDES, TIMES_IN_FORCE

Fields = dict[int, str]
Groups = dict[int, list[Entry]]
T = TypeVar("T")

# SelfTradePreventionInstruction(9822)'s letters, and SelfMatchPreventionInstruction(2964)'s numbers.
_SELF_TRADE_ACTIONS: dict[str, SelfTradeAction] = {"T": "incoming", "R": "resting", "B": "both"}
_SELF_TRADE_ACTIONS |= {"1": "incoming", "2": "resting", "3": "both"}
# OrderCapacity(528)'s letters, and CustOrderCapacity(582)'s numbers.
_CAPACITIES: dict[str, Capacity] = {"A": "customer", "P": "proprietary", "G": "proprietary"}
_CAPACITIES |= {"1": "proprietary", "2": "proprietary", "4": "customer"}
_READ = naming.QUALIFIERS | ROUTING_TAGS | {tags.MsgType, tags.PossResend, tags.Side, tags.OrdType, tags.TimeInForce}
_READ |= {tags.StopPx, tags.MinQty, tags.ExpireTime, tags.ExpireDate}
_READ |= {tags.SelfTradePreventionInstruction, tags.SelfMatchPreventionInstruction}
_MARKET, _LIMIT = "1", "2"  # OrdType(40)
_DAY = "0"  # TimeInForce(59)
_MOST_FORMS = 20_000
_AFTER_PRICE = attrgetter(*[each.name for each in attributes_of(NewOrder)][7:])
shared = lru_cache(_MOST_FORMS)(str)  # one copy of text that many resting orders have


class _Form(NamedTuple):
    """What has been read from one combination of instrument, account and conditions."""

    symbol: str
    side: Side
    read_price: Callable[[str], str]
    rest: tuple[Any, ...]  # NewOrder's other arguments
    echo: str  # with %s for each of the blanks
    blanks: Callable[[Fields], object] | None


def read(sender: Sender, fields: Fields, groups: Groups, source: int) -> NewOrder:
    dialect = sender.dialect
    steady = dialect.steady_fields.get(tuple(fields)) or _choose_steady(dialect, fields)
    key: object = steady, steady(fields)
    if groups and dialect.echoed_groups:
        key = key, *[_frozen(groups.get(tag, ())) for tag in dialect.echoed_groups]
    form = dialect.order_forms.get(key) or _keep(dialect.order_forms, key, _form(dialect, fields, groups))
    symbol, side, read_price, rest, unfilled, blanks = form
    quantity, price = shared(fields.get(tags.OrderQty, "")), read_price(fields.get(tags.Price, ""))
    order = NewOrder(sender.name, sender.firm, fields[tags.ClOrdID], symbol, side, quantity, price, *rest)
    order.source = source
    if blanks:
        order.echo = shared(unfilled % blanks(fields))
    if dialect.needs_trader:
        order.objection = absent_trader(sender, order.trader) or order.objection
    return order


def _choose_steady(dialect: Dialect, fields: Fields) -> Callable[[Fields], object]:
    """What picks the values that a form depends on, from an order with these tags."""
    return _keep(dialect.steady_fields, tuple(fields), itemgetter(*steady_tags(dialect, fields)))


def steady_tags(dialect: Dialect, fields: Fields) -> list[int]:
    wanted = _READ.union(dialect.echoed, dialect.remembered, *dialect.roles.values())
    return sorted(wanted.intersection(fields).difference(only_repeated(dialect, fields)))


def only_repeated(dialect: Dialect, fields: Fields) -> list[int]:
    """The tags of an order's free text that the exchange repeats without reading it, in the echo's order."""
    read = _READ.union(dialect.names.tags, dialect.echoed_groups, dialect.config.values, *dialect.roles.values())
    read |= dialect.foreign
    unread = (tag for tag in (*dialect.echoed, *dialect.remembered) if tag in fields and tag not in read)
    known = filter(None, map(dialect.dictionary.field, unread))
    return [each.tag for each in known if not (each.labels or each.is_data)]


def _keep(cache: dict[Any, Any], key: object, value: T) -> T:
    if len(cache) >= _MOST_FORMS:
        cache.clear()
    cache[key] = value
    return value


def _frozen(entries: Any) -> object:
    return tuple([(*each.fields.items(), *map(_frozen, each.groups.values())) for each in entries])


def _form(dialect: Dialect, given: Fields, groups: Groups) -> _Form:
    ours = dialect.ours(given)
    order_type = _LIMIT if tags.Price in given else _MARKET
    fields = {tags.Symbol: NO_SYMBOL, tags.OrdType: order_type, tags.TimeInForce: _DAY} | ours
    get, symbol = fields.get, naming.symbol(dialect, ours)
    name = dialect.names.given(given) if isinstance(symbol, Refusal) else symbol
    side = _side(dialect, fields, name)
    order = NewOrder("", "", "", name, side or "sell", "")
    read_price = dialect.names.price_reader(name)
    blanks = only_repeated(dialect, fields)
    order.order_type = ORDER_TYPES.get(fields[tags.OrdType], "limit")
    order.time_in_force = TIMES_IN_FORCE.get(fields[tags.TimeInForce], "day")
    order.account, order.trader = dialect.role("account", fields), dialect.role("trader", fields)
    order.link_id, order.self_trade_id = dialect.role("link_id", fields), dialect.role("self_trade_id", fields)
    order.route, order.possible_resend = reply_route(fields), get(tags.PossResend) == "Y"
    order.echo = _echo(dialect, fields | dict.fromkeys(blanks, ""), groups)
    order.stop_price, order.least_quantity = read_price(get(tags.StopPx, "")), get(tags.MinQty, "")
    shown = (fields[tag] for tag in dialect.roles["shown_quantity"] if get(tag, "").strip("0."))
    order.shown_quantity = next(shown, "")
    order.capacity = next(filter(None, [_CAPACITIES.get(get(tag, "")) for tag in dialect.roles["capacity"]]), "")
    order.self_trade_action = _SELF_TRADE_ACTIONS.get(_self_trade_instruction(fields), "incoming")
    late = _read_expiry(order, fields) if tags.ExpireTime in fields or tags.ExpireDate in fields else None
    order.objection = _objection(fields, side) or (symbol if isinstance(symbol, Refusal) else late)
    unfilled = order.echo.replace("%", "%%") + "\x01%s" * len(blanks)
    return _Form(name, order.side, read_price, _AFTER_PRICE(order), unfilled, itemgetter(*blanks) if blanks else None)


def _side(dialect: Dialect, fields: Fields, symbol: str) -> Side | None:
    value = fields.get(tags.Side, "")
    is_multileg = value in MULTILEG_SIDES and not dialect.names.is_outright(symbol)
    return SIDES.get(MULTILEG_SIDES[value] if is_multileg else value)


def _echo(dialect: Dialect, fields: Fields, groups: Groups) -> str:
    said: echo.Echo = dict(fields)
    for tag in groups.keys() & dialect.echoed_groups:
        said[tag] = echo.of_group([dialect.our_entry(each) for each in groups[tag]])
    if tags.ExpireTime in said:  # milliseconds are sent, however fine the time that came
        said[tags.ExpireTime] = said[tags.ExpireTime][:21]
    echoed = {tag: said[tag] for tag in dialect.echoed if tag in said}
    return echo.pack(echoed | {-tag: said[tag] for tag in dialect.remembered if tag in said})


def _self_trade_instruction(fields: Fields) -> str:
    return fields.get(tags.SelfTradePreventionInstruction) or fields.get(tags.SelfMatchPreventionInstruction, "T")


def _objection(fields: Fields, side: Side | None) -> Refusal | None:
    if side is None:
        what = f"Side(54) {fields[tags.Side]}" if tags.Side in fields else "An order with no side"
        return unsupported(what, "1 (buy) or 2 (sell)")
    if (order_type := fields[tags.OrdType]) not in ORDER_TYPES:
        return unsupported(f"OrdType(40) {order_type}", "1 (market), 2 (limit), 3 (stop) or 4 (stop limit)")
    if (time_in_force := fields[tags.TimeInForce]) not in TIMES_IN_FORCE:
        return unsupported(f"TimeInForce(59) {time_in_force}", "0 (Day), 1 (GTC), 3 (IOC), 4 (FOK) or 6 (GTD)")
    if (action := _self_trade_instruction(fields)) not in _SELF_TRADE_ACTIONS:
        return unsupported(f"The self-trade prevention instruction {quote(action)}", "T, R or B")
    return None


def _read_expiry(order: NewOrder, fields: Fields) -> Refusal | None:
    tag = tags.ExpireTime if tags.ExpireTime in fields else tags.ExpireDate
    day = formats.local_date(fields[tag])
    if day is None:
        return Refusal("BAD_EXPIRY", f"The expiry {fields[tag]} is not a date on the calendar.")
    if tag == tags.ExpireTime:
        order.expire_ns = formats.timestamp_ns(fields[tag])
    else:
        order.expire_date = day.isoformat()
    return None


def unsupported(what: str, instead: str) -> Refusal:
    return Refusal("UNSUPPORTED", f"{what} is not supported; send {instead}.")


def absent_trader(sender: Sender, trader: str) -> Refusal | None:
    """Where a dialect requires a trader logon. A request that names no trader needs any one (assumed)."""
    if not sender.dialect.needs_trader or trader in sender.traders or (sender.traders and not trader):
        return None
    who = f"The trader {quote(trader)} is not" if trader else "No trader is"
    return Refusal("TRADER_NOT_LOGGED_ON", f"{who} logged on; send a TraderLogon (35=CG) first.")


def outliving(dialect: Dialect, earlier_echo: str, names_instrument: bool) -> Entry:
    """What a replace takes from its order, if it leaves it out, as the order had it."""
    key = earlier_echo, names_instrument
    if (kept := dialect.order_forms.get(key)) is None:
        names = () if names_instrument else (*naming.NAMING_TAGS, *dialect.names.tags)
        wanted, earlier = dialect.outliving.union((tags.Side, tags.OrdType), names), echo.unpack(earlier_echo)
        fields = dialect.theirs({abs(tag): value for tag, value in earlier.items() if tag in wanted}, {})
        kept = _keep(dialect.order_forms, key, echo.as_entry(fields))
    return cast(Entry, kept)
