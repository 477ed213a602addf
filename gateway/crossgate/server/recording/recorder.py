"""Writes down a gateway's inputs and their results as they happen."""

import contextlib
import json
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
from crossgate_engine.events import Event
from crossgate_engine.refusals import Refusal

from .. import codec
from ..errors import ServerError
from ..gateway import Gateway
from ..observers import Observer
from . import lines
from .lines import Line

_IN_MEMORY_BYTES = 1024 * 1024


class LineWriter(Observer):
    """Turns what a gateway does into lines. It must see the gateway from its start, or from a reset of everything."""

    def __init__(self, gateway: Gateway, write: Callable[[Line], None]) -> None:
        self._gateway, self._write = gateway, write
        self._sent: list[Line] = []  # kept until their cause has been written
        self._sessions = 0
        self._serving = False
        gateway.observers.add(self, first=True)

    def logged_on(self, session: Session) -> None:
        version = {"version": session.dictionary.version} if session.id.begin_string == FIXT11 else {}
        longest = session.connection.longest_message if session.connection else 0
        self._add({"logon": session.name, **version} | ({"max_message_size": longest} if longest else {}))

    def logged_off(self, session: Session) -> None:
        self._add({"disconnect": session.name})

    def serving(self, session: Session, message: Message, objection: Refusal | None) -> None:
        line: Line = {"from": session.name, "fix": lines.frame_text(message.frame)}
        self._add(line | ({"refuse": codec.encode_refusal(objection)} if objection else {}))
        self._serving = True

    def served(self) -> None:
        self._serving = False
        self._add_sent()

    def sent(self, session: Session, msg_type: str, frame: bytes) -> None:
        if msg_type not in SESSION_TYPES and b"\x0143=Y\x01" not in frame and b"\x0197=Y\x01" not in frame:
            self._sent.append({"to": session.name, "fix": lines.frame_text(frame)})

    def applied(self, command: Command | None, events: list[Event]) -> None:
        if command is not None and not self._serving:
            self._add({"command": codec.encode(command)})
        for line in filter(None, map(lines.event_line, events)):
            self._add(line)
        self._add_sent()

    def was_reset(self, everything: bool) -> None:
        self._write({"at": self._gateway.now_ns, "reset": "all" if everything else "markets"})
        self._sessions = 0 if everything else self._sessions
        self._add_sent()

    def turn_ended(self) -> None:
        self._sent.clear()  # what was sent with no cause in the market is a fault's own message

    def _add_sent(self) -> None:
        for line in self._sent:
            self._add(line)
        self._sent.clear()

    def _add(self, line: Line) -> None:
        at, sessions = self._gateway.now_ns, self._gateway.sessions.by_name
        if self._sessions < len(sessions):
            for session in islice(sessions.values(), self._sessions, None):
                self._write({"at": at, "session": session.name, "id": list(session.id)})
            self._sessions = len(sessions)
        self._write({"at": at, **line})


class Recorder(LineWriter):
    """Keeps a recording in a file, or with no path, for as long as the process runs."""

    def __init__(self, gateway: Gateway, path: Path | None = None) -> None:
        self.failure = ""
        self._file = _create(path)
        super().__init__(gateway, self._put)
        self._header = {"crossgate_recording": lines.FORMAT, "version": __version__, "at": gateway.now_ns}
        self._has_header = path is not None
        if self._has_header:
            self._put(self._whole_header())

    def _whole_header(self) -> Line:
        # Most recordings in memory are never asked for, so theirs is put off.
        return self._header | {"config": lines.config_of(self._gateway.config)}

    def _put(self, line: Line) -> None:
        self._attempt(self._file.write, _encode(line))

    def turn_ended(self) -> None:
        super().turn_ended()
        self._attempt(self._file.flush)

    def _attempt(self, action: Callable[..., object], *arguments: object) -> None:
        """A full disk ends the recording, loudly, and trading goes on."""
        if not self.failure:
            try:
                action(*arguments)
            except OSError as error:
                self.failure = f"The recording has stopped: {error.strerror or error}."
                self._gateway.note_log("recording", self.failure)

    def so_far(self) -> bytes:
        """A whole recording of the run up to now."""
        self._file.seek(0)
        header = b"" if self._has_header else _encode(self._whole_header())
        return header + self._file.read() + _encode({"at": self._gateway.now_ns, "end": True})

    def close(self) -> None:
        self._put({"at": self._gateway.now_ns, "end": True})
        self._attempt(self._file.flush)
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


def _encode(line: Line) -> bytes:
    return json.dumps(line).encode() + b"\n"
