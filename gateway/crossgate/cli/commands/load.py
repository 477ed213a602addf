"""`crossgate load`."""

import asyncio
import contextlib
import json
import math
import signal
import ssl
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn
from typer import Option

from crossgate.config.dialects import version_named
from crossgate.fix.dictionary.versions import APPLICATION_IDS, VERSION_NAMES, begin_string_of
from crossgate.load import LoadError, Plan, Tally, drive
from crossgate.load.tally import PERCENTILES
from crossgate.server.server import run
from crossgate_engine.reference.ticks import number

from ..options import fail

_DEFAULT_SECONDS = 5
_IN_FLIGHT_AT_A_RATE = 100_000  # so high that a slow exchange shows as latency, and does not slow the sending
_BUSY_DRIVER = 0.9
_VERSIONS = ", ".join(VERSION_NAMES)


class Pattern(StrEnum):
    TRADE = "trade"
    REST = "rest"
    DESK = "desk"


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter(f"{value:g} is not a number above zero.")
    return value


def _field(value: str | None) -> str | None:
    if value is not None and not (value and value.isprintable()):
        raise typer.BadParameter("It cannot be empty or hold a control character.")
    return value


def command(
    host: Annotated[str, Option(metavar="ADDRESS", callback=_field, help="Where the exchange runs.")] = "127.0.0.1",
    fix_port: Annotated[int, Option(envvar="CROSSGATE_FIX_PORT", min=1, max=65535, metavar="PORT")] = 9878,
    orders: Annotated[int | None, Option(min=1, metavar="N", help="Stop after this many orders.")] = None,
    seconds: Annotated[
        float | None, Option(callback=_positive, metavar="N", help="Stop after this long. Default: 5, or --orders.")
    ] = None,
    rate: Annotated[
        float | None, Option(callback=_positive, metavar="N", help="Orders a second, in all. Default: flat out.")
    ] = None,
    in_flight: Annotated[
        int | None,
        Option(min=1, metavar="N", help="Unanswered orders a session; 1 times round trips. Default: 500, or --rate."),
    ] = None,
    sessions: Annotated[int, Option(min=1, max=5000, metavar="N", help="With more than one, each is numbered.")] = 1,
    pattern: Annotated[
        Pattern,
        Option(case_sensitive=False, help="Buys and sells that trade, buys that rest, or a desk's mix of requests."),
    ] = Pattern.TRADE,
    symbol: Annotated[
        str | None, Option(callback=_field, help="A desk takes several, with commas. Default: the first sugar futures.")
    ] = None,
    price: Annotated[str | None, Option(help="Needed with --symbol. Default: 20.00.")] = None,
    tick: Annotated[
        str | None, Option(metavar="STEP", help="Between a desk's prices. Needed with --symbol. Default: 0.01.")
    ] = None,
    fix_version: Annotated[str, Option(metavar="V", help=f"{_VERSIONS}.")] = "FIX.4.4",
    client: Annotated[str, Option(metavar="COMPID", callback=_field, help="SenderCompID(49).")] = "LOAD",
    exchange: Annotated[str, Option(metavar="COMPID", callback=_field, help="TargetCompID(56).")] = "CROSSGATE",
    password: Annotated[str | None, Option(envvar="CROSSGATE_PASSWORD", callback=_field)] = None,
    tls_ca: Annotated[Path | None, Option(metavar="FILE", help="Use TLS, and trust this PEM certificate.")] = None,
    timeout: Annotated[
        float, Option(callback=_positive, metavar="SECONDS", help="Give up if no answer comes for this long.")
    ] = 10,
    as_json: Annotated[bool, Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Send orders to a running exchange, and report its rate and latency."""
    if not (version := version_named(fix_version)):
        fail(f"--fix-version: {fix_version} is not one of {_VERSIONS}.")
    if symbol and price is None:
        fail(f"--price: give one that suits {symbol}.")
    if price is not None and number(price) is None:
        fail(f"--price: {price!r} is not a decimal number, such as 20.00.")
    symbols = _desks_books(symbol, tick) if pattern is Pattern.DESK else (symbol,) if symbol else ()
    if tick is not None and pattern is not Pattern.DESK:
        fail("--tick: only --pattern desk has more than one price.")
    plan = Plan(
        fix_port,
        host,
        orders=orders,
        seconds=seconds or (None if orders else _DEFAULT_SECONDS),
        rate=rate,
        in_flight=in_flight or (_IN_FLIGHT_AT_A_RATE if rate else Plan.in_flight),
        clients=(client,) if sessions == 1 else tuple(f"{client}{index + 1}" for index in range(sessions)),
        exchange=exchange,
        begin_string=begin_string_of(version),
        application_id=APPLICATION_IDS.get(version, Plan.application_id),
        password=password or "",
        tls=_trusting(tls_ca) if tls_ca else None,
        symbols=symbols,
        price=price or Plan.price,
        tick=tick or Plan.tick,
        pattern=pattern.value,
        timeout_s=timeout,
    )
    try:
        tally = run(_drive_with_progress(plan))
    except LoadError as error:
        fail(error, 1)
    print(json.dumps(tally.as_json(), indent=2) if as_json else _summary(tally))
    if tally.refused:
        fail(f"{tally.refused:,} orders were refused, the first with {tally.first_refusal}", 1)


def _desks_books(symbol: str | None, tick: str | None) -> tuple[str, ...]:
    if symbol and tick is None:
        fail(f"--tick: give the step between the prices of {symbol}.")
    if tick is not None and (number(tick) or 0) <= 0:
        fail(f"--tick: {tick!r} is not a decimal number above zero, such as 0.05.")
    symbols = tuple(each.strip() for each in symbol.split(",")) if symbol else ()
    if "" in symbols or len(set(symbols)) < len(symbols):
        fail(f"--symbol: name each book once, with one comma between them, not {symbol!r}.")
    return symbols


def _trusting(path: Path) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=path)
    except OSError as error:
        fail(f"--tls-ca: {path} must hold PEM certificates: {error.strerror}")


async def _drive_with_progress(plan: Plan) -> Tally:
    console, stop = Console(stderr=True), asyncio.Event()
    with contextlib.suppress(NotImplementedError):  # Windows
        for each in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(each, stop.set)
    columns = BarColumn(), TextColumn("{task.description}"), TimeRemainingColumn()
    # With no thread of its own, the display cannot take the interpreter from a session that is being timed.
    with Progress(
        *columns, console=console, transient=True, auto_refresh=False, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("logging on", total=1)

        def show(tally: Tally) -> None:
            done = max(tally.orders / (plan.orders or math.inf), tally.seconds / (plan.seconds or math.inf))
            text = f"{tally.orders:,} orders, {tally.orders_per_second:,.0f} a second"
            bar.update(task, completed=done, description=text, refresh=True)

        return await drive(plan, show, stop)


def _summary(tally: Tally) -> str:
    marks = {f"p{each}": float(each) for each in PERCENTILES} | {"max": 100}
    busy = "; it may be the limit, so run several" if tally.driver_cpu_share > _BUSY_DRIVER else ""
    lines = {
        "Orders": f"{tally.orders:,} in {tally.symbol} over {tally.seconds:.2f} s, with {tally.reports:,} reports",
        "Rate": f"{tally.orders_per_second:,.0f} orders a second",
        "Latency, ms": "  ".join(f"{name} {tally.latency_us(mark) / 1000:.3f}" for name, mark in marks.items()),
        "Driver": f"{tally.driver_cpu_share:.0%} of one core{busy}",
    }
    if tally.changes_refused:
        lines["Refused"] = f"{tally.changes_refused:,} cancels and replaces, whose orders had traded or been refused"
    return "\n".join(f"{name:<13}{text}" for name, text in lines.items())
