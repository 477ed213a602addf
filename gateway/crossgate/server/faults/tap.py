"""Stands between the gateway and one transport, to hold back, cut up, join or swallow what is written.

It works on the stream and not on messages, so resends and heartbeats keep their place behind what is held.
"""

import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from crossgate.fix.connection import Connection
from crossgate.translate.participant import Participant

from ..connections import Transport
from ..gateway import Gateway
from ..marks import Mark, Wait
from ..observers import Observer

_START = re.compile(rb"8=[^\x01]*\x019=([0-9]+)\x01")
_CHECKSUM_BYTES = 7


@dataclass(slots=True)
class Pause:
    """A wait between two parts of the stream."""

    fault_id: int
    length_ns: int
    on_market_time: bool = False
    ends_ns: int | None = None  # None: it starts when the stream reaches it

    def now_ns(self, gateway: Gateway) -> int:
        return gateway.now_ns if self.on_market_time else gateway.clocks.wall.steady_ns


class _Chunk(NamedTuple):
    """Bytes of the stream, and the whole messages that they are of."""

    data: bytes
    messages: bytes


class Tap(Observer):
    """A transport that wraps a connection's own. While it stalls, it marks the messages that queue up."""

    def __init__(self, gateway: Gateway, connection: Connection, silence: Callable[[], Mark | None]) -> None:
        """`silence` is asked before each write, and swallows it by giving a mark."""
        self._gateway, self._connection, self._silence = gateway, connection, silence
        self._transport: Transport = gateway.connections.transports[connection]
        self._expected: deque[tuple[bytes, list[_Chunk | Pause | Wait]]] = deque()
        self._held: deque[_Chunk | Pause | Wait] = deque()  # a wait is over once the stream reaches it
        self._stall: Mark | None = None  # of the last message that has to wait
        self._waiting_on: Pause | None = None
        self._lifted: set[int] = set()
        self._joining: Mark | None = None
        self._to_join = b""  # the frame that must not end a write
        self._join_wait = Wait()
        self._joined = b""  # kept for the next write

    @property
    def paused(self) -> bool:
        """While this holds anything, the rest stays in the outbox, under the gateway's limit."""
        return self._transport.paused or bool(self._held)

    def expect(self, frame: bytes, instead: list[bytes | Pause]) -> None:
        self._expected.append((frame, [_Chunk(each, frame) if isinstance(each, bytes) else each for each in instead]))

    def stall(self, mark: Mark, frame: bytes, instead: list[bytes | Pause]) -> None:
        """As `expect`, where there are pauses."""
        self.expect(frame, instead)
        self._expected[-1][1].append(wait := Wait())
        self._stall = replace(mark, wait=wait)
        self._mark(self._stall, frame)
        self._gateway.observers.add(self)

    def frame(self, session: Participant, direction: str, frame: bytes) -> None:
        if self._stall and direction == "out" and session.connection is self._connection:
            self._mark(replace(self._stall, effect="queued"), frame)

    def join(self, mark: Mark, frame: bytes) -> None:
        self._joining, self._to_join = replace(mark, wait=self._join_wait), frame
        self._mark(self._joining, frame)

    def _mark(self, mark: Mark, messages: bytes) -> None:
        self._gateway.sessions.marks.add(mark, self._connection.session, "out", _frames(messages))

    def write(self, data: bytes) -> None:
        if self._joining and self._to_join and data.endswith(self._to_join):
            self._mark(self._joining, data)  # what shares its write is kept with it
            self._joined += data
            return
        data, self._joined, start = self._joined + data, b"", 0
        while self._expected and (found := data.find(self._expected[0][0], start)) >= 0:
            frame, instead = self._expected.popleft()
            self._held += [_Chunk(before := data[start:found], before), *instead]
            start = found + len(frame)
        self._held.append(_Chunk(rest := data[start:], rest))
        if self._to_join and self._to_join in data:
            self._to_join = b""
        if self._joining and not self._to_join:
            self._held.append(self._join_wait)
            self._joining, self._join_wait = None, Wait()
        self._flow()

    def close(self) -> None:
        self._end_join()
        self._held = deque(each for each in self._held if not isinstance(each, Pause))
        self._flow()
        for _, instead in self._expected:  # these were lost with the connection
            for each in instead:
                if isinstance(each, Wait):
                    each.is_over = True
        self._join_wait.is_over = True
        self._gateway.observers.remove(self)
        self._transport.close()

    def _end_join(self) -> None:
        self._to_join = b""
        if self._joined:
            self.write(b"")

    def lift(self, fault_id: int) -> None:
        """Ends the pauses of a fault that has been cleared."""
        if self._joining and fault_id == self._joining.fault_id:
            self._end_join()
        if self._held or self._expected:
            self._lifted.add(fault_id)
            self._resume()

    def _resume(self) -> None:
        self._flow()
        self._gateway.connections.wake(self._connection)

    def _flow(self) -> None:
        """All up to the next pause goes in one write."""
        chunks = []
        while self._held:
            first = self._held[0]
            if isinstance(first, _Chunk):
                chunks.append(first)
            elif isinstance(first, Wait):
                self._end(first)
            elif first.fault_id not in self._lifted and self._must_wait(first):
                break
            self._held.popleft()
        data = b"".join([each.data for each in chunks])
        if data and (mark := self._silence()):
            self._mark(mark, b"".join(dict.fromkeys(each.messages for each in chunks)))
        elif data:
            self._transport.write(data)

    def _end(self, wait: Wait) -> None:
        wait.is_over = True
        if self._stall and self._stall.wait is wait:
            self._stall = None
            self._gateway.observers.remove(self)

    def _must_wait(self, pause: Pause) -> bool:
        clocks, now_ns = self._gateway.clocks, pause.now_ns(self._gateway)
        if pause.ends_ns is None:
            pause.ends_ns = now_ns + pause.length_ns
        if now_ns < pause.ends_ns and pause is not self._waiting_on:
            self._waiting_on = pause
            (clocks.market_timers if pause.on_market_time else clocks.wall_timers).at(pause.ends_ns, self._resume)
        return now_ns < pause.ends_ns


def _frames(data: bytes) -> Iterator[bytes]:
    start = 0
    while found := _START.match(data, start):
        start = found.end() + int(found[1]) + _CHECKSUM_BYTES
        yield data[found.start() : start]
