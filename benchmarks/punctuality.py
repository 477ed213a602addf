"""How late a cross's fills reach its owner, after the window ends on the real clock.

The window starts when the exchange reads the cross. That is no earlier than the client sent it, and
no earlier than the acknowledgement's SendingTime(52), which is rounded down. Lateness is counted from
the later of the two, so it is never understated.
"""

import math
import select
import time
from collections.abc import Iterator
from contextlib import nullcontext
from statistics import median

from crossgate.fix.formats import timestamp_ns

from .probe import Probe
from .processes import exchange
from .report import Row, scaled

_WINDOW_NS = 1_000_000_000
_APART_NS = 17_000_000  # no divisor of the window, so that no cross's arrival wakes the exchange for another's end
# One firm's windows overlap here, which the rules forbid, so the exchange is set to note that and carry on.
_CONFIG = f"[rules]\nconduct = 'flag'\n[products.KC]\ncrossing_window_seconds = {_WINDOW_NS // 10**9}"


def _lateness_ms(probe: Probe, count: int) -> list[float]:
    started_ns: dict[str, int] = {}
    late_ms: dict[str, float] = {}
    next_ns = time.time_ns()
    while len(late_ms) < count:
        if len(started_ns) < count and time.time_ns() >= next_ns:
            name = f"X{len(started_ns)}"
            sides = f"552=2|54=1|11={name}B|1=A1|38=1|54=2|11={name}S|1=A2|38=1"
            started_ns[name] = time.time_ns()
            probe.send("s", f"548={name}|549=2|550=0|{sides}|55=KCH27|60=20270104-15:00:00|40=2|44=150.00|")
            next_ns = started_ns[name] + _APART_NS
        if len(started_ns) < count and not select.select([probe.socket], [], [], _seconds_until(next_ns))[0]:
            continue
        messages, now_ns = probe.read(), time.time_ns()
        for report in (message for message in messages if message[35] != "R"):
            if report.get(150) == "0":
                started_ns[report[548]] = max(started_ns[report[548]], timestamp_ns(report[52]) or 0)
            elif report.get(150) == "F":
                late_ms.setdefault(report[548], (now_ns - started_ns[report[548]] - _WINDOW_NS) / 1e6)
            else:
                raise RuntimeError(f"a cross was answered with {report}")
    return sorted(late_ms.values())


def _seconds_until(time_ns: int) -> float:
    return max(0, time_ns - time.time_ns()) / 1e9


def measure(scale: float) -> Iterator[Row]:
    for flooded, most_ms in ((False, 2), (True, 20)):
        with exchange(config=_CONFIG) as x, x.flood() if flooded else nullcontext({}) as flood:
            late_ms = _lateness_ms(Probe(x.fix_port), scaled(500, scale, 5))
        p99_ms = late_ms[math.ceil(len(late_ms) * 0.99) - 1]
        load = f"under a flood of {flood['orders_per_second']:,.0f} orders a second" if flooded else "idle"
        yield Row(
            f"A window's lateness, 99th percentile, {load}",
            f"{most_ms} ms, and never early",
            f"{p99_ms:.2f} ms; least {late_ms[0]:.2f}, median {median(late_ms):.2f}, most {late_ms[-1]:.2f}",
            p99_ms <= most_ms and late_ms[0] >= 0,
        )
