"""A whole gateway with one FIX client and no sockets, for measuring CPU time alone."""

import copy
import io
import time
from collections.abc import Iterable, Iterator

from crossgate.config import parse
from crossgate.fix import formats, framing
from crossgate.load import Plan, patterns
from crossgate.load.plan import Pattern
from crossgate.server import logs
from crossgate.server.emulator import Emulator

from .processes import DESK_SYMBOLS, START


def requests(pattern: Pattern) -> Iterator[tuple[str, str]]:
    """The load driver's, each with its type."""
    for msg_type, fields in patterns.requests(Plan(0, pattern=pattern), list(DESK_SYMBOLS), "00000000-", "LOAD"):
        yield msg_type, fields.replace("\x01", "|") + "60=20270104-15:00:00.000|"


class Offline:
    paused = False

    def __init__(self, settings: str = "", version: str = "FIX.4.4") -> None:
        config = parse(settings, {"market": {"start": START}})
        self.emulator = Emulator(config, logs.make_log(config.server, io.StringIO()))
        self.gateway = self.emulator.gateway
        self._log_on("LOAD", version)

    def beside(self, name: str) -> "Offline":
        """Another client of the same gateway."""
        other = copy.copy(self)
        other._log_on(name, self._version)
        return other

    def _log_on(self, name: str, version: str) -> None:
        self._name, self._version, self._number = name, version, 0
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
        return self.encode_mixed([(msg_type, each) for each in bodies], each_read)

    def encode_mixed(self, messages: Iterable[tuple[str, str]], each_read: int = 100) -> list[bytes]:
        header, frames = f"49={self._name}|56=CROSSGATE|52={formats.timestamp(time.time_ns())}", []
        for msg_type, body in messages:
            self._number += 1
            text = f"35={msg_type}|{header}|34={self._number}|{body}"
            frames.append(framing.encode(self._version, text.replace("|", "\x01")))
        return [b"".join(frames[start : start + each_read]) for start in range(0, len(frames), each_read)]

    def feed(self, reads: list[bytes]) -> float:
        """The CPU seconds that they take. What they cause is left in `written`."""
        self.written.clear()
        started = time.process_time()
        for data in reads:
            with self.gateway.turn():
                self._connection.receive(data)
        return time.process_time() - started
