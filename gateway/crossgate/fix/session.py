"""A FIX session: the sequence numbers and sent messages that outlive any one connection."""

from __future__ import annotations

import contextlib
from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from . import framing, msg_types, tags
from .archive import Archive, DamagedFrame
from .dictionary.model import Dictionary, Values
from .dictionary.versions import SESSION_TYPES
from .formats import from_wire
from .message import Message, RejectCause, reply_route

# Hears of a message that has just been numbered, and says if it has dealt with it in place of the connection.
Listener = Callable[[Any, str, bytes], bool | None]
# A resend passes over these. A Reject is resent, and a stale RFQ or price would mislead.
_GAP_FILLED = (SESSION_TYPES - {msg_types.Reject}) | {
    msg_types.QuoteRequest,
    msg_types.MarketDataSnapshotFullRefresh,
    msg_types.MarketDataIncrementalRefresh,
}


class SessionId(NamedTuple):
    """What tells one session from another: the version and the two CompIDs."""

    begin_string: str
    client: str
    exchange: str


@dataclass(slots=True)
class WallTime:
    """The host sets this before each input; the session layer reads no clock."""

    utc_ns: int = 0
    steady_ns: int = 0  # never jumps, so it times heartbeats
    timestamp: str = ""  # as SendingTime(52)


class Dialect(Protocol):
    """What the session layer needs of the FIX that a session speaks."""

    dictionary: Dictionary
    header_anywhere: bool
    sending_time_tolerance_s: int  # 0: not checked

    def render(self, session_id: SessionId, msg_type: str, values: Values, route: str, request: Message | None) -> str:
        """All that follows SendingTime(52): `route`, which is more header, and then the body."""

    def explain(self, msg_type: str, cause: RejectCause) -> str:
        """Its text, and how a dialect could accept the message."""


class Host(Protocol):
    """What a session needs of the program around it, which may use a subclass of `Session`."""

    wall: WallTime
    archive: Archive
    editors: list[Any]  # while there are none, `edited` is not worth asking
    listeners: list[tuple[Listener, ...]]  # none; or those to a message that is not new, and those to one that is

    def edited(self, session: Any, msg_type: str, frame: bytes) -> bytes:
        """What to store and send in place of a new message. Nothing leaves its number unused."""

    def record(self, session: Any, direction: str, frame: bytes) -> None:
        """Sees every frame of a session, as "in" or "out"."""

    def note_change(self, session: Any) -> None:
        """Hears that the sequence numbers have moved with no frame."""


class Peer(Protocol):
    """What a session knows of the connection that is logged on to it."""

    peer: str
    longest_message: int

    def write(self, frame: bytes) -> None: ...


class Keeper(Protocol):
    """Carries the reports that a client has not got over a reset of its sequence numbers."""

    def forgetting(self, first: int) -> None:
        """The numbers from `first` on are about to be used again."""

    def resending(self, first: int, last: int) -> None: ...

    def deliver_held(self) -> None:
        """A Logon has been answered."""


