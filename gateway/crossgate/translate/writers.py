"""Writes the common ExecutionReports and their drop copies quickly, in any dialect.

The plain way builds a report's fields, applies the dialect's rules and follows the layout. Here it is run just once
for each shape of report, with a mark in place of every value that can vary, and what comes out is a template. An
order's own steady values go into that once, and leave a function of the event.
"""

from collections.abc import Callable, Iterator
from datetime import date
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple

from crossgate.fix import msg_types, tags
from crossgate.fix.dictionary.model import Layout, Values
from crossgate.fix.session import SessionId
from crossgate_engine.events import Execution
from crossgate_engine.reference.ticks import Tick

from . import reports
from .dialect import Dialect
from .dialect.echo import BEFORE_BLANKS, blank_tags
from .dialect.rules import OWN
from .participant import Participant
from .reports import trade_date, transact_time
from .templates import MARK, Functions, mark, mark_for

_VALUE = "\ud801"  # round the place of one of an order's values; like `MARK`, it is in none
# The expression for each value of `reports.event_fields` that the kind of report does not settle.
_VARYING = {
    tags.OrderID: "event.order_id",
    tags.ClOrdID: "event.client_id",
    tags.ExecID: "event.exec_id",
    tags.OrderQty: "event.lots",
    tags.Price: "format_price(event.price_ticks)",
    tags.LeavesQty: "event.leaves_lots",
    tags.CumQty: "event.filled_lots",
    tags.AvgPx: "tick.mean(event.notional_ticks, event.filled_lots)",
    tags.TransactTime: "transact_time(event.time_ns)",
    tags.LastQty: "event.last_lots",
    tags.LastPx: "format_price(event.last_ticks)",
    tags.TradeDate: "trade_date(event.trade.day)",
    tags.SecondaryExecID: "event.trade.id",
    tags.OrigClOrdID: "event.original_id",
    tags.Text: "event.reason",
    OWN["date"]: "transact_time(event.time_ns)[:8]",
    OWN["aggressor"]: "('Y' if event.trade.aggressor == event.entry.side else 'N')",
}
# Sizes and prices repeat, so where a dialect leaves these runs of a fill's fields whole, they are looked up.
_AMOUNTS = (tags.OrderQty, tags.Price, tags.LeavesQty, tags.CumQty, tags.AvgPx)
_TRADE = (tags.LastQty, tags.LastPx, tags.TradeDate)
_RUNS = {
    _AMOUNTS: (
        "amounts(tick, event.lots, event.price_ticks, event.leaves_lots, event.filled_lots, event.notional_ticks)"
    ),
    _TRADE: "last(tick, event.last_lots, event.last_ticks, event.trade.day)",
}
_FIRST = (tags.OrderID, tags.ClOrdID, tags.ExecID, tags.ExecTransType, tags.ExecType, tags.OrdStatus)
_LAST = [*_AMOUNTS, tags.TransactTime, *_TRADE, tags.SecondaryExecID]
_LAST += [tags.Account, tags.OrigClOrdID, tags.ClOrdLinkID, tags.Text]
_CROSS_ID = f"\x01{tags.CrossID}="
_MOST_FORMS = 20_000
_OF_THE_ORDER = 8  # how much of a form's key is the same for all of an order's reports


class _Case(NamedTuple):
    """The report that a template is learned from."""

    dialect: Dialect
    to: SessionId
    event: Execution
    kind: str
    author: Dialect | None


def send(receiver: Participant, event: Execution, kind: str, author: Dialect | None = None) -> None:
    """With an `author`, which is the dialect that the order came in, it is a drop copy."""
    entry = event.entry
    echo, blanks = entry.echo, ""
    # Another dialect may take one value of a free text and not the next.
    if BEFORE_BLANKS in echo and author in (None, receiver.dialect):
        echo, _, blanks = echo.partition(BEFORE_BLANKS)
    # All that `reports.order_fields` reads of the order, and then what decides which fields the report has.
    key: tuple[object, ...] = (
        receiver.comp_ids, author and (author, entry.stop_price), entry.symbol, echo or entry.side, entry.account,
        entry.route, entry.trader, entry.link_id, kind, event.status, not event.original_id,
    )  # fmt: skip
    if event.reason or event.cross or event.price_ticks is None or not event.client_id:
        key += not event.reason, not event.cross, event.price_ticks is None, not event.client_id
    write = receiver.dialect.report_forms.get(key)
    if write is None:
        write = _learn_report(_Case(receiver.dialect, receiver.id, event, kind, author), key)
    receiver.send(msg_types.ExecutionReport, write(event, blanks and blanks.split("\x01")))


def plain_body(dialect: Dialect, to: SessionId, event: Execution, kind: str, author: Dialect | None) -> str:
    fields = reports.execution_fields(dialect, event, kind, author) | (reports.COPY if author else {})
    route = "" if author else event.entry.route
    return dialect.render(to, msg_types.ExecutionReport, fields, route, None, reports.kinds_of(event, kind))


