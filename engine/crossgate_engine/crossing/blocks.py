"""Blocks, EFPs, EFSs and EFRs: trades that are agreed off the book, and only reported to the exchange."""

from .. import surveillance
from ..book import trades
from ..commands import ReportBlock
from ..conduct.blocks import reported_in_time, too_small
from ..conduct.sides import different_owners
from ..exchange import Exchange
from ..reference import timetable
from ..reference.calendar import EARLIEST_NS, SECOND_NS, moment_text, time_text
from ..reference.catalogue import TAS_RULE
from ..refusals import Refusal, quote
from ..state.records import Market, Order


def report_key(command: ReportBlock) -> str:
    """Its id is apart from orders' ids, which hold no SOH."""
    return f"AE\x01{command.client_id}"


def check_form(exchange: Exchange, command: ReportBlock) -> Refusal | None:
    """Looks at a block as it was sent, before its instrument, quantities and prices are read."""
    sides = command.sides
    if sorted(side.side for side in sides) != ["buy", "sell"]:
        return Refusal("CROSS_SIDES", "A block has exactly one buy side and one sell side.")
    if any(side.order_type != "limit" or side.has_reserve for side in sides):
        return Refusal("UNSUPPORTED", "A block trades whole, at one price; send it with a limit price and no reserve.")
    if report_key(command) in exchange.index.client_ids[command.owner]:
        return Refusal("DUPLICATE_ID", f"The block id {quote(command.client_id)} is taken today; use a new one.")
    return None


def check(exchange: Exchange, command: ReportBlock, first: Order, second: Order) -> Refusal | None:
    """The last word on its two sides, whose terms are valid."""
    instrument, executed_ns = first.market.instrument, _executed_ns(exchange, command)
    orders, sides = (first, second), (first.entry, second.entry)
    return (
        too_small(instrument.product, first.entry.block_type, first.lots)
        or _check_dates(exchange, command, first.market)
        or surveillance.enforce(exchange, orders, reported_in_time(instrument, sides, executed_ns, exchange.now_ns))
        or surveillance.enforce(exchange, orders, different_owners(*sides))
    )


def _check_dates(exchange: Exchange, command: ReportBlock, market: Market) -> Refusal | None:
    product, now = market.instrument.product, moment_text(exchange.now_ns)
    if (command.executed_ns or 0) >= exchange.now_ns + SECOND_NS:  # less is two clocks that differ
        return Refusal("BAD_DATE", f"The time of execution is in the future; market time is {now}.")
    if (executed_ns := _executed_ns(exchange, command)) < EARLIEST_NS:
        return Refusal("BAD_DATE", f"The time of execution is before the year 2000; market time is {now}.")
    executed_day = timetable.date_at(product, executed_ns, exchange.settings.exchange_hours)
    if market.is_tas and executed_day < market.today:
        return Refusal("TAS_CLOSED", f"It was executed on {executed_day}, and TAS is now for {market.today}.", TAS_RULE)
    # An OMS may know only the calendar's date, at the venue or in UTC.
    local_day = timetable.date_at(product, executed_ns, exchange_hours=False)
    days = market.today, executed_day, local_day, time_text(executed_ns)[:10]
    if command.trade_date not in ("", *map(str, days)):
        text = f"The trade date {command.trade_date} is neither {market.today} nor the day of its execution."
        return Refusal("BAD_DATE", text)
    return None


def _executed_ns(exchange: Exchange, command: ReportBlock) -> int:
    return exchange.now_ns if command.executed_ns is None else min(command.executed_ns, exchange.now_ns)


def accept(exchange: Exchange, command: ReportBlock, first: Order, second: Order) -> None:
    """It is booked, and has no effect on the market."""
    for order in (first, second):
        exchange.register(order)
        exchange.report("new", order)
    assert first.price_ticks is not None and first.entry.block_type
    terms = first.price_ticks, first.lots, first.entry.block_type, _executed_ns(exchange, command)
    trades.book(exchange, first, second, *terms)
    exchange.index.take_request_id(first.entry.owner, report_key(command), first)
