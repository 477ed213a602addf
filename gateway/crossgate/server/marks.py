"""What became of the messages in the transcript that did not simply pass. The others cost nothing here."""

import re
from bisect import bisect_left
from collections import Counter, OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeVar

from crossgate.fix.session import Session
from crossgate.translate.participant import Participant

from .history import History

K = TypeVar("K")
# A frame in the transcript: its session, "in" or "out", wall time, market time, and its bytes.
Transcribed = tuple[Participant, str, int, int, bytes]
Effect = Literal[
    "dropped",
    "silenced",
    "corrupted",
    "delayed",
    "queued",
    "split",
    "joined",
    "duplicated",
    "altered",
    "reordered",
    "injected",
    "refused",
    "overtaken",
    "held",
]
_AS_RESENT = re.compile(rb"\x0143=Y\x0152=[^\x01]*\x01122=")


@dataclass(slots=True, eq=False)
class Wait:
    """A time in which a fault keeps messages back."""

    is_over: bool = False


@dataclass(frozen=True, slots=True)
class Mark:
    """What one fault did to a message."""

    fault_id: int
    kind: str
    effect: Effect
    wait: Wait | None = None
    written: bytes = b""  # in place of the frame

    @property
    def is_waiting(self) -> bool:
        return self.wait is not None and not self.wait.is_over


class Marks:
    """They are kept beside a transcript, by its numbers."""

    def __init__(self, transcript: History[Transcribed]) -> None:
        self._transcript = transcript
        self._by_number = OrderedDict[int, list[Mark]]()
        self._by_content = OrderedDict[bytes, list[Mark]]()
        self._visits: dict[Participant, list[int]] = {}  # the newest number as its client came, went, came...

    def of(self, number: int, frame: bytes) -> list[Mark]:
        is_resent = self._by_content and b"\x0143=Y\x01" in frame
        stored = self._by_content.get(_content(frame), []) if is_resent else []
        own = self._by_number.get(number, [])
        return [each for each in stored if each not in own] + own if stored else own

    def add(self, mark: Mark, session: Session, direction: str, frames: Iterable[bytes]) -> None:
        """Marks the newest messages with these bytes, whatever has become of their CheckSums."""
        wanted, transcript = Counter(frame[:-4] for frame in frames), self._transcript
        left = wanted.total()
        for back, (its_session, its_direction, _, _, frame) in enumerate(reversed(transcript.items)):
            if not left:
                return
            if its_session is session and its_direction == direction and wanted[frame[:-4]]:
                wanted[frame[:-4]] -= 1
                left -= 1
                self._put(self._by_number, transcript.last - back, mark)

    def add_next(self, *marks: Mark) -> None:
        """For the message that is about to be recorded."""
        for mark in marks:
            self._put(self._by_number, self._transcript.last + 1, mark)

    def take_next(self) -> list[Mark]:
        """That message is not coming after all, or not yet."""
        return self._by_number.pop(self._transcript.last + 1, [])

    def add_to_resends(self, mark: Mark, frame: bytes) -> None:
        self._put(self._by_content, _content(frame), mark)

    def _put(self, table: OrderedDict[K, list[Mark]], key: K, mark: Mark) -> None:
        marks = table.setdefault(key, [])
        if mark.effect in ("dropped", "delayed", "split", "silenced"):  # which says more than that it was queued
            marks[:] = [each for each in marks if each.effect != "queued"]
        if not any((each.fault_id, each.effect) == (mark.fault_id, mark.effect) for each in marks):
            marks.append(mark)
        if len(table) > self._transcript.size + 1:
            table.popitem(last=False)

    # While a client is away, its messages are only stored

    def came_or_went(self, session: Participant) -> None:
        visits, transcript = self._visits.setdefault(session, []), self._transcript
        del visits[: bisect_left(visits, transcript.first) // 2 * 2]
        visits.append(transcript.last)

    def has_logged_on(self, session: Participant | None) -> bool:
        return session in self._visits

    def is_unsent(self, number: int, row: Transcribed) -> bool:
        session, direction, _, _, frame = row
        if direction == "in" or bisect_left(self._visits.get(session, ()), number) % 2:
            return False
        # The Logout that refuses a Logon is written all the same, and so is the end of a resend.
        return b"\x0135=5\x01" not in frame and b"\x0143=Y\x01" not in frame

    def start_again(self, everything: bool) -> None:
        self._by_number.clear()
        if everything:
            self._by_content.clear()
            self._visits.clear()


def _content(frame: bytes) -> bytes:
    """What a message has in common with its resends."""
    return _AS_RESENT.sub(b"\x0152=", frame[frame.find(b"\x0135=") : -7], 1)