class Session:
    """Only its own methods and its connection move its numbers."""

    def __init__(self, session_id: SessionId, name: str, host: Host, dialect: Dialect) -> None:
        self.id, self.name, self._host = session_id, name, host
        self.written_name = from_wire(name)  # as people write it
        self.dialect = dialect  # on FIXT.1.1, each Logon picks its version
        self.next_in = self.next_out = 1
        self.connection: Peer | None = None  # while logged on
        # Where the messages that can be resent are in the archive, in order. Each frame has its own number.
        self.sent_positions = array("q")
        self.keeper: Keeper | None = None
        self.comp_ids = f"49={session_id.exchange}\x0156={session_id.client}\x01"
        self._before_number, self._encode = f"\x01{self.comp_ids}34=", framing.encoder(session_id.begin_string)

    @property
    def dictionary(self) -> Dictionary:
        return self.dialect.dictionary

    def tell(self, msg_type: str, values: Values, route: str = "") -> None:
        self.send(msg_type, self.dialect.render(self.id, msg_type, values, route, None))

    def answer(self, request: Message, msg_type: str, values: Values) -> None:
        self.send(msg_type, self.dialect.render(self.id, msg_type, values, reply_route(request.fields), request))

    def send(self, msg_type: str, body: str, route: str = "", is_new: bool = True) -> None:
        """Numbers and stores a message, and writes it if the client is there. `route` is more header."""
        host, number = self._host, self.next_out
        encode = self._encode
        frame = encode(f"35={msg_type}{self._before_number}{number}\x0152={host.wall.timestamp}\x01{route}{body}")
        if host.editors and is_new:
            frame, is_new = host.edited(self, msg_type, frame), False
            if not frame:
                return
        self.next_out = number + 1
        if msg_type not in _GAP_FILLED:
            self.sent_positions.append(host.archive.append(frame))
        host.record(self, "out", frame)
        if host.listeners:
            for listener in host.listeners[is_new]:
                if listener(self, msg_type, frame):
                    return
        if self.connection is not None:
            self.connection.write(frame)

    def send_again(self, frame: bytes, possible_resend: bool) -> None:
        """A message that was sent before, under a new number."""
        start, _, rest = framing.body_of(frame.decode("latin-1")).partition("\x0152=")
        flag = "97=Y\x01" if possible_resend and "\x0197=Y\x01" not in rest else ""
        self.send(start[3 : start.index("\x01")], rest.partition("\x01")[2], flag, is_new=False)

    def record(self, direction: str, frame: bytes) -> None:
        self._host.record(self, direction, frame)

    def count_received(self) -> None:
        self.next_in += 1

    def skip(self, count: int) -> None:
        """Uses up outgoing numbers without storing a message."""
        self.next_out += count
        self._host.note_change(self)

    def renumber(self, next_in: int, next_out: int) -> None:
        """Sets both sequence numbers. Messages whose numbers will be used again are forgotten."""
        if self.keeper:
            self.keeper.forgetting(next_out)
        del self.sent_positions[self._stored_before(next_out) :]
        self.next_in, self.next_out = next_in, next_out
        self._host.note_change(self)

    def restore(self, next_in: int, next_out: int, sent_positions: array[int]) -> None:
        self.next_in, self.next_out, self.sent_positions = next_in, next_out, sent_positions

    def stored(self, first: int, end: int) -> array[int]:
        """The positions of the messages numbered from `first` up to, but not including, `end`."""
        return self.sent_positions[self._stored_before(first) : self._stored_before(end)]

    def _stored_before(self, number: int) -> int:
        if number <= 1 or number >= self.next_out:
            return 0 if number <= 1 else len(self.sent_positions)
        return bisect_left(range(len(self.sent_positions)), number, key=self._highest_number_at)

    def _highest_number_at(self, index: int) -> int:
        """A damaged message counts as the last that it could be, so that no resend passes over it."""
        for later in range(index, len(self.sent_positions)):
            with contextlib.suppress(DamagedFrame):
                return _number_of(self._host.archive.read(self.sent_positions[later])) - (later - index)
        return self.next_out - (len(self.sent_positions) - index)

    def replay(self, first: int, last: int) -> Iterator[bytes]:
        """The messages numbered `first` to `last` again, with a gap fill for each run that is not resent."""
        number, index = first, self._stored_before(first)
        while number <= last:
            frame = self._host.archive.read(self.sent_positions[index]) if index < len(self.sent_positions) else b""
            stored = _number_of(frame) if frame else last + 1
            if stored <= number:
                frame, number, index = self.as_possible_duplicate(frame), stored + 1, index + 1
            else:
                frame, number = self._gap_fill(number, min(stored, last + 1)), min(stored, last + 1)
            self.record("out", frame)
            yield frame

    def as_possible_duplicate(self, frame: bytes) -> bytes:
        """The same bytes, but for PossDupFlag, and a new SendingTime with the first in OrigSendingTime."""
        again = f"\x0143=Y\x0152={self._host.wall.timestamp}\x01122="
        return framing.encode(
            self.id.begin_string, framing.body_of(frame.decode("latin-1")).replace("\x0152=", again, 1)
        )

    def _gap_fill(self, number: int, new_number: int) -> bytes:
        now = self._host.wall.timestamp
        header = f"35=4\x01{self.comp_ids}34={number}\x0143=Y\x0152={now}\x01122={now}\x01"
        rest = self.dialect.render(
            self.id, msg_types.SequenceReset, {tags.GapFillFlag: "Y", tags.NewSeqNo: new_number}, "", None
        )
        return framing.encode(self.id.begin_string, header + rest)


def _number_of(frame: bytes) -> int:
    return int(frame.partition(b"\x0134=")[2].partition(b"\x01")[0])
