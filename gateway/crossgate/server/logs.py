"""The log of what happened and why."""

import logging
import sys
from collections.abc import Iterable
from datetime import datetime
from typing import Any, Protocol, TextIO

from crossgate.config.schema import ServerConfig
from crossgate_engine import events as e
from crossgate_engine.reference.calendar import time_text

from .log_stream import LogStream


class Log(Protocol):
    """The part of a structlog logger that is used."""

    def debug(self, event: str, /, **values: Any) -> object: ...
    def info(self, event: str, /, **values: Any) -> object: ...
    def warning(self, event: str, /, **values: Any) -> object: ...
    def error(self, event: str, /, **values: Any) -> object: ...
    def exception(self, event: str, /, **values: Any) -> object: ...


def make_log(config: ServerConfig, stream: TextIO | None = None, at: datetime | None = None) -> Log:
    """A logger of its own, so that a host program's structlog set-up is left alone. `at` stands in for the time."""
    import structlog  # it is slow to import, and a test that passes does without it

    stream = stream or sys.stderr
    renderer: Any = structlog.processors.JSONRenderer()
    if config.log_format == "console":
        plain = structlog.dev.plain_traceback
        # repr() keeps a client's control characters out of the terminal.
        renderer = structlog.dev.ConsoleRenderer(
            colors=stream.isatty(), sort_keys=False, repr_native_str=True, exception_formatter=plain, pad_event_to=20
        )
    steps: list[Any] = [structlog.processors.add_log_level, structlog.processors.TimeStamper("iso")]
    steps += [lambda _, __, line: line | {"timestamp": f"{at:%Y-%m-%dT%H:%M:%S.%fZ}"}] if at else []
    steps += [structlog.processors.format_exc_info] if config.log_format == "json" else []
    level = structlog.make_filtering_bound_logger(getattr(logging, config.log_level.upper()))
    log: Log = structlog.wrap_logger(LogStream(stream), [*steps, renderer], level, dict).bind()
    return log


def problem_of(log: Log) -> str:
    """Why its lines are being lost, if they are."""
    stream = getattr(log, "_logger", None)
    return stream.problem if isinstance(stream, LogStream) else ""


def log_events(log: Log, events: Iterable[e.Event]) -> None:
    """Refusals, findings and what the exchange did unasked. Ordinary orders and fills are in the message log."""
    for event in events:
        if type(event) is e.Execution:
            if event.reason:
                log.debug("order cancelled", session=event.entry.owner, id=event.client_id, why=str(event.reason))
        elif type(event) is not e.Traded or event.kind != "new":
            _log_event(log, event)


def _log_event(log: Log, event: e.Event) -> None:
    match event:
        case e.OrderRefused(entry=entry):
            log.info("order refused", session=entry.owner, id=entry.client_id, why=str(event.refusal))
        case e.ChangeRefused(ask=ask):
            log.info("change refused", session=ask.owner, id=ask.client_id, why=str(event.refusal))
        case e.CommandRefused():
            log.info("request refused", request=type(event.command).__name__, why=str(event.refusal))
        case e.ResendIgnored():
            log.info("resend ignored", session=event.owner, id=event.client_id, why="It was answered before.")
        case e.Finding():
            log.warning(
                "conduct finding", code=event.code, kind=event.kind, firm=event.firm, why=event.text, rule=event.rule
            )
        case e.CrossChanged(cross=cross):
            symbol, due = cross.instrument.symbol, time_text(cross.activates_ns)
            log.info(f"cross {event.state}", session=cross.buy.owner, id=cross.client_id, symbol=symbol, due=due)
        case e.Traded():
            log.info(
                f"trade {event.kind}",
                trade=event.trade.id,
                price=event.trade.instrument.tick.format(event.trade.booked_ticks),
            )
        case e.Settled(instrument=instrument):
            log.info(
                "settled",
                symbol=instrument.symbol,
                day=str(event.day),
                price=instrument.tick.format(event.price_ticks),
            )
        case e.MarketStateChanged():
            log.info(f"market {event.state}", symbol=event.instrument.symbol)
        case e.HoldChanged(instrument=instrument, band=band) if band and band.is_hold:
            low, high = map(instrument.tick.format, (band.low_ticks, band.high_ticks))
            log.info("hold started", symbol=instrument.symbol, low=low, high=high, until=time_text(band.ends_ns))
        case e.HoldChanged():
            log.info("hold ended", symbol=event.instrument.symbol)
        case e.KillSwitchChanged():
            log.info(f"kill switch {'on' if event.is_on else 'off'}", firm=event.firm)
