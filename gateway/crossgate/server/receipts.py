"""Judges which of the messages written to a connection its client has got."""

import re
from collections import deque
from collections.abc import Callable, Iterable

from crossgate.fix.connection import Connection
from crossgate.fix.session import WallTime
from crossgate_engine.reference.calendar import SECOND_NS

from .connections import Transport

Spans = list[tuple[int, int]]  # of sequence numbers; each has its first, and not its end
_HEADER = re.compile(rb"\x0135=([^\x01]+)\x0149=[^\x01]*\x0156=[^\x01]*\x0134=([0-9]+)\x01")
_TEST_ANSWER = re.compile(rb"52=[^\x01]*\x01112=")
_NEW_NUMBER = re.compile(rb"\x0136=([0-9]+)\x01")
_LONGEST_HEADER = 2048


def joined(spans: Iterable[tuple[int, int]]) -> Spans:
    result: Spans = []
    for first, end in sorted(spans):
        if result and first <= result[-1][1]:
            result[-1] = result[-1][0], max(end, result[-1][1])
        elif first < end:
            result.append((first, end))
    return result


def without(spans: Spans, holes: Spans) -> Spans:
    for start, stop in holes:
        parts = (part for first, end in spans for part in ((first, min(end, start)), (max(first, stop), end)))
        spans = [(first, end) for first, end in parts if first < end]
    return spans


class Receipts:
    """Stands before a connection's transport, and judges which of the messages written there the client has got.

    FIX acknowledges nothing, so the signs are these: the client spoke over a second later; or it sent a TestRequest,
    whose answer came after; or a Logout came after, and the client did not fall silent.
    """

    def __init__(
        self, connection: Connection, transport: Transport, wall: WallTime, report: Callable[[Spans, bool], None]
    ) -> None:
        """`report` hears of the numbers that were got, and whether the connection is over."""
        self.connection, self._transport, self._wall, self._report = connection, transport, wall, report
        self._written: deque[tuple[int, int, int]] = deque()  # a second of wall time, and a span
        self._logout: int | None = None  # its number
        self._rest = b""  # a fault can cut a header in two

    @property
    def paused(self) -> bool:
        return self._transport.paused

    @property
    def in_doubt(self) -> Spans:
        return joined((first, end) for _, first, end in self._written)

    def add(self, first: int, end: int) -> None:
        written, second = self._written, self._wall.steady_ns // SECOND_NS
        if written and written[-1][0] == second and written[-1][2] == first:
            first = written.pop()[1]
        written.append((second, first, end))

    def remove(self, first: int, end: int) -> None:
        parts = ((each[0], *span) for each in self._written for span in without([each[1:]], [(first, end)]))
        self._written = deque(parts)

    def write(self, data: bytes) -> None:
        self._transport.write(data)
        data, done, first, end = self._rest + data, 0, 0, 0
        tested = 0  # the number of a Heartbeat that answers a TestRequest
        for header in _HEADER.finditer(data):
            msg_type, number, done = header[1], int(header[2]), header.end()
            if number != end:
                if end:
                    self.add(first, end)
                first = number
            end = number + 1
            if msg_type == b"0" and _TEST_ANSWER.match(data, done):
                tested = number
            elif msg_type == b"4" and (gap_fill := _NEW_NUMBER.search(data, done)):
                end = int(gap_fill[1])
            elif msg_type == b"5":
                self._logout = self._logout or number
        if end:
            self.add(first, end)
        self._rest = data[max(done, len(data) - _LONGEST_HEADER) :]
        if got := self._take_got(tested):
            self._report(got, False)

    def close(self) -> None:
        self._transport.close()
        self._report(self._take_got(self._logout or 0), True)

    def _take_got(self, through: int) -> Spans:
        """What was written well before the client last spoke, and what has a number up to `through`."""
        if not self.connection.in_step:
            return []
        written, heard_s, got = self._written, self.connection.liveness.heard_ns // SECOND_NS, []
        while written and written[0][0] + 1 < heard_s and not self._logout:
            got.append(written.popleft()[1:])
        if through:
            got += [(first, min(end, through + 1)) for _, first, end in written if first <= through]
            self.remove(0, through + 1)
        return got
