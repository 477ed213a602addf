"""ExecutionReports and the other answers about orders."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

from crossgate.fix import formats
from crossgate_engine.commands import MassCancel, NewOrder
from crossgate_engine.events import ChangeRefused, Event, Execution, MassCancelled, OrderRefused
from crossgate_engine.reference.instruments import OPPOSITE, Instrument
from crossgate_engine.reference.ticks import number
from crossgate_engine.refusals import Refusal
from crossgate_engine.views import OrderView

from .dialect import Dialect, echo
from .dialect.rules import OWN
from .naming import NAMING_TAGS
from .participant import Participant
from .versions import NO_SYMBOL, ORD_STATUS, PENDING_STATES, SIDE_VALUES

Fields = dict[int, Any]

NO_ID = "NONE"
_ORDER_REASONS = {
    "UNKNOWN_SYMBOL": "1",
    "MARKET_CLOSED": "2",
    "TAS_CLOSED": "2",
    "TOO_LATE": "4",
    "UNKNOWN_ORDER": "5",
    "DUPLICATE_ID": "6",
    "UNSUPPORTED": "11",
    "TAS_DAY_ONLY": "11",
    "BAD_QUANTITY": "13",
    "PRICE_LIMIT": "16",
    "OFF_TICK": "18",
}
_CANCEL_REASONS = {"TOO_LATE": "0", "UNKNOWN_ORDER": "1", "DUPLICATE_ID": "6", "PRICE_LIMIT": "8", "OFF_TICK": "18"}
_ABOUT_PRICES = ("OFF_TICK", "PRICE_LIMIT", "TAS_RANGE")
_NOT_ON_A_LEG = (48, 22, 167, 200, 201, 202, 99, 111, 210, 1138, 110)
# A pending report is no event of the engine's, so its ExecID is its answer's and this much more.
PENDING_ID_OFFSET = 10**12
transact_time = lru_cache(4)(formats.timestamp)


@lru_cache(16)
def trade_date(day: object) -> str:
    return f"{day:%Y%m%d}"


def as_told(dialect: Dialect, event: Execution, events: list[Event]) -> Iterator[tuple[Execution, str]]:
    """The reports that a dialect has for one of an input's `events`, each with its kind."""
    if (kind := dialect.pending.get(event.kind)) and (event.kind == "new" or event.original_id):
        yield _pending(event), kind
    unsent = dialect.unsent
    if event.kind == "new" and ("new-before-fill" in unsent or "new-before-full-fill" in unsent):
        fills = [each for each in events if type(each) is Execution and each.order_id == event.order_id and each.trade]
        if fills and ("new-before-fill" in unsent or fills[-1].status == "filled"):
            return
    if event.kind not in unsent and not (event.leg is not None and "leg" in unsent):
        yield event, event.kind


def _pending(answer: Execution) -> Execution:
    """The order as it stood before."""
    event = replace(answer, exec_id=answer.exec_id + PENDING_ID_OFFSET, leaves_lots=answer.lots - answer.filled_lots)
    if answer.earlier:
        entry, event.lots, event.price_ticks, event.leaves_lots = answer.earlier
        event.entry = replace(entry, route=answer.entry.route)
    return event


def kinds_of(event: Execution, kind: str) -> tuple[str, ...]:
    """What a dialect's rules can call a report."""
    extent = ("full-fill" if event.status == "filled" else "partial-fill",) * (kind == "fill")
    return kind, *extent, *("leg",) * (event.leg is not None)


def order_fields(
    dialect: Dialect, entry: NewOrder, instrument: Instrument | None, author: Dialect | None = None
) -> Fields:
    """What every report on an order says. `author` is the dialect that it came in, if another session sent it."""
    fields = echo.unpack(entry.echo) if entry.echo else {55: entry.symbol, 54: SIDE_VALUES[entry.side]}
    if author and instrument and not author.names.are_those_of(dialect.names):
        fields = {tag: value for tag, value in fields.items() if tag not in (*NAMING_TAGS, *author.names.tags)}
        fields |= dialect.names.of(instrument) | {99: dialect.names.their_price(instrument.product, entry.stop_price)}
    for role, value in (("account", entry.account), ("link_id", entry.link_id)):
        if value and fields.keys().isdisjoint(dialect.roles[role]):
            fields[dialect.roles[role][0]] = value
    if author:
        fields = {55: NO_SYMBOL, 54: SIDE_VALUES[entry.side]} | _expected(dialect, fields)
    if dialect.rules:
        fields |= {OWN["account"]: entry.account, OWN["trader"]: entry.trader, OWN["firm"]: entry.firm}
    return fields | dialect.own_values(instrument) if instrument else fields


def _expected(dialect: Dialect, fields: Fields) -> Fields:
    """What a session can take of an order that came in another version or dialect."""
    kept: Fields = {}
    for tag, value in fields.items():
        if isinstance(value, list):
            entries = [(each, each if tag in dialect.outliving else _expected(dialect, each)) for each in value]
            kept[tag] = [made for each, made in entries if next(iter(each)) in made] or None
        elif tag < 0 or dialect.expects(tag, value):
            kept[tag] = value
        elif dialect.rules:
            kept[-tag] = value
    return kept


