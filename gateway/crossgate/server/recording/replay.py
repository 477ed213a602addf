"""Runs a recording again, with no sockets and no waiting, until a result differs."""

import io
import json
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from crossgate.config import Config
from crossgate.fix import tags, validation
from crossgate.fix.connection import Connection
from crossgate.fix.dictionary.built_in import dictionary
from crossgate.fix.dictionary.versions import FIX44
from crossgate.fix.message import Message
from crossgate.fix.parser import Parser
from crossgate.fix.session import SessionId
from crossgate.translate.dialect import Dialect
from crossgate.translate.participant import Participant
from crossgate_engine.reference.calendar import EARLIEST_NS, LATEST_NS
from crossgate_engine.refusals import Refusal

from .. import codec, logs
from ..clock import WallClock
from ..errors import ServerError
from ..gateway import Gateway
from ..observers import Interceptor
from . import lines
from .lines import Line
from .recorder import LineWriter

ENVELOPE = (
    tags.BodyLength,
    tags.MsgSeqNum,
    tags.SendingTime,
    tags.CheckSum,
)  # these follow wall time and the session layer
_RESULTS = ("to", "event")


class BadRecording(ValueError):
    """Its text follows the file's name."""


@dataclass
class Difference:
    """The first result that is not as it was recorded."""

    line: int
    recorded: Line | None  # None if the replay has a result that the recording lacks
    replayed: Line | None
    cause: tuple[int, Line] | None  # the last input


@dataclass
class Outcome:
    """How far a replay got."""

    version: str  # of the crossgate that recorded it
    inputs: int = 0
    results: int = 0
    is_whole: bool = False  # False if the exchange was killed, or still runs
    difference: Difference | None = None


def replay(text: Iterable[str], config: Config | None = None) -> Outcome:
    """With a `config`, the same inputs meet its rules in place of the recorded ones."""
    numbered = _read(text)
    _, header = next(numbered, (0, {}))
    stage, outcome = _Stage(header, config), Outcome(str(header.get("version")))
    cause = None
    try:
        for number, line in numbered:
            if stage.has_done(line):
                continue
            is_result = any(key in line for key in _RESULTS)
            if not is_result and "session" not in line and (extra := stage.catch_up(number, line)):
                outcome.difference = Difference(number, None, extra, cause)
            elif not is_result:
                stage.play(number, line)
                if "session" not in line and "end" not in line:
                    outcome.inputs, cause = outcome.inputs + 1, (number, line)
            elif _essence(number, line) != _essence(number, replayed := stage.next_result(number, line)):
                outcome.difference = Difference(number, line, replayed, cause)
            if outcome.difference:
                break
            if is_result:
                outcome.results += 1
            outcome.is_whole = "end" in line
    finally:
        stage.gateway.close()
    return outcome


def _read(text: Iterable[str]) -> Iterator[tuple[int, Line]]:
    is_first = True
    for number, row in enumerate(text, 1):
        if not row.strip():
            continue
        try:
            line = json.loads(row)
        except (ValueError, RecursionError):
            if not is_first and not row.endswith("\n"):
                return  # the last write of an exchange that was killed
            line = None
        if is_first and not (isinstance(line, dict) and type(line.get("crossgate_recording")) is int):
            raise BadRecording("is not a crossgate recording; `crossgate serve --record FILE` makes one.")
        if is_first and not 1 <= line["crossgate_recording"] <= lines.FORMAT:
            raise BadRecording(f"has format {line['crossgate_recording']}, from a later crossgate; upgrade.")
        if not isinstance(line, dict) or type(line.get("at")) is not int or not EARLIEST_NS <= line["at"] <= LATEST_NS:
            raise BadRecording(f"line {number} is not a JSON object with a market time in `at`.")
        is_first = False
        yield number, line


def _essence(number: int, line: Line | None) -> Line | None:
    if line is None or "to" not in line:
        return line
    try:
        pairs = validation.split(lines.frame_of(line["fix"]).decode("latin-1"), dictionary(FIX44)) or []
    except (KeyError, TypeError, AttributeError, ValueError):
        raise BadRecording(f"line {number} has no FIX message in `fix`.") from None
    # A release may reword a Text(58) after its code, or move a field, so neither is a difference.
    kept = [
        (tag, value.partition(": ")[0] if tag == tags.Text else value) for tag, value in pairs if tag not in ENVELOPE
    ]
    return line | {"fix": sorted(kept, key=lambda pair: pair[0])}


