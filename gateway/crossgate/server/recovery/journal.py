"""The journal file: one checksummed record for each turn. It is also the archive that resends are read from.

file    "crossgate journal 2\\n", then records
record  frames' length, note's length, CRC-32 of both, CRC-32 of those 12 bytes (little-endian, 4 bytes each),
        the turn's FIX frames, and a note in JSON
"""

import mmap
import os
import struct
from collections.abc import Iterator
from pathlib import Path
from zlib import crc32

from crossgate.fix.archive import Archive

from ..errors import ServerError

FORMAT = 2
_KIND = b"crossgate journal "
_TITLE = b"%s%d\n" % (_KIND, FORMAT)
_EARLIER_TITLES = [b"%s%d\n" % (_KIND, each) for each in range(1, FORMAT)]  # their records are read as they are
_SIZES, _HEAD = struct.Struct("<III"), struct.Struct("<IIII")


class Journal(Archive):
    """An archive whose frames are written with each turn's note, as one checked record."""

    def __init__(self, path: Path, fsync: bool) -> None:
        super().__init__()
        self.path, self._fsync = path, fsync
        self._file = self._journal = path.open("a+b", buffering=0)
        self._journal.seek(0)
        title = self._journal.read(len(_TITLE))
        self._is_earlier = title in _EARLIER_TITLES
        title = _TITLE if self._is_earlier else title
        if title != _TITLE and not _TITLE.startswith(title):
            self.close()
            what = (
                "was written by a later crossgate; upgrade" if title.startswith(_KIND) else "is not a crossgate journal"
            )
            raise ServerError(f"{path} {what}.")
        if title != _TITLE:
            self._journal.truncate(0)
            self._write(_TITLE)
        self.dropped_bytes = 0
        self.start = len(_TITLE)
        self.written = path.stat().st_size  # where the record that is being gathered will start

    def upgrade(self) -> None:
        """Call it before the first write, so that an earlier crossgate says to upgrade rather than misreads."""
        if self._is_earlier:
            with self.path.open("r+b", buffering=0) as file:
                file.write(_TITLE)
                os.fsync(file.fileno())

    def notes(self, offset: int) -> Iterator[tuple[int, bytes]]:
        """Each record's offset and note, from `offset` on. A torn last record is then cut off."""
        with self.path.open("rb") as file:
            file.seek(offset)
            while len(head := file.read(_HEAD.size)) == _HEAD.size:
                frames_length, note_length, body_crc, head_crc = _HEAD.unpack(head)
                head_is_good = crc32(head[: _SIZES.size]) == head_crc
                body = file.read(frames_length + note_length) if head_is_good else b""
                if not head_is_good or len(body) < frames_length + note_length or crc32(body) != body_crc:
                    if self._has_record_after(offset):  # only the last write can be torn
                        raise ServerError(f"{self.path} is damaged at byte {offset}, with later records after it.")
                    break
                yield offset, body[frames_length:]
                offset += len(head) + len(body)
        self.dropped_bytes, self.written = self.written - offset, offset
        self._journal.truncate(offset)
        self._begin_record()

    def _has_record_after(self, offset: int) -> bool:
        with self.path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            starts = range(offset + 1, len(data) - _HEAD.size)
            return any(crc32(data[at : at + _SIZES.size]) == _HEAD.unpack_from(data, at)[-1] for at in starts)

    @property
    def has_frames(self) -> bool:
        return bool(self._pending)

    def write_record(self, note: bytes) -> None:
        frames = self._pending
        sizes = len(frames), len(note), crc32(note, crc32(frames))
        record = b"".join((_HEAD.pack(*sizes, crc32(_SIZES.pack(*sizes))), frames, note))
        self._write(record)
        self.written += len(record)
        self._begin_record()

    def _begin_record(self) -> None:
        self._pending.clear()
        self.size = self.written + _HEAD.size

    def _write(self, data: bytes) -> None:
        while data:
            data = data[self._journal.write(data) :]
        if self._fsync:
            self.sync()

    def sync(self) -> None:
        os.fsync(self._journal.fileno())
