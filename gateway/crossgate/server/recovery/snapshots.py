"""The snapshot file: "crossgate snapshot 2 CRC-32\\n", then the state in JSON."""

import contextlib
import json
import os
import signal
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any
from zlib import crc32

from ..errors import ServerError

FORMAT = 2
State = dict[str, Any]


def read(path: Path) -> State | None:
    """None if the file is damaged."""
    title, _, body = path.read_bytes().partition(b"\n")
    words = title.split()
    if len(words) != 4 or words[3] != b"%08x" % crc32(body):
        return None
    if words[2] not in [b"%d" % each for each in range(1, FORMAT + 1)]:
        raise ServerError(f"{path} was written by a later crossgate; upgrade.")
    state: State = json.loads(body)
    return state


class SnapshotWriter:
    """Writes beside the snapshot and then renames, so that a kill leaves the old one whole."""

    def __init__(self, path: Path) -> None:
        self._path, self._partial = path, path.with_name(f"{path.name}.{os.getpid()}.partial")
        self.child = 0  # the process that is writing one, if any
        for left_behind in path.parent.glob(f"{path.name}.*.partial"):
            left_behind.unlink(missing_ok=True)

    def write(self, state: State) -> None:
        self.abandon()
        try:
            self._write_partial(state)
            self._partial.replace(self._path)
        finally:
            self._partial.unlink(missing_ok=True)

    def _write_partial(self, state: State) -> None:
        body = json.dumps(state, separators=(",", ":"), check_circular=False).encode()
        with self._partial.open("wb") as file:
            file.writelines((b"crossgate snapshot %d %08x\n" % (FORMAT, crc32(body)), body))
            file.flush()
            os.fsync(file.fileno())

    def start(self, make_state: Callable[[], State]) -> None:
        """Has a forked copy of the process write it, since a large one takes seconds."""
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore", DeprecationWarning
            )  # about other threads, whose locks the child never takes
            self.child = os.fork()
        if self.child:
            return
        status = 1
        try:
            # The child must not hold the directory's lock or a client's socket if its parent dies.
            os.closerange(0, os.sysconf("SC_OPEN_MAX"))
            os.nice(5)
            self._write_partial(make_state())
            status = 0
        finally:
            os._exit(status)

    def poll(self) -> None:
        """Puts the child's snapshot in place once it is done. Only the parent does, so an orphan's never counts."""
        finished, status = os.waitpid(self.child, os.WNOHANG)
        if not finished:
            return
        self.child = 0
        if status:
            self._partial.unlink(missing_ok=True)
            raise OSError("the process that was writing it failed")
        self._partial.replace(self._path)

    def abandon(self) -> None:
        if self.child:
            with contextlib.suppress(OSError):
                os.kill(self.child, signal.SIGKILL)
                os.waitpid(self.child, 0)
            self.child = 0
            self._partial.unlink(missing_ok=True)