class _Stage(Interceptor):
    """A gateway whose clock moves only when it is told to, and whose clients are the recording."""

    def __init__(self, header: Line, config: Config | None) -> None:
        if not header:
            raise BadRecording("is empty.")
        try:
            settings = Config.model_validate(lines.config_of(config) if config else header.get("config"))
        except ValidationError as error:
            problem = error.errors()[0]
            raise BadRecording(f"has a bad config: {'.'.join(map(str, problem['loc']))}: {problem['msg']}.") from None
        self._start_ns = header["at"]
        wall_clock = WallClock(utc_ns=lambda: self._start_ns, steady_ns=lambda: 0)
        try:
            self.gateway = Gateway(settings, logs.make_log(settings.server, _Nowhere()), wall_clock)
        except (ServerError, LookupError, ValueError) as error:
            raise BadRecording(f"cannot be replayed in its dialect: {error}") from None
        self._results: deque[Line] = deque()
        self._objection: Refusal | None = None
        self._parsers: dict[tuple[Participant, Dialect], Parser] = {}
        self.gateway.sessions.add_configured()
        self.gateway.observers.add(self)
        self._by_reset: deque[Line] = deque()
        self._is_resetting = False
        LineWriter(self.gateway, self._note)

    def _note(self, written: bytes) -> None:
        for line in map(json.loads, written.splitlines()):
            if "to" in line or "event" in line:
                self._results.append(line)
            elif "command" in line and self._is_resetting:
                self._by_reset.append(line)

    def has_done(self, line: Line) -> bool:
        """A reset gives commands of its own, for the markets that are being watched. They are recorded like any."""
        return bool(self._by_reset and self._by_reset[0] == line and self._by_reset.popleft())

    def screen_message(self, session: Participant, message: Message) -> Refusal | None:
        return self._objection

    def logged_off(self, session: Participant) -> None:
        self.gateway.pipeline.departed.clear()  # a recording has the cancel on disconnect as a command

    def diverts(self, session: Participant, msg_type: str, frame: bytes) -> bool:
        return True

    def catch_up(self, number: int, line: Line) -> Line | None:
        """Moves to an input's time, and gives any result that the recording has not claimed by then."""
        if not self._results and "reset" not in line:
            self._move_to(number, line)
        return self._results[0] if self._results else None

    def next_result(self, number: int, line: Line) -> Line | None:
        if not self._results:
            self._move_to(number, line)
        return self._results.popleft() if self._results else None

    def _move_to(self, number: int, line: Line) -> None:
        if line["at"] < self.gateway.now_ns:
            raise BadRecording(f"line {number} is earlier than the line before it.")
        with self.gateway.turn():
            self.gateway.advance_to(line["at"])

    def play(self, number: int, line: Line) -> None:
        self._is_resetting = "reset" in line
        if self._is_resetting:
            self._start_ns = line["at"]
            self._by_reset.clear()
        try:
            with self.gateway.turn():
                self._play(line)
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise BadRecording(f"line {number} cannot be replayed: {type(error).__name__}: {error}") from error

    def _play(self, line: Any) -> None:
        gateway = self.gateway
        match line:
            case {"session": name, "id": [_, _, _] as parts}:
                gateway.sessions.add(SessionId(*parts), name=name)
            case {"logon": name}:
                session = gateway.sessions.by_name[name]
                session.dialect = gateway.dialects.spoken(session.options, line.get("version", session.id.begin_string))
                connection = session.connection = Connection(gateway.connections, "the recording")
                connection.session, connection.claimed, connection.logged_on = session, session.id, True
                connection.longest_message = int(line.get("max_message_size", 0))
            case {"disconnect": name}:
                if (leaving := gateway.sessions.by_name[name].connection) is not None:
                    leaving.close("The recording says so.")
            case {"from": name, "fix": text}:
                self._deliver(name, text, line.get("refuse"))
            case {"command": values}:
                gateway.submit(codec.decode(values))
            case {"reset": scope}:
                gateway.reset(everything=scope == "all")
            case {"end": _}:
                pass
            case _:
                raise ValueError("it is no kind of line that a recording has")

    def _deliver(self, name: str, text: str, refuse: list[str] | None) -> None:
        session = self.gateway.sessions.by_name[name]
        if (key := (session, dialect := session.dialect)) not in self._parsers:
            self._parsers[key] = Parser(dialect.dictionary, self.gateway.connections.lenient, dialect.header_anywhere)
        message = self._parsers[key].parse(lines.frame_of(text))
        if message is None or message.reject_cause:
            raise ValueError(
                message.reject_cause.text if message and message.reject_cause else "its message is garbled"
            )
        self._objection = codec.decode_refusal(refuse) if refuse else None
        self.gateway.pipeline.deliver(session, [message], is_recorded=True)


class _Nowhere(io.StringIO):
    """For a log that nobody reads."""

    def write(self, text: str) -> int:
        return len(text)