def event_fields(dialect: Dialect, event: Execution, kind: str) -> Fields:
    """What one report says."""
    trade, tick = event.trade, dialect.names.tick(event.instrument.product)
    fields: Fields = {37: event.order_id, 11: event.client_id, 17: event.exec_id}
    fields |= dialect.version.state(event.kind, event.status)
    if kind in PENDING_STATES:
        fields[150] = fields[39] = PENDING_STATES[kind]
    fields |= {38: event.lots, 44: None if event.price_ticks is None else tick.format(event.price_ticks)}
    fields |= {151: event.leaves_lots, 14: event.filled_lots, 6: tick.mean(event.notional_ticks, event.filled_lots)}
    fields |= {60: transact_time(event.time_ns), 41: event.original_id or None, 19: event.ref_exec_id or None}
    fields[58] = str(event.reason) if event.reason else None
    if trade:
        fields |= {32: event.last_lots, 31: tick.format(event.last_ticks), 75: trade_date(trade.day), 527: trade.id}
        fields[442] = "2" if event.leg is not None else "3" if trade.leg_ticks else None
        fields[OWN["aggressor"]] = "Y" if trade.aggressor == event.entry.side else "N"
    return {tag: value for tag, value in fields.items() if value is not None}


def execution_fields(dialect: Dialect, event: Execution, kind: str, author: Dialect | None = None) -> Fields:
    fields = order_fields(dialect, event.entry, event.instrument, author) | event_fields(dialect, event, kind)
    if event.leg is not None:
        leg = event.instrument.legs[event.leg]
        side = leg.side if event.entry.side == "buy" else OPPOSITE[leg.side]
        fields |= dict.fromkeys(_NOT_ON_A_LEG) | dialect.named(leg.instrument) | {54: SIDE_VALUES[side]}
    return fields


def status_fields(dialect: Dialect, order: OrderView, now_ns: int, author: Dialect | None = None) -> Fields:
    """An order as it stands. FIX gives every status report the ExecID 0."""
    state = (order.status, order.lots, order.price_ticks, order.filled_lots, order.leaves_lots, order.notional_ticks)
    event = Execution(now_ns, "new", 0, order.id, order.market.instrument, order.entry, order.client_id, *state)
    return execution_fields(dialect, event, "status", author) | dialect.version.status(ORD_STATUS[order.status])


def explained(dialect: Dialect, refusal: Refusal, symbol: str) -> Refusal:
    """A refusal's text has our prices, so where the session's differ, it says how."""
    scale = dialect.names.their_price(dialect.names.product(symbol), "1") if refusal.code in _ABOUT_PRICES else "1"
    return (
        refusal
        if scale == "1"
        else replace(refusal, text=f"{refusal.text} On this session, multiply these by {scale}.")
    )


def refusal_fields(receiver: Participant, event: OrderRefused, author: Dialect | None = None) -> Fields:
    entry, names = event.entry, receiver.dialect.names
    instrument = None if receiver.dialect.is_plain and not author else names.instrument(entry.symbol)
    fields = order_fields(receiver.dialect, entry, instrument, author) | {11: entry.client_id}
    fields |= {37: NO_ID, 17: event.exec_id, 20: "0", 150: "8", 39: "8", 151: 0, 14: 0, 6: 0}
    price = entry.price if names.are_ours else names.their_price(names.product(entry.symbol), entry.price)
    fields |= {tag: text for tag, text in ((38, entry.quantity), (44, price)) if number(text) is not None}
    refusal = explained(receiver.dialect, event.refusal, entry.symbol)
    return fields | {60: transact_time(event.time_ns)} | order_reason(receiver, refusal)


def order_reason(receiver: Participant, refusal: Refusal) -> Fields:
    reason = receiver.allowed(103, _ORDER_REASONS.get(refusal.code), receiver.dialect.version.other_order_reason)
    return {103: reason, 58: str(refusal)}


def send_change_refusal(owner: Participant, event: ChangeRefused) -> None:
    request, dialect = event.ask, owner.dialect
    said = order_fields(dialect, event.entry, event.instrument) if event.entry else {}
    # Of what reports repeat, this has the account and the dialect's own tags. A rule can name the rest.
    shown = dialect.outliving.union(dialect.roles["account"], OWN.values())
    fields: Fields = {tag if tag in shown else -abs(tag): value for tag, value in said.items()} | {
        37: event.order_id or NO_ID,
        11: request.client_id,
        41: event.original_id or NO_ID,
        39: ORD_STATUS[event.status] if event.status else "8",
        60: transact_time(event.time_ns),
        434: "2" if event.is_replace else "1",
        102: owner.allowed(102, _CANCEL_REASONS.get(event.refusal.code), dialect.version.other_cancel_reason),
    }
    owner.refuse("9", fields, explained(dialect, event.refusal, request.symbol), request.route)


def send_mass_cancel(owner: Participant, event: MassCancelled) -> None:
    command, given = event.command, echo.unpack(event.command.echo)
    fields: Fields = {11: command.client_id, 37: event.id, 1369: event.id, 531: given[530], 533: event.order_count}
    owner.tell("r", {**given, **fields, 60: transact_time(event.time_ns)}, command.route, request=owner.serving)


def send_mass_cancel_refusal(owner: Participant, command: MassCancel, refusal: Refusal) -> None:
    reason = owner.allowed(532, {"UNSUPPORTED": "0", "UNKNOWN_SYMBOL": "1"}.get(refusal.code, "99"))
    fields = {11: command.client_id, 37: NO_ID, 1369: NO_ID, 531: "0", 532: reason}
    owner.refuse("r", {**echo.unpack(command.echo), **fields}, refusal, command.route)
