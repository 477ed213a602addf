"""Stands between the gateway and one transport, to hold back, cut up, join or swallow what is written.

It works on the stream and not on messages, so resends and heartbeats keep their place behind what is held.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from crossgate.fix.connection import Connection

from ..connections import Transport
from ..gateway import Gateway


@dataclass(slots=True)
class Pause:
    """A wait between two parts of the stream."""

    fault_id: int
    length_ns: int
    on_market_time: bool = False
    ends_ns: int | None = None  # None: it starts when the stream reaches it

    def now_ns(self, gateway: Gateway) -> int:
        return gateway.now_ns if self.on_market_time else gateway.clocks.wall.steady_ns


class Tap:
    """A transport that wraps a connection's own."""

    def __init__(self, gateway: Gateway, connection: Connection, is_silent: Callable[[], bool]) -> None:
        self._gateway, self._connection, self._is_silent = gateway, connection, is_silent
        self._transport: Transport = gateway.connections.transports[connection]
        self._expected: deque[tuple[bytes, list[bytes | Pause]]] = deque()
        self._held: deque[bytes | Pause] = deque()
        self._waiting_on: Pause | None = None
        self._lifted: set[int] = set()
        self._joining_id, self._to_join = 0, b""  # a fault, and its frame that must not end a write
        self._joined = b""  # kept for the next write

    @property
    def paused(self) -> bool:
        """While this holds anything, the rest stays in the outbox, under the gateway's limit."""
        return self._transport.paused or bool(self._held)

    def expect(self, frame: bytes, instead: list[bytes | Pause]) -> None:
        self._expected.append((frame, instead))

    def join(self, fault_id: int, frame: bytes) -> None:
        self._joining_id, self._to_join = fault_id, frame

    def write(self, data: bytes) -> None:
        data, self._joined, start = self._joined + data, b"", 0
        if self._to_join and data.endswith(self._to_join):
            self._joined = data
            return
        while self._expected and (found := data.find(self._expected[0][0], start)) >= 0:
            frame, instead = self._expected.popleft()
            self._held += [data[start:found], *instead]
            start = found + len(frame)
        self._held.append(data[start:])
        self._flow()

    def close(self) -> None:
        self._end_join()
        self._held = deque(each for each in self._held if isinstance(each, bytes))
        self._flow()
        self._transport.close()

    def _end_join(self) -> None:
        self._to_join = b""
        if self._joined:
            self.write(b"")

    def lift(self, fault_id: int) -> None:
        """Ends the pauses of a fault that has been cleared."""
        if fault_id == self._joining_id:
            self._end_join()
        if self._held or self._expected:
            self._lifted.add(fault_id)
            self._resume()

    def _resume(self) -> None:
        self._flow()
        self._gateway.connections.wake(self._connection)

    def _flow(self) -> None:
        """All up to the next pause goes in one write."""
        data = b""
        while self._held:
            first = self._held[0]
            if isinstance(first, bytes):
                data += first
            elif first.fault_id not in self._lifted and self._must_wait(first):
                break
            self._held.popleft()
        if data and not self._is_silent():
            self._transport.write(data)

    def _must_wait(self, pause: Pause) -> bool:
        clocks, now_ns = self._gateway.clocks, pause.now_ns(self._gateway)
        if pause.ends_ns is None:
            pause.ends_ns = now_ns + pause.length_ns
        if now_ns < pause.ends_ns and pause is not self._waiting_on:
            self._waiting_on = pause
            (clocks.market_timers if pause.on_market_time else clocks.wall_timers).at(pause.ends_ns, self._resume)
        return now_ns < pause.ends_ns
