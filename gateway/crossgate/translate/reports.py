"""ExecutionReports and the other answers about orders."""

from datetime import date
from functools import cache, lru_cache

from crossgate.fix import formats
from crossgate.fix.dictionary import stock_dictionary
from crossgate.fix.message import split_fields
from crossgate_engine.commands import MassCancel, NewOrder
from crossgate_engine.events import ChangeRefused, Execution, ExecutionKind, MassCancelled, OrderRefused
from crossgate_engine.instruments import OPPOSITE
from crossgate_engine.orders import Order, Status
from crossgate_engine.refusals import Refusal
from crossgate_engine.ticks import Tick, number

from .participant import Participant
from .versions import NO_SYMBOL, ORD_STATUS, SIDE_VALUES, Version

Fields = dict[int, str | int | None]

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
_NOT_ON_A_LEG = (48, 22, 167, 200, 201, 202, 99, 111, 210, 1138, 110)
transact_time = lru_cache(4)(formats.timestamp)


@cache
def _state(version: Version, kind: ExecutionKind, status: Status) -> str:
    return "".join(f"{tag}={value}\x01" for tag, value in version.state(kind, status).items())


def send_execution(owner: Participant, event: Execution) -> None:
    """The common reports are written directly; a test holds that to `execution_fields`."""
    order, entry, trade = event.order, event.entry, event.trade
    if event.ref_exec_id or event.price_ticks is None or (trade and trade.leg_ticks):
        return owner.tell("8", execution_fields(owner.version, event), entry.route)
    tick, version = order.market.tick, owner.version
    amounts = _amounts(tick, event.lots, event.price_ticks, event.leaves_lots, event.filled_lots, event.notional_ticks)
    body = (
        f"37={order.id}\x0111={event.client_id}\x0117={event.exec_id}\x01{_state(version, event.kind, event.status)}"
        f"{entry.echo}{amounts}60={transact_time(event.time_ns)}\x01"
    )
    if trade:
        body += _last(tick, event.last_lots, event.last_ticks, trade.day)
        if version.exec_trans_types is None:
            body += f"527={trade.id}\x01"
    if entry.account:
        body += f"1={entry.account}\x01"
    if event.original_id:
        body += f"41={event.original_id}\x01"
    if entry.link_id:
        body += f"583={entry.link_id}\x01"
    if event.reason:
        body += f"58={event.reason}\x01"
    owner.send("8", body, entry.route)


# Sizes and prices repeat, and finding these pieces takes a quarter of the time that writing them does.
@lru_cache(8192)
def _amounts(tick: Tick, lots: int, price_ticks: int, leaves_lots: int, filled_lots: int, notional_ticks: int) -> str:
    mean = tick.mean(notional_ticks, filled_lots)
    return f"38={lots}\x0144={tick.format(price_ticks)}\x01151={leaves_lots}\x0114={filled_lots}\x016={mean}\x01"


@lru_cache(4096)
def _last(tick: Tick, lots: int, price_ticks: int, day: date) -> str:
    return f"32={lots}\x0131={tick.format(price_ticks)}\x0175={_trade_date(day)}\x01"


@lru_cache(16)
def _trade_date(day: object) -> str:
    return f"{day:%Y%m%d}"


def _entry_fields(entry: NewOrder) -> Fields:
    echo = split_fields(entry.echo) if entry.echo else {55: entry.symbol, 54: SIDE_VALUES[entry.side]}
    return {**echo, 11: entry.client_id, 1: entry.account, 583: entry.link_id}


