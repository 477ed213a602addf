"""Launch to first logon, what the catalogue adds to it, and a year's jump of the clock."""

import compileall
import time
from collections.abc import Iterator
from statistics import median

import crossgate
import crossgate_engine
from crossgate.config import engine_settings, parse
from crossgate.config.builtin import builtin
from crossgate_engine.commands import DefineInstrument
from crossgate_engine.engine import Engine
from crossgate_engine.reference import catalogue
from crossgate_engine.reference.calendar import DAY_NS

from .probe import Probe
from .processes import START_NS, launch
from .report import Row, scaled


def _logon_s() -> float:
    started = time.monotonic()
    with launch() as x:
        Probe(x.fix_port)
        return time.monotonic() - started


def _catalogue_ms() -> float:
    """Reading, checking and converting every built-in product and rulebook."""
    builtin.cache_clear()
    started = time.monotonic()
    engine_settings(parse({}))
    return (time.monotonic() - started) * 1000


def _year_row() -> Row:
    engine = Engine(engine_settings(parse({"market": {"hours": "exchange"}})), START_NS)
    products = engine.settings.products.values()
    for product in products:
        listed = catalogue.listing(product, engine.trading_date(product))
        *_, furthest = (each for each in listed if each.kind == "future")
        engine.apply(DefineInstrument(furthest.symbol), START_NS)
    started = time.monotonic()
    events = engine.advance(START_NS + 365 * DAY_NS)
    taken_s = time.monotonic() - started
    what = f"A year's jump of the clock, with exchange hours and all {len(products)} products in use"
    return Row(what, "under 2 s", f"{taken_s:.2f} s, for {len(events):,} events", taken_s < 2)


def measure(scale: float) -> Iterator[Row]:
    for package in (crossgate, crossgate_engine):
        compileall.compile_dir(package.__path__[0], quiet=1)  # as installing does
    logon_s = median(_logon_s() for _ in range(scaled(7, scale)))
    yield Row("Launch to first logon, median", "under 0.7 s", f"{logon_s:.2f} s", logon_s < 0.7)
    catalogue_ms = _catalogue_ms()
    yield Row("The catalogue's share of start-up", "under 100 ms", f"{catalogue_ms:.0f} ms", catalogue_ms < 100)
    yield _year_row()
