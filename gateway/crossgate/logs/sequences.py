"""Follows the sequence numbers of one direction of a session: what is new, what is a copy, and what never came."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from crossgate.fix import msg_types, tags
from crossgate.fix.dictionary.versions import SESSION_TYPES

from .sessions import SENT_BY_FIRM, SENT_BY_VENUE, Session
from .values import Fields, instant, sent_ns, whole

# A venue's own log has reports that it kept for a client who was away, but never these.
_SIGNS_OF_LIFE = (msg_types.Heartbeat, msg_types.MarketDataSnapshotFullRefresh, msg_types.MarketDataIncrementalRefresh)
_NOTEWORTHY = frozenset((*_SIGNS_OF_LIFE, msg_types.Logon, msg_types.SequenceReset))
_MOST_OPEN_GAPS = 200
_REMEMBERED = 5000  # messages, by which a line that was logged twice is known


@dataclass(slots=True)
class Logged:
    """A message of a log."""

    place: int  # see `log.where`
    prefix: str
    text: str
    fields: Fields
    type: str
    session: Session
    is_flawed: bool
    stamp: int = 0  # the same however often it is logged
    arrival: Literal["", "late", "copy"] = ""  # late: it was missed, and came in a resend
    is_passed_on: bool = False
    follows_gap: bool = False
    is_followed: bool = False  # by a sign of life, with no gap or Logon between; or by nothing to the log's end

    @property
    def is_from_firm(self) -> bool:
        if self.type in SENT_BY_FIRM or self.type in SENT_BY_VENUE:
            return self.type in SENT_BY_FIRM
        return self.fields.get(tags.SenderCompID, "") == self.session.client


@dataclass(slots=True)
class Gap:
    """Sequence numbers that have not come."""

    direction: Direction
    first: int
    last: int
    before: Logged
    after: Logged


class Direction:
    """`unfilled` is told of each gap that can no longer be filled."""

    def __init__(self, session: Session, sender: str, unfilled: Callable[[Gap], None]) -> None:
        self.session, self.sender, self._unfilled = session, sender, unfilled
        self.has_heartbeats, self.heartbeat_s = False, 0
        self._first = self._expected = 0
        self._last: Logged | None = None
        self._gaps: deque[Gap] = deque()
        self._flawed: dict[int, Logged] = {}
        self._unfollowed: deque[Logged] = deque(maxlen=100)
        self._stamps: deque[int] = deque(maxlen=_REMEMBERED)

    def take(self, message: Logged, held: deque[Logged]) -> None:
        """Puts it among the messages that have not been passed on: last, unless it was missed earlier."""
        get = message.fields.get
        number = get(tags.MsgSeqNum)
        message.stamp = hash((number, get(tags.SendingTime), get(tags.ClOrdID), get(tags.ExecID), message.type))
        if number == str(self._expected) and message.type not in _NOTEWORTHY and not message.is_flawed and self._last:
            self._expected, self._last = self._expected + 1, message  # as nearly all are
            self._unfollowed.append(message)
        elif not self._is_next(message, held):
            return
        self._stamps.append(message.stamp)
        held.append(message)

    def _is_next(self, message: Logged, held: deque[Logged]) -> bool:
        fields, number = message.fields, whole(message.fields.get(tags.MsgSeqNum))
        if number is None:
            return True
        is_resent = fields.get(tags.PossDupFlag) == "Y"
        if number < self._expected and message.stamp in self._stamps:
            message.arrival = "copy"
            return True
        last = number
        if message.type == msg_types.Heartbeat:
            self.has_heartbeats = True
        elif message.type == msg_types.Logon:
            self.heartbeat_s = whole(fields.get(tags.HeartBtInt)) or 0
            if number == 1 and not is_resent:
                self.session.has_start = self.session.has_start or self._last is None
                self.close()
        elif message.type == msg_types.SequenceReset:
            last = max((whole(fields.get(tags.NewSeqNo)) or 0) - 1, number)
            if fields.get(tags.GapFillFlag) != "Y":  # it says what comes next, whatever came before
                self._gaps.clear()
                self._expected, self._last = whole(fields.get(tags.NewSeqNo)) or number + 1, message
                return True
        if number < self._expected:
            if gap := self._fill(number, last):
                self._expected = max(self._expected, last + 1)
                self._stamps.append(message.stamp)
                message.arrival = "late" if is_resent else ""
                return not _put_back(message, gap.after, held)
            if is_resent:
                self._expected = max(self._expected, last + 1)
                return self._take_again(message, number)
            self.close()  # the numbers have started again, with a Logon that the log lacks
        self._go_on(message, number, last)
        return True

    def _go_on(self, message: Logged, number: int, last: int) -> None:
        if self._last is None:
            self._first = number
        elif number > self._expected:
            message.follows_gap = True
            self._gaps.append(Gap(self, self._expected, number - 1, self._last, message))
            if len(self._gaps) > _MOST_OPEN_GAPS:
                self._unfilled(self._gaps.popleft())
        if message.follows_gap or message.type == msg_types.Logon:
            self._unfollowed.clear()
        elif message.type in _SIGNS_OF_LIFE:
            self._follow()
        self._unfollowed.append(message)
        if message.is_flawed:
            if len(self._flawed) > _MOST_OPEN_GAPS:
                del self._flawed[next(iter(self._flawed))]
            self._flawed[number] = message
        self._expected, self._last = last + 1, message

    def _fill(self, first: int, last: int) -> Gap | None:
        filled = [gap for gap in self._gaps if gap.first <= last and first <= gap.last]
        for gap in filled:
            self._gaps.remove(gap)
            rests = replace(gap, last=first - 1), replace(gap, first=last + 1)
            self._gaps.extend(rest for rest in rests if rest.first <= rest.last)
        return filled[0] if filled else None

    def _take_again(self, message: Logged, number: int) -> bool:
        flawed = self._flawed.pop(number, None)
        if flawed and not (flawed.is_passed_on or message.is_flawed or message.type == msg_types.SequenceReset):
            flawed.text, flawed.fields, flawed.type = message.text, message.fields, message.type
            flawed.place, flawed.arrival = message.place, "late"
            return False
        if number >= self._first:  # one from before the log began is news
            message.arrival = "copy"
        return True

    def end(self) -> None:
        """The log has no more."""
        self._follow()
        self.close()

    def _follow(self) -> None:
        while self._unfollowed:
            self._unfollowed.pop().is_followed = True

    def close(self) -> None:
        while self._gaps:
            self._unfilled(self._gaps.popleft())
        self._flawed.clear()
        self._expected, self._last = 0, None


def _put_back(message: Logged, following: Logged, held: deque[Logged]) -> bool:
    """Before the message that showed the gap, and before what other sessions did after it was first sent."""
    if following.is_passed_on:
        return False
    sender, number = message.fields.get(tags.SenderCompID), whole(message.fields[tags.MsgSeqNum]) or 0
    first_sent = instant(message.fields.get(tags.OrigSendingTime)) or sent_ns(message.fields)
    passed, is_before = 0, False
    for other in reversed(held):
        if other.session is not message.session:
            stays = sent_ns(other.fields) <= first_sent
        elif other.fields.get(tags.SenderCompID) == sender:
            stays = (whole(other.fields.get(tags.MsgSeqNum)) or 0) < number
        else:
            stays = other.type not in SESSION_TYPES
        if is_before and stays:
            break
        passed, is_before = passed + 1, is_before or other is following
    held.insert(len(held) - passed, message)
    return True
