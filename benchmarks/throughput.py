"""Requests a second and one order's round trip, for crossgate and for a QuickFIX C++ acceptor in turn."""

import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from typing import NamedTuple

from . import watchers
from .processes import CROSSGATE, Acceptor, exchange, other_acceptor
from .report import Row, scaled

_WARM_UP, _TIMED = 20_000, 120_000  # requests


class _Load(NamedTuple):
    what: str
    pattern: str
    least: float  # times the peer
    is_watched: bool = False
    on_disk: bool = False


_LOADS = (
    _Load("plain", "trade", 1.25),
    _Load("desk", "desk", 1.0),
    _Load("watched", "desk", 1.0, is_watched=True),
    _Load("plain with `--data-dir`, against the peer's file store", "trade", 1.5, on_disk=True),
)


def _build_peer(folder: Path) -> None:
    if not shutil.which("g++"):
        raise SystemExit("The peer needs g++ and QuickFIX: apt-get install g++ libquickfix-dev")
    source = Path(__file__).with_name("peer.cpp")
    flags = ["-std=c++14", "-O2", "-Wno-deprecated", "-lquickfix", "-lpthread"]
    if subprocess.run(["g++", source, "-o", folder / "peer", *flags]).returncode:
        raise SystemExit("The peer did not build. It needs QuickFIX 1.15: apt-get install libquickfix-dev")
    with (folder / "FIX44.xml").open("wb") as file:
        subprocess.run([*CROSSGATE, "dictionary", "--version", "FIX.4.4"], stdout=file, check=True)


@contextmanager
def _start(name: str, built: Path, on_disk: bool = False, config: str = "") -> Iterator[Acceptor]:
    """Each run has a new process and an empty store."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as store:
        if name == "crossgate":
            started = exchange(*["--data-dir", store] * on_disk, config=config)
        elif name == "peer":
            with socket.create_server(("127.0.0.1", 0)) as free:
                port = free.getsockname()[1]
            started = other_acceptor(built / "peer", port, built / "FIX44.xml", *[store] * on_disk)
        else:
            started = other_acceptor(sys.executable, "-m", "benchmarks.canned")
        with started as acceptor:
            yield acceptor


def _run(name: str, built: Path, load: _Load, scale: float) -> tuple[float, object]:
    """Requests a second, and what was reported."""
    with ExitStack() as stack:
        acceptor = stack.enter_context(_start(name, built, load.on_disk, watchers.CONFIG * load.is_watched))
        watching = stack.enter_context(watchers.watching(acceptor.fix_port)) if load.is_watched else None
        _, tally = (acceptor.load(orders=scaled(each, scale, 100), pattern=load.pattern) for each in (_WARM_UP, _TIMED))
    if tally.changes_refused or not tally.fills:
        raise RuntimeError(f"{name} gave {tally.fills} fills, and refused {tally.changes_refused} changes")
    told = watchers.told(*watching) if watching else ()
    if not all(told):
        raise RuntimeError(f"{name} sent a watcher nothing")
    return tally.orders_per_second, (tally.reports, tally.fills, told)


def _compare(load: _Load, built: Path, scale: float) -> tuple[Row, float]:
    """The row, and the faster one's rate."""
    rates: dict[str, list[float]] = {"crossgate": [], "peer": []}
    for turn in range(scaled(5, scale)):
        runs = {name: _run(name, built, load, scale) for name in sorted(rates, reverse=bool(turn % 2))}
        if runs["crossgate"][1] != runs["peer"][1]:
            raise RuntimeError(f"crossgate and the peer did not report the same: {load.what}")
        for name, (rate, _) in runs.items():
            rates[name].append(rate)
    ours, theirs = rates.values()
    ratio = median(ours) / median(theirs)
    result = f"{ratio:.2f} times: {_spread(ours)} against {_spread(theirs)}"
    row = Row(f"Requests a second: {load.what}", f"at least {load.least} times the peer", result, ratio >= load.least)
    return row, max(median(ours), median(theirs))


def _spread(rates: list[float]) -> str:
    return f"{median(rates):,.0f} ({min(rates):,.0f} to {max(rates):,.0f})"


def _round_trip(built: Path, scale: float) -> Row:
    trips_us: dict[str, list[int]] = {"crossgate": [], "peer": []}
    for name in [*trips_us] * scaled(5, scale):
        with _start(name, built) as acceptor:
            trips_us[name].append(acceptor.load(orders=scaled(2000, scale), in_flight=1).latency_us(50))
    ours_us, theirs_us = map(median, trips_us.values())
    result = f"{ours_us / theirs_us:.2f} times: {ours_us:.0f} µs against {theirs_us:.0f} µs"
    return Row("One order's round trip, median", "at most 1.5 times the peer", result, ours_us <= 1.5 * theirs_us)


def measure(scale: float) -> Iterator[Row]:
    fastest = dict.fromkeys(("trade", "desk"), 0.0)
    with tempfile.TemporaryDirectory() as folder:
        _build_peer(built := Path(folder))
        for load in _LOADS:
            row, rate = _compare(load, built, scale)
            fastest[load.pattern] = max(fastest[load.pattern], rate)
            yield row
        yield _round_trip(built, scale)
        for pattern, rate in fastest.items():
            with _start("canned", built) as canned:
                ceiling = canned.load(orders=scaled(_TIMED, scale, 100), pattern=pattern).orders_per_second
            what, result = f"The driver's `{pattern}` against canned answers", f"{ceiling:,.0f} a second"
            yield Row(
                what, "at least 3 times the faster one", f"{ceiling / rate:.1f} times: {result}", ceiling >= 3 * rate
            )
