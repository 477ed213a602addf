"""What a search finds an order by, and an event. Their terms go under FIX's tags, so that `Side=buy` finds them."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from operator import attrgetter
from typing import Any

from crossgate.fix import tags
from crossgate.fix.formats import from_wire
from crossgate.server.gateway import Gateway
from crossgate.translate import versions
from crossgate.translate.dialect import Dialect
from crossgate.translate.participant import author_of
from crossgate_engine import events
from crossgate_engine.views import OrderView

from .narration import narrate
from .search import Word, as_fields, has_all, missing, sifted, time_of_day, words_of

_ORDER_TYPES = {name: code for code, name in versions.ORDER_TYPES.items()}
_TIMES_IN_FORCE = {name: code for code, name in versions.TIMES_IN_FORCE.items()}
# What many orders have in common, so that it is searched once for all of them.
_shared = attrgetter(
    *("market", "side", "status", "entry.owner", "entry.firm", "entry.account", "entry.trader"),
    *("entry.order_type", "entry.time_in_force", "entry.block_type"),
)


async def order_finder(gateway: Gateway, text: str) -> Callable[[OrderView], bool]:
    default, others = gateway.dialects.default, gateway.dialects.others()
    words = await words_of(text, [default, *(each.dialect for each in gateway.sessions.by_name.values())])
    order_forms, exec_forms = (_id_forms(others, tag) for tag in (tags.OrderID, tags.ExecID))
    exec_ids = await _exec_ids(gateway, exec_forms)
    has_number = any(word.part.strip("-.0123456789") == "" for word in words[default])
    has_time = ":" in text
    left_by_terms: dict[tuple[Any, ...], list[Word]] = {}

    def fits(order: OrderView) -> bool:
        if (left := left_by_terms.get(key := _shared(order))) is None:
            dialect = author_of(gateway.pipeline, order.entry)
            left = left_by_terms[key] = missing(words.get(dialect, words[default]), as_fields(_terms(order, dialect)))
        own = f"\x0137={order.id}\x0111={order.client_id}\x01{exec_ids.get(order.id, '')}"
        for form in order_forms:
            own += f"37={form.format(id=order.id)}\x01"
        for client_id in order.earlier_ids or ():
            own += f"11={client_id}\x0141={client_id}\x01"
        if cross := order.cross:
            terms = cross.terms
            own += f"548={terms.client_id}\x01548={terms.id}\x01way={terms.way.replace('_', ' ')}\x01"
        if order.entry.stop_price and order.stop_ticks is None:
            own += "stop=elected\x01"
        if has_time:
            own += f"time={time_of_day(order.placed_ns)}\x01"
        if has_number:
            own += f"38={order.lots}\x0114={order.filled_lots}\x01"
            own += _prices(order.market.tick.format, order.price_ticks, order.stop_ticks)
        return has_all(left, own if own.isascii() else "\x01".join(map(from_wire, own.split("\x01"))))

    return fits


def _terms(order: OrderView, dialect: Dialect) -> Iterator[tuple[object, object]]:
    entry, instrument = order.entry, order.market.instrument
    yield from {"session": from_wire(entry.owner), "firm": from_wire(entry.firm), "side": order.side}.items()
    yield from (("status", each) for each in (order.status, "working" if order.status == "new" else None))
    yield from (("type", each) for each in (entry.order_type, entry.time_in_force, entry.block_type))
    yield tags.Side, versions.SIDE_VALUES[order.side]
    yield tags.OrdStatus, versions.ORD_STATUS[order.status]
    yield tags.OrdType, _ORDER_TYPES[entry.order_type]
    yield tags.TimeInForce, _TIMES_IN_FORCE[entry.time_in_force]
    yield tags.Symbol, from_wire(instrument.symbol)
    yield from ((tag, from_wire(name)) for tag, name in dialect.names.of(instrument).items())
    for role in ("account", "trader"):
        yield from ((key, from_wire(getattr(entry, role))) for key in (role, *dialect.roles[role]))


@lru_cache(4096)
def _prices(write: Callable[[int], str], price_ticks: int | None, stop_ticks: int | None) -> str:
    prices = {tags.Price: price_ticks, tags.StopPx: stop_ticks}
    return as_fields((tag, write(ticks)) for tag, ticks in prices.items() if ticks is not None)


def _id_forms(dialects: list[Dialect], tag: int) -> set[str]:
    return {each.id_forms[tag] for each in dialects if tag in each.id_forms}


def _ids(tag: int, forms: set[str], number: int) -> str:
    return f"{tag}={number}\x01" + "".join([f"{tag}={form.format(id=number)}\x01" for form in forms])


async def _exec_ids(gateway: Gateway, forms: set[str]) -> dict[int, str]:
    """By order. Only the events have them."""
    found: dict[int, str] = {}

    def note(event: events.Event) -> None:
        if type(event) is events.Execution:
            found[event.order_id] = found.get(event.order_id, "") + _ids(tags.ExecID, forms, event.exec_id)

    await sifted(list(gateway.pipeline.events.items), note)
    return found


async def event_finder(gateway: Gateway, text: str) -> Callable[[int, events.Event], bool]:
    default, others = gateway.dialects.default, gateway.dialects.others()
    dialects = {from_wire(name): each.dialect for name, each in gateway.sessions.by_name.items()}
    words = await words_of(text, [default, *dialects.values()])
    order_forms, exec_forms = (_id_forms(others, tag) for tag in (tags.OrderID, tags.ExecID))

    def fits(number: int, event: events.Event) -> bool:
        told = narrate(number, event)
        side = next((code for code, name in versions.SIDES.items() if name == told.side), None)
        named = {"session": told.session or "the operator", "firm": told.firm, "code": told.code}
        named["time"] = time_of_day(event.time_ns) if ":" in text else None
        tagged = {tags.ClOrdID: told.client_id, tags.Symbol: told.symbol, tags.Side: side, tags.Text: told.text}
        tagged[tags.OrigClOrdID] = from_wire(getattr(event, "original_id", ""))
        fields = as_fields([*named.items(), *tagged.items()])
        fields += _ids(tags.OrderID, order_forms, int(told.order_id)) if told.order_id else ""
        fields += _ids(tags.ExecID, exec_forms, event.exec_id) if hasattr(event, "exec_id") else ""
        return has_all(words[dialects.get(told.session or "", default)], fields)

    return fits