def _learn_report(case: _Case, key: tuple[object, ...]) -> Callable[..., str]:
    dialect, to, event, kind, author = case
    of_order, of_report = key[:_OF_THE_ORDER], key[_OF_THE_ORDER:]
    for cache in (dialect.report_forms, dialect.writers):
        if len(cache) >= _MOST_FORMS:
            cache.clear()
    if not _is_common(event):
        dialect.report_forms[key] = plainly = lambda event, _: plain_body(dialect, to, event, kind, author)
        return plainly
    texts, values = dialect.report_forms.get(of_order) or _learn_order(case, of_order)
    pieces = list(texts.get(of_report) or texts.setdefault(of_report, _text(case).split(_VALUE)))
    pieces[1::2] = [values[int(place)] for place in pieces[1::2]]
    tick = dialect.names.tick(event.instrument)
    dialect.report_forms[key] = write = _FUNCTIONS.of("".join(pieces), tick=tick, format_price=tick.format)
    return write


def _is_common(event: Execution) -> bool:
    """It must depend on no more than the key of a report's form."""
    return not (
        event.kind in ("busted", "corrected", "final-price")
        or event.price_ticks is None
        or (event.kind == "fill" and event.instrument.legs)
        or (event.kind == "replaced" and event.reason)
        or (event.cross and _CROSS_ID not in event.entry.echo)
    )


def _learn_order(case: _Case, key: object) -> tuple[dict[object, list[str]], list[str]]:
    """The texts of reports on orders with this one's tags, and its values for them."""
    dialect, values = case.dialect, list[str]()
    shape = _shape(_order_fields(case), values), not case.author
    dialect.report_forms[key] = form = dialect.writers.setdefault(shape, {}), values
    return form


def _order_fields(case: _Case) -> dict[int, Any]:
    """With marks for the blanks of its echo."""
    dialect, to, event, _, author = case
    entry = event.entry
    fields = dialect.envelope(to, "" if author else entry.route)
    fields |= reports.order_fields(dialect, entry, event.instrument, author)
    if BEFORE_BLANKS in entry.echo and author in (None, dialect):
        for index, tag in enumerate(blank_tags(entry.echo)):
            fields |= dict.fromkeys(fields.keys() & {tag, -tag}, mark(f"blanks[{index}]"))
    if dialect.is_plain:
        return {tag: value for tag, value in fields.items() if value not in (None, "")}
    return dialect.theirs(fields, dialect.dictionary.layout(msg_types.ExecutionReport) or {})


def _shape(fields: Values, values: list[str]) -> tuple[Any, ...]:
    """The tags of `fields`, whose values are added to `values` in the same order."""
    shape: list[Any] = []
    for tag, value in fields.items():
        if type(value) is list:
            shape.append((tag, *[_shape(entry, values) for entry in value]))
        elif value is None or MARK in str(value):
            shape.append((tag, value))
        else:
            shape.append(tag)
            values.append(str(value))
    return tuple(shape)


def _marked(fields: Values, places: Iterator[int]) -> dict[int, Any]:
    """With its place in place of each value that `_shape` collects."""
    marked: dict[int, Any] = {}
    for tag, value in fields.items():
        if type(value) is list:
            marked[tag] = [_marked(entry, places) for entry in value]
        elif value is None or MARK in str(value):
            marked[tag] = value
        else:
            marked[tag] = f"{_VALUE}{next(places)}{_VALUE}"
    return marked


def _text(case: _Case) -> str:
    dialect, _, event, kind, author = case
    layout = dialect.dictionary.layout(msg_types.ExecutionReport) or {}
    own = reports.event_fields(dialect, event, kind) | (reports.COPY if author else {})
    fields = _marked(_order_fields(case), count()) | dialect.theirs(own, layout)
    varying = own.keys() & _VARYING.keys() - ({tags.CumQty, tags.AvgPx} if event.status == "new" else set())
    fields |= {
        tag: mark_for(dialect, tag, _VARYING[tag]) for tag, value in own.items() if tag in varying and value != ""
    }
    if author and dialect.is_plain:
        return dialect.dictionary.render(msg_types.ExecutionReport, fields)
    kinds = msg_types.ExecutionReport, *reports.kinds_of(event, kind)
    text = dialect.write(kinds, fields, layout if author else _in_order(layout, fields))
    for run, expression in _RUNS.items() if kind == "fill" else ():
        whole = "".join(f"{tag}={mark(_VARYING[tag])}\x01" for tag in run)
        text = text.replace("\x01" + whole, "\x01" + mark(expression))
    return text


def _in_order(layout: Layout, fields: Values) -> Layout:
    """Ids and state, what the order said, what the dialect adds, and then the amounts."""
    order = (*_FIRST, *(tag for tag in (*fields, *layout) if tag not in _LAST), *_LAST)
    return {tag: layout[tag] for tag in order if tag in layout}


@lru_cache(8192)
def _amounts(tick: Tick, lots: int, price_ticks: int, leaves_lots: int, filled_lots: int, notional_ticks: int) -> str:
    mean = tick.mean(notional_ticks, filled_lots)
    return f"38={lots}\x0144={tick.format(price_ticks)}\x01151={leaves_lots}\x0114={filled_lots}\x016={mean}\x01"


@lru_cache(4096)
def _last(tick: Tick, lots: int, price_ticks: int, day: date) -> str:
    return f"32={lots}\x0131={tick.format(price_ticks)}\x0175={trade_date(day)}\x01"


_FUNCTIONS = Functions(
    "event, blanks", amounts=_amounts, last=_last, transact_time=transact_time, trade_date=trade_date
)