def execution_fields(version: Version, event: Execution) -> Fields:
    order, trade, tick = event.order, event.trade, event.order.market.tick
    fields = _entry_fields(event.entry) | version.state(event.kind, event.status)
    fields |= {
        37: order.id,
        11: event.client_id,
        41: event.original_id,
        17: event.exec_id,
        19: event.ref_exec_id or None,
    }
    fields |= {38: event.lots, 44: None if event.price_ticks is None else tick.format(event.price_ticks)}
    fields |= {151: event.leaves_lots, 14: event.filled_lots, 6: tick.mean(event.notional_ticks, event.filled_lots)}
    fields |= {60: transact_time(event.time_ns), 58: str(event.reason) if event.reason else None}
    if trade:
        fields |= {32: event.last_lots, 31: tick.format(event.last_ticks), 75: _trade_date(trade.day), 527: trade.id}
        fields[442] = "2" if event.leg is not None else "3" if trade.leg_ticks else None
    if event.leg is not None:
        leg = order.market.instrument.legs[event.leg]
        side = leg.side if order.side == "buy" else OPPOSITE[leg.side]
        fields |= dict.fromkeys(_NOT_ON_A_LEG) | {55: leg.instrument.symbol, 54: SIDE_VALUES[side]}
    return fields


def status_fields(version: Version, order: Order, now_ns: int) -> Fields:
    """An order as it stands. FIX gives every status report the ExecID 0."""
    state = (order.status, order.lots, order.price_ticks, order.filled_lots, order.leaves_lots, order.notional_ticks)
    fields = execution_fields(version, Execution(now_ns, "new", 0, order, order.entry, order.client_id, *state))
    return fields | status_of(version, ORD_STATUS[order.status])


def status_of(version: Version, ord_status: str) -> Fields:
    return {39: ord_status, 20: "3", 150: "I" if version.exec_trans_types is None else ord_status}


def refusal_fields(receiver: Participant, event: OrderRefused) -> Fields:
    entry, fields = event.entry, _entry_fields(event.entry)
    fields |= {37: NO_ID, 17: event.exec_id, 20: "0", 150: "8", 39: "8", 151: 0, 14: 0, 6: 0}
    fields |= {tag: text for tag, text in ((38, entry.quantity), (44, entry.price)) if number(text) is not None}
    return fields | {60: transact_time(event.time_ns)} | order_reason(receiver, event.refusal)


def order_reason(receiver: Participant, refusal: Refusal) -> Fields:
    reason = receiver.allowed(103, _ORDER_REASONS.get(refusal.code), receiver.version.other_order_reason)
    return {103: reason, 58: str(refusal)}


def for_another_session(receiver: Participant, fields: Fields, entry: NewOrder) -> Fields:
    """A report's fields for a session that did not send the order, and may be on another version."""
    stock = stock_dictionary(receiver.id.begin_string)
    kept = {tag: value for tag, value in fields.items() if value is not None and stock.allows(tag, str(value))}
    return {55: NO_SYMBOL, 54: SIDE_VALUES[entry.side], **kept}


def send_change_refusal(owner: Participant, event: ChangeRefused) -> None:
    request = event.ask
    fields: Fields = {
        37: event.order.id if event.order else NO_ID,
        11: request.client_id,
        41: event.original_id or NO_ID,
        39: ORD_STATUS[event.status] if event.status else "8",
        1: event.order.entry.account if event.order else None,
        60: transact_time(event.time_ns),
        434: "2" if event.is_replace else "1",
        102: owner.allowed(102, _CANCEL_REASONS.get(event.refusal.code), owner.version.other_cancel_reason),
        58: str(event.refusal),
    }
    owner.tell("9", fields, request.route)


def send_mass_cancel(owner: Participant, event: MassCancelled) -> None:
    command, echo = event.command, split_fields(event.command.echo)
    fields: Fields = {11: command.client_id, 37: event.id, 1369: event.id, 531: echo[530], 533: len(event.orders)}
    owner.tell("r", {**echo, **fields, 60: transact_time(event.time_ns)}, command.route)


def send_mass_cancel_refusal(owner: Participant, command: MassCancel, refusal: Refusal) -> None:
    reason = {"UNSUPPORTED": "0", "UNKNOWN_SYMBOL": "1"}.get(refusal.code, "99")
    fields = {11: command.client_id, 37: NO_ID, 1369: NO_ID, 531: "0", 532: reason, 58: str(refusal)}
    owner.tell("r", {**split_fields(command.echo), **fields}, command.route)
