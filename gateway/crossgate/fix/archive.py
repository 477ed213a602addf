"""Frames, kept on disk as they were sent or received, for resends and for evidence."""

import tempfile
from typing import IO

from . import framing

_BUFFER_BYTES = 256 * 1024


class Archive:
    """Append-only. A frame is known by its position. This one is a temporary file that ends with the process."""

    def __init__(self) -> None:
        self.size = 0
        self._pending = bytearray()  # the last bytes, not yet in the file
        self._file: IO[bytes] | None = None

    def append(self, frame: bytes) -> int:
        position = self.size
        self.size = position + len(frame)
        self._pending += frame
        return position

    def read(self, position: int) -> bytes:
        return self._bytes(position, framing.frame_length(self._bytes(position, 32)))

    def _bytes(self, position: int, length: int) -> bytes:
        offset = position - (self.size - len(self._pending))
        if offset >= 0:
            return bytes(self._pending[offset : offset + length])
        assert self._file is not None
        self._file.seek(position)
        return self._file.read(length)

    def spill(self) -> None:
        """Moves what has gathered in memory to the file, once there is enough to be worth a write."""
        if len(self._pending) < _BUFFER_BYTES:
            return
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
        self._file.seek(self.size - len(self._pending))
        self._file.write(self._pending)
        self._file.flush()
        self._pending.clear()

    def close(self) -> None:
        if self._file:
            self._file.close()
