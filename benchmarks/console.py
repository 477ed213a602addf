"""What an open console costs a flooded exchange, and how the page itself bears the flood. Needs Chromium."""

import http.client
import json
import shutil
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from statistics import median
from typing import Any

from .processes import Acceptor, exchange
from .report import Row, scaled

VIEWS = ("market", "sessions", "orders")
_MEGABYTE = 2**20
# Notes the longest that the page kept a timer waiting, which is how long a key or a click would have waited.
_WATCH_STALLS = """
    window.longestStall = 0;
    let last = performance.now();
    setInterval(() => {
        window.longestStall = Math.max(window.longestStall, performance.now() - last - 50);
        last = performance.now();
    }, 50);
"""


@dataclass
class Vitals:
    longest_stall_ms: float
    heap_bytes: int  # after a garbage collection
    elements: int


class Console:
    """A real console in headless Chromium. It stays at work while the caller does something else."""

    def __init__(self, page: Any, url: str) -> None:
        self._page, self._url = page, url

    def show(self, view: str) -> None:
        self._page.goto(f"{self._url}#{view}")
        self._page.locator("main tbody").first.wait_for()
        self._page.evaluate("() => { window.longestStall = 0 }")

    def leave(self) -> None:
        self._page.goto("about:blank")

    def vitals(self) -> Vitals:
        stall_ms = self._page.evaluate("() => window.longestStall")
        tools = self._page.context.new_cdp_session(self._page)
        tools.send("HeapProfiler.collectGarbage")
        heap_bytes = tools.send("Runtime.getHeapUsage")["usedSize"]
        tools.detach()
        return Vitals(stall_ms, heap_bytes, self._page.locator("*").count())


@contextmanager
def open_console(url: str) -> Iterator[Console]:
    from playwright.sync_api import sync_playwright

    if not (path := shutil.which("chromium")):
        raise RuntimeError("The console's benchmark needs chromium on the PATH.")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=path).new_page()
        page.add_init_script(_WATCH_STALLS)
        yield Console(page, url)


def _rates(acceptor: Acceptor, seconds: float) -> tuple[float, float]:
    """The exchange's events for each second of wall time, and for each second of its own CPU."""

    def read() -> tuple[int, float, float]:
        with closing(http.client.HTTPConnection("127.0.0.1", acceptor.http_port)) as connection:
            connection.request("GET", "/v1/events?limit=1&latest=true")
            return json.load(connection.getresponse())["last"], time.monotonic(), acceptor.cpu_seconds

    before = read()
    time.sleep(seconds)
    events, wall_s, cpu_s = (now - then for now, then in zip(read(), before, strict=True))
    return events / wall_s, events / cpu_s


def measure(scale: float) -> Iterator[Row]:
    # Each open spell is compared with the closed ones on either side, so that drift falls on both.
    seconds, kept = max(0.3, 4 * scale), []
    with exchange() as acceptor, open_console(f"http://127.0.0.1:{acceptor.http_port}/") as console, acceptor.flood():
        time.sleep(seconds)  # for the histories to fill, as they make each look dearer

        def settled_rates() -> tuple[float, float]:
            time.sleep(seconds / 2)  # a browser that is loading or dropping a page slows the other core
            return _rates(acceptor, seconds / 2)

        before = settled_rates()
        for view in (VIEWS * 3)[: scaled(3 * len(VIEWS), scale)]:
            console.show(view)
            shown = settled_rates()
            console.leave()
            after = settled_rates()
            kept.append([2 * rate / (one + other) for rate, one, other in zip(shown, before, after, strict=True)])
            before = after
        console.show("market")
        early = console.vitals()
        time.sleep(2 * seconds)
        late = console.vitals()
    # If the range takes in zero, the median is noise.
    wall, cpu = ([1 - share for share in each] for each in zip(*kept, strict=True))
    costs = [f"{median(each):.0%} ({min(each):.0%} to {max(each):.0%})" for each in (wall, cpu)]
    yield Row(
        "Throughput that an open console costs a flooded exchange (median of its busiest views)",
        "under 10%",
        f"{costs[0]} with the browser on the same cores; {costs[1]} by the exchange's own CPU time",
        median(wall) < 0.1,
    )
    stall = f"{late.longest_stall_ms:.0f} ms"
    yield Row("The page's longest stall in the flood", "under 200 ms", stall, late.longest_stall_ms < 200)
    heaps = f"{early.heap_bytes / _MEGABYTE:.1f} MB, then {late.heap_bytes / _MEGABYTE:.1f} MB"
    yield Row(
        f"The page's heap, over {2 * seconds:g} s of the flood",
        "grows under 1 MB",
        f"{heaps}; {late.elements} elements",
        late.heap_bytes - early.heap_bytes < _MEGABYTE,
    )
