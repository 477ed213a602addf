"""Orders a second and one order's round trip, for crossgate and for a QuickFIX C++ acceptor in turn."""

import shutil
import socket
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from .processes import CROSSGATE, Acceptor, exchange, other_acceptor
from .report import Row, scaled

_SECONDS = 2.5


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
def _start(name: str, on_disk: bool, built: Path) -> Iterator[Acceptor]:
    """Each run has a new process and an empty store."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as store:
        if name == "crossgate":
            started = exchange(*["--data-dir", store] * on_disk)
        elif name == "peer":
            with socket.create_server(("127.0.0.1", 0)) as free:
                port = free.getsockname()[1]
            started = other_acceptor(built / "peer", port, built / "FIX44.xml", *[store] * on_disk)
        else:
            started = other_acceptor(sys.executable, "-m", "benchmarks.canned")
        with started as acceptor:
            yield acceptor


def _rate(acceptor: Acceptor, seconds: float) -> float:
    tally = acceptor.load(seconds=seconds)
    if tally.reports != 2 * tally.orders:
        raise RuntimeError(f"{tally.orders} orders got {tally.reports} reports, not two each")
    return tally.orders_per_second


def _spread(rates: list[float]) -> str:
    return f"{median(rates):,.0f} ({min(rates):,.0f} to {max(rates):,.0f})"


def measure(scale: float) -> Iterator[Row]:
    rates: defaultdict[tuple[str, bool], list[float]] = defaultdict(list)
    trips_us: defaultdict[str, list[int]] = defaultdict(list)
    runs = [("crossgate", False), ("peer", False), ("crossgate", True), ("peer", True), ("canned", False)]
    with tempfile.TemporaryDirectory() as built:
        _build_peer(Path(built))
        for _ in range(scaled(5, scale)):
            for name, on_disk in runs:
                with _start(name, on_disk, Path(built)) as acceptor:
                    if not on_disk:
                        trips_us[name].append(acceptor.load(orders=scaled(2000, scale), in_flight=1).latency_us(50))
                    rates[name, on_disk].append(_rate(acceptor, _SECONDS * scale / (5 if name == "canned" else 1)))

    for on_disk, what, least in (
        (False, "Pipelined orders a second, one session, 2 reports an order", 1.0),
        (True, "The same with `--data-dir`, against the peer's file store", 1.5),
    ):
        ours, theirs = rates["crossgate", on_disk], rates["peer", on_disk]
        ratio = median(ours) / median(theirs)
        result = f"{ratio:.2f} times: {_spread(ours)} against {_spread(theirs)}"
        yield Row(what, f"at least {least} times the peer", result, ratio >= least)

    ours_us, theirs_us, floor_us = (median(trips_us[name]) for name in ("crossgate", "peer", "canned"))
    result = f"{ours_us / theirs_us:.2f} times: {ours_us:.0f} µs against {theirs_us:.0f} µs"
    yield Row("One order's round trip, median", "at most 1.5 times the peer", result, ours_us <= 1.5 * theirs_us)

    ceiling, fastest = median(rates.pop(("canned", False))), max(map(median, rates.values()))
    result = f"{ceiling / fastest:.1f} times: {ceiling:,.0f} a second; round trip {floor_us:.0f} µs"
    yield Row("The driver against canned answers", "at least 3 times the faster one", result, ceiling >= 3 * fastest)
