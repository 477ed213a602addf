"""`crossgate audit` on a long log, beside simplefix merely parsing it."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path
from random import Random

from crossgate.fix import formats, framing

from .report import Row

_PARSE = """
import sys, simplefix
parser = simplefix.FixParser()
for line in open(sys.argv[1], "rb"):
    parser.append_buffer(line[line.index(b"8=FIX") : -1])
    assert parser.get_message()
"""
_START_NS = 1_799_074_800 * 10**9


class _Day:
    """A desk's orders: half are filled, most of the rest are replaced and cancelled, and some stay. Few are crosses."""

    def __init__(self) -> None:
        self._random, self._now_ns, self._ids = Random(1), _START_NS, count(1)
        self._numbers = {"OMS": count(1), "VENUE": count(1)}

    def lines(self) -> Iterator[bytes]:
        yield from (self._line(sender, "A", "98=0|108=30") for sender in self._numbers)
        while True:
            yield from self._cross() if self._random.random() < 0.001 else self._order()

    def _line(self, sender: str, msg_type: str, body: str) -> bytes:
        self._now_ns += 2_000_000
        now, target = formats.timestamp(self._now_ns), "OMS" if sender == "VENUE" else "VENUE"
        text = f"35={msg_type}|34={next(self._numbers[sender])}|49={sender}|52={now}|56={target}|{body}|"
        text += f"60={now}|" if msg_type != "A" else ""
        return f"{now} : ".encode() + framing.encode("FIX.4.4", text.replace("|", "\x01")) + b"\n"

    def _report(self, order: str, client_id: str, state: str, body: str) -> bytes:
        exec_type, status = state
        return self._line(
            "VENUE", "8", f"37=V{order}|11={client_id}|17=E{next(self._ids)}|150={exec_type}|39={status}|{body}"
        )

    def _order(self) -> Iterator[bytes]:
        random, order = self._random, f"ORDER-{next(self._ids)}"
        lots, price, fate = random.randint(2, 50), f"{random.randint(1950, 2050) / 100:.2f}", random.random()
        named = f"55={random.choice(['SBH27', 'SBK27', 'SBN27'])}|54={random.choice('12')}|38={lots}"
        terms = f"1=FUND{random.randint(1, 9)}|{named}|40=2|44={price}|59=0"
        yield self._line("OMS", "D", f"11={order}|21=1|{terms}")
        yield self._report(order, order, "00", f"{terms}|151={lots}|14=0|6=0")
        if fate < 0.5:
            yield self._report(order, order, "F1", f"{terms}|32=1|31={price}|151={lots - 1}|14=1|6={price}")
            yield self._report(order, order, "F2", f"{terms}|32={lots - 1}|31={price}|151=0|14={lots}|6={price}")
        elif fate < 0.9:
            yield self._line("OMS", "G", f"41={order}|11={order}.1|21=1|{terms}")
            yield self._report(order, f"{order}.1", "50", f"41={order}|{terms}|151={lots}|14=0|6=0")
            yield self._line("OMS", "F", f"41={order}.1|11={order}.2|{named}")
            yield self._report(order, f"{order}.2", "44", f"41={order}.1|{terms}|151=0|14=0|6=0")

    def _cross(self) -> Iterator[bytes]:
        cross = f"X{next(self._ids)}"
        sides = {f"{cross}.{side}": f"54={side}|11={cross}.{side}|1=DESK{side}|38=100" for side in "12"}
        yield self._line(
            "OMS", "s", f"548={cross}|549=2|550=0|552=2|{'|'.join(sides.values())}|55=KCH27|40=2|44=150.00"
        )
        for state, amounts in (("00", "151=100|14=0|6=0"), ("F2", "32=100|31=150.00|151=0|14=100|6=150.00")):
            for side in sides:
                yield self._report(side, side, state, f"548={cross}|55=KCH27|54={side[-1]}|38=100|{amounts}")
            self._now_ns += 5 * 10**9 * (state == "00")


def _written(folder: str, messages: int) -> Path:
    path = Path(folder, f"{messages}.log")
    with path.open("wb") as file:
        file.writelines(islice(_Day().lines(), messages))
    return path


def _run(*arguments: object) -> tuple[float, float, bytes]:
    """A process's CPU seconds, its most memory in MB, and what it printed."""
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE) as process:
        assert process.stdout
        printed, (_, status, usage) = process.stdout.read(), os.wait4(process.pid, 0)
    assert os.waitstatus_to_exitcode(status) in (0, 1)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, printed


def _audit(path: Path, messages: int) -> tuple[float, float]:
    seconds, megabytes, printed = _run("-m", "crossgate", "audit", "--json", path)
    result = json.loads(printed)
    # The log is cut off anywhere, so its last request may have no answer.
    assert result["messages"] == messages and {each["code"] for each in result["findings"]} <= {"NO_ANSWER"}
    return seconds, megabytes


def measure(scale: float) -> Iterator[Row]:
    few, many = int(300_000 * scale), int(5_000_000 * scale)
    with tempfile.TemporaryDirectory() as folder:
        short = _written(folder, few)
        rounds = [(_run("-c", _PARSE, short)[0], _audit(short, few)[0]) for _ in range(3)]
        ratios, each_s = [theirs / ours for theirs, ours in rounds], statistics.median(ours for _, ours in rounds) / few
        result = f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}); {1 / each_s:,.0f} a second"
        yield Row("Audit, times as fast as simplefix parses", "2", result, statistics.median(ratios) >= 2)
        seconds, megabytes = _audit(_written(folder, many), many)
    growth = seconds / many / each_s
    yield Row(f"Audit, time a message at {many:,} over that at {few:,}", "about 1", f"{growth:.2f}", growth < 1.25)
    yield Row(f"Audit, most memory at {many:,} messages", "500 MB", f"{megabytes:.0f} MB", megabytes < 500)
