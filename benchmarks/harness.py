"""What a test costs under the pytest plugin: the first, each later one, and a thousand; against the release."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from .commits import Environment, Times
from .report import Row, scaled

_TESTS = """
import pytest

@pytest.mark.parametrize("number", range({count}))
def test_a_cross(crossgate_exchange, crossgate_client, number):
    crossgate_client.cross("SBH27", 100, "20.00", buyer="FUND", seller="MILL")
    crossgate_exchange.advance(5)
    crossgate_client.expect_fill(Side="buy", LastQty=100)
    crossgate_client.expect_fill(Side="sell", LastQty=100)
"""
# Objects of the exchange are counted, since pytest's own memory grows with each test that it reports.
_CONFTEST = """
import collections, gc, json, os, threading

seconds, held = collections.Counter(), []

def look():
    gc.collect()
    ours = sum(str(type(each).__module__).startswith("crossgate") for each in gc.get_objects())
    pages = int(open("/proc/self/statm").read().split()[1])
    held.append([threading.active_count(), len(os.listdir("/proc/self/fd")), ours, pages * os.sysconf("SC_PAGESIZE")])

def pytest_runtest_logreport(report):
    seconds[report.nodeid] += report.duration

def pytest_runtest_logfinish():
    if len(seconds) in (10, {count}):
        look()

def pytest_sessionfinish(session):
    plugin = session.config.pluginmanager.get_plugin("crossgate").__file__
    json.dump([list(seconds.values()), held, plugin], open("measured.json", "w"))
"""


def _pytest(tests: str, count: int, environment: Environment) -> tuple[float, list[float], list[list[int]]]:
    """The whole process's time, each test's, and what was held after the tenth test and the last."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "test_it.py").write_text(tests.format(count=count))
        (folder / "conftest.py").write_text(_CONFTEST.format(count=count if count > 10 else None))
        started = time.monotonic()
        command = [sys.executable, "-m", "pytest", "-q"]
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        whole_s = time.monotonic() - started
        seconds, held, plugin = json.loads((folder / "measured.json").read_text())
    if not Path(plugin).is_relative_to(environment["PYTHONPATH"].split(os.pathsep)[0]):
        raise RuntimeError(f"pytest took the plugin {plugin}, which is not the one to be measured")
    return whole_s, seconds, held


def _round(count: int, held_by_run: list[Any], environment: Environment) -> dict[str, float]:
    unused_s, alone_s = (_pytest(tests, 1, environment)[0] for tests in ("def test_nothing(): pass", _TESTS))
    _, (first, *later), held = _pytest(_TESTS, count, environment)
    held_by_run.append(held)
    return {"first": first, "later": statistics.median(later), "alone": alone_s, "unused": unused_s}


def measure(scale: float) -> Iterator[Row]:
    count, held_by_run = scaled(1000, scale, least=20), list[Any]()
    times = Times(scaled(5, scale), partial(_round, count, held_by_run))
    yield times.row("first", "First test: exchange, logon, cross, fills", 0.59)
    yield times.row("later", "Each later test, median", 0.43)
    yield times.row("alone", "A whole pytest process with one such test")
    yield times.row("unused", "A whole pytest process with one test that does not use crossgate")
    before, after = held_by_run[0]  # this checkout goes first
    threads, files, objects, memory = (end - start for start, end in zip(before, after, strict=True))
    left = f"{threads} threads, {files} sockets or files, {objects} objects; pytest grew {memory / 1e6:.0f} MB"
    yield Row(f"Left behind by {count:,} tests", "nothing", left, max(threads, files, objects) <= 0)
