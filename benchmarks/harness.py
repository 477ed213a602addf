"""What a test costs under the pytest plugin: the first, each later one, and a thousand."""

import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .report import Row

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

def pytest_sessionfinish():
    json.dump([list(seconds.values()), held], open("measured.json", "w"))
"""


def measure(scale: float) -> Iterator[Row]:
    count = max(20, int(1000 * scale))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "test_cross.py").write_text(_TESTS.format(count=count))
        (folder / "conftest.py").write_text(_CONFTEST.format(count=count))
        subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=folder, check=True, capture_output=True)
        (first, *later), (before, after) = json.loads((folder / "measured.json").read_text())
    median_ms = statistics.median(later) * 1000
    threads, files, objects, memory = (end - start for start, end in zip(before, after, strict=True))
    yield Row("First test: exchange, logon, cross, fills", "under 1.5 s", f"{first:.2f} s", first < 1.5)
    yield Row("Each later test, median", "under 30 ms", f"{median_ms:.1f} ms", median_ms < 30)
    left = f"{threads} threads, {files} sockets or files, {objects} objects; pytest grew {memory / 1e6:.0f} MB"
    yield Row(f"Left behind by {count:,} tests", "nothing", left, max(threads, files, objects) <= 0)
