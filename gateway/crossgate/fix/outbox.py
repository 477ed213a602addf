"""The bytes that a connection is owed, in order. Live traffic waits behind a replay."""

from collections import deque
from collections.abc import Iterator

_REPLAY_BYTES = 64 * 1024  # at a time, so that a long replay holds nobody else up


class Outbox:
    """One connection's queue of frames and replays."""

    def __init__(self) -> None:
        self.frames: list[bytes] = []  # the newest
        self.waiting_bytes = 0  # of the chunks that wait
        self._waiting: deque[bytes | Iterator[bytes]] = deque()

    def __bool__(self) -> bool:
        return bool(self.frames or self._waiting)

    @property
    def replays(self) -> int:
        return sum(not isinstance(item, bytes) for item in self._waiting)

    def add_replay(self, replay: Iterator[bytes]) -> None:
        self.hold()
        self._waiting.append(replay)

    def hold(self) -> None:
        """Sets the newest frames aside to wait, and counts them."""
        if self.frames:
            chunk = b"".join(self.frames)
            self._waiting.append(chunk)
            self.waiting_bytes += len(chunk)
            self.frames.clear()

    def take(self) -> bytes:
        """The next bytes to write; there may be more."""
        if not self._waiting:
            data = b"".join(self.frames)
            self.frames.clear()
            return data
        self.hold()
        parts, size = [], 0
        while self._waiting and size < _REPLAY_BYTES:
            item = self._waiting[0]
            part = item if isinstance(item, bytes) else next(item, b"")
            if part is item:
                self.waiting_bytes -= len(part)
            if part is item or not part:
                self._waiting.popleft()
            parts.append(part)
            size += len(part)
        return b"".join(parts)

    def clear(self) -> None:
        self.frames.clear()
        self._waiting.clear()
        self.waiting_bytes = 0
