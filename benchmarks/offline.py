"""A whole gateway with one FIX client and no sockets, for measuring CPU time alone."""

import io
import time
from collections.abc import Iterable

from crossgate.config import parse
from crossgate.fix import formats, framing
from crossgate.server import logs
from crossgate.server.emulator import Emulator

from .processes import START, SYMBOL


def orders(first: int, count: int) -> list[str]:
    """The bodies of orders as the load driver writes them, each buy followed by its sell."""
    return [
        f"11=00000000-{number}|1=LOAD|21=1|55={SYMBOL}|54={1 + number % 2}|38={1 + number // 2 % 50}|40=2|44=20.00|"
        "59=0|60=20270104-15:00:00.000|"
        for number in range(first, first + count)
    ]


class Offline:
    paused = False

    def __init__(self, settings: str = "", version: str = "FIX.4.4") -> None:
        config, self._version = parse(settings, {"market": {"start": START}}), version
        self.gateway = Emulator(config, logs.make_log(config.server, io.StringIO())).gateway
        self._number = 0
        self.written: list[bytes] = []
        with self.gateway.turn():
            self._connection = self.gateway.connections.open(self, "offline")
        self.feed(self.encode("A", ["98=0|108=0|"]))

    def write(self, data: bytes) -> None:
        self.written.append(data)

    def close(self) -> None:
        raise RuntimeError(self._connection.close_reason)

    def encode(self, msg_type: str, bodies: Iterable[str], each_read: int = 100) -> list[bytes]:
        """The reads in which these messages would arrive."""
        header, frames = f"35={msg_type}|49=LOAD|56=CROSSGATE|52={formats.timestamp(time.time_ns())}", []
        for each in bodies:
            self._number += 1
            frames.append(framing.encode(self._version, f"{header}|34={self._number}|{each}".replace("|", "\x01")))
        return [b"".join(frames[start : start + each_read]) for start in range(0, len(frames), each_read)]

    def feed(self, reads: list[bytes]) -> float:
        """The CPU seconds that they take. What they cause is left in `written`."""
        self.written.clear()
        started = time.process_time()
        for data in reads:
            with self.gateway.turn():
                self._connection.receive(data)
        return time.process_time() - started
