"""Writes down a gateway's inputs and their results as they happen."""

import contextlib
import tempfile
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import IO

from crossgate import __version__
from crossgate.fix.dictionary.versions import FIXT11, SESSION_TYPES
from crossgate.fix.message import Message
from crossgate.fix.session import Session
from crossgate_engine.commands import Command
from crossgate_engine.events import Event, Execution, Traded
from crossgate_engine.refusals import Refusal

from .. import codec
from ..errors import ServerError
from ..gateway import Gateway
from ..observers import Observer
from . import lines, pending
from .lines import Line
from .pending import END, Starts

_IN_MEMORY_BYTES = 1024 * 1024


class LineWriter(Observer):
    """Turns what a gateway does into lines. It must see the gateway from its start, or from a reset of everything."""

    def __init__(self, gateway: Gateway, write: Callable[[bytes], None]) -> None:
        """`write` is given each turn's lines."""
        self._gateway, self._clocks, self._write = gateway, gateway.clocks, write
        self._parts: list[bytes] = []  # as `pending.encode` takes them
        self._sent: list[bytes] = []  # the same, and kept until their cause has been written
        self._known, self._sessions = gateway.sessions.by_name, 0  # and how many of them have their line
        self._from, self._to, self._serving = Starts(0, "from"), Starts(0, "to"), False
        gateway.observers.add(self, first=True)

    def logged_on(self, session: Session) -> None:
        version = {"version": session.dictionary.version} if session.id.begin_string == FIXT11 else {}
        longest = session.connection.longest_message if session.connection else 0
        self._add({"logon": session.name, **version} | ({"max_message_size": longest} if longest else {}))

    def logged_off(self, session: Session) -> None:
        self._add({"disconnect": session.name})

    def serving(self, session: Session, message: Message, objection: Refusal | None) -> None:
        self._serving = True
        if objection or self._sessions < len(self._known):
            line: Line = {"from": session.name, "fix": lines.frame_text(message.frame)}
            self._add(line | ({"refuse": codec.encode_refusal(objection)} if objection else {}))
        else:
            if self._from.at_ns != self._clocks.now_ns:
                self._from = Starts(self._clocks.now_ns, "from")
            self._parts += self._from[session], message.frame, END

    def served(self) -> None:
        self._serving = False
        if self._sent:
            self._add_sent()

    def sent(self, session: Session, msg_type: str, frame: bytes) -> None:
        if msg_type not in SESSION_TYPES:
            if self._to.at_ns != self._clocks.now_ns:
                self._to = Starts(self._clocks.now_ns, "to")
            self._sent += self._to[session], frame, END

    def applied(self, command: Command | None, events: list[Event]) -> None:
        if not self._serving:
            if command is not None:
                self._add({"command": codec.encode(command)})
            elif self._sent or any(type(each) is Traded for each in events):
                self._add_sessions()
        for event in events:
            if type(event) is Execution and event.entry.owner:
                continue
            if type(event) is Traded:
                self._parts += lines.trade_line(self._clocks.now_ns, event), b"", b""
            elif line := lines.event_line(event):
                self._add(line)
        self._parts += self._sent
        self._sent.clear()

    def was_reset(self, everything: bool) -> None:
        self._put({"reset": "all" if everything else "markets"})
        self._sessions = 0 if everything else self._sessions
        self._from.clear()
        self._to.clear()
        self._add_sent()

    def turn_ended(self) -> None:
        self._sent.clear()  # what was sent with no cause in the market is a fault's own message
        self._flush()

    def _flush(self) -> None:
        if self._parts:
            parts, self._parts = self._parts, []
            self._write(pending.encode(parts))

    def _add_sent(self) -> None:
        if self._sent:
            self._add_sessions()
        self._parts += self._sent
        self._sent.clear()

    def _add(self, line: Line) -> None:
        self._add_sessions()
        self._put(line)

    def _add_sessions(self) -> None:
        if self._sessions < len(self._known):
            for session in islice(self._known.values(), self._sessions, None):
                self._put({"session": session.name, "id": list(session.id)})
            self._sessions = len(self._known)

    def _put(self, line: Line) -> None:
        self._parts += lines.encode({"at": self._clocks.now_ns, **line}), b"", b""


class Recorder(LineWriter):
    """Keeps a recording in a file, or with no path, for as long as the process runs."""

    def __init__(self, gateway: Gateway, path: Path | None = None) -> None:
        self.failure = ""
        self._file = _create(path)
        super().__init__(gateway, self._store)
        self._header = {"crossgate_recording": lines.FORMAT, "version": __version__, "at": gateway.now_ns}
        self._has_header = path is not None
        if self._has_header:
            self._store(lines.encode(self._whole_header()))

    def _whole_header(self) -> Line:
        # Most recordings in memory are never asked for, so theirs is put off.
        return self._header | {"config": lines.config_of(self._gateway.config)}

    def _store(self, data: bytes) -> None:
        """A full disk ends the recording, loudly, and trading goes on."""
        if not self.failure:
            try:
                self._file.write(data)
                self._file.flush()
            except OSError as error:
                self.failure = f"The recording has stopped: {error.strerror or error}."
                self._gateway.note_log("recording", self.failure)

    def so_far(self) -> bytes:
        """A whole recording of the run up to now."""
        self._flush()
        self._file.seek(0)
        header = b"" if self._has_header else lines.encode(self._whole_header())
        return header + self._file.read() + lines.encode({"at": self._gateway.now_ns, "end": True})

    def close(self) -> None:
        self._put({"end": True})
        self._flush()
        with contextlib.suppress(OSError):  # it has been reported
            self._file.close()


def is_recording(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(32).startswith(b'{"crossgate_recording"')


def _create(path: Path | None) -> IO[bytes]:
    if path is None:
        return tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)
    try:
        # A slip of the hand must not cost someone a file that is not a recording.
        if path.is_file() and path.stat().st_size and not is_recording(path):
            raise ServerError(f"{path} exists and is not a recording; record to another file.")
        return path.open("w+b")
    except OSError as error:
        raise ServerError(f"Cannot record to {path}: {error.strerror or error}.") from None
