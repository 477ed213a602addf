"""Watches one FIX session for a run: every frame and request, and anything that is wrong in any case."""

from __future__ import annotations

import asyncio
import contextlib
import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar, assert_never

from crossgate.fix import msg_types, tags
from crossgate.fix.connection import Connection
from crossgate.fix.decoding import DecodedMessage, decode
from crossgate.fix.dictionary.model import Values
from crossgate.fix.formats import from_wire
from crossgate.server.gateway import Gateway
from crossgate.server.observers import Observer
from crossgate.server.patterns import whole_number
from crossgate.translate.dialect import Dialect
from crossgate.translate.participant import Participant
from crossgate_engine import commands
from crossgate_engine.events import Event, Finding, ResendIgnored, refusal_in
from crossgate_engine.refusals import Refusal

from .errors import Failed, Stopped, TimedOut
from .results import plain

T = TypeVar("T")
SESSION_RULE = "FIX session protocol"
_FIELD = re.compile(r"\x01([0-9]{1,9})=([^\x01]*)")
_MOST_FRAMES = 5000  # in one case
_RESEND_GRACE_S = 1
TEST_ID_PREFIX = "CERTIFY-"
_MOST_RESENDS = 10  # in one barrier


@dataclass(eq=False)
class Frame:
    """One message to or from the OMS."""

    from_oms: bool
    utc_ns: int
    data: bytes
    dialect: Dialect
    note: str
    turn: int  # what the exchange sends in one turn goes in one write
    connection: Connection | None  # that it came on; None if the OMS was away, or it was spoilt on purpose

    @property
    def arrived(self) -> bool:
        return self.connection is not None

    @cached_property
    def message(self) -> DecodedMessage:
        """For people. Most frames never need it, and it is slow."""
        known = self.dialect.dictionary
        return decode(self.data, known.version, None if self.dialect.is_plain else known)

    @cached_property
    def fields(self) -> dict[int, str]:
        """The first value of each tag, as it is on the wire."""
        return {int(tag): value for tag, value in reversed(_FIELD.findall(self.data.decode("latin-1")))}

    def get(self, tag: int) -> str:
        return self.fields.get(tag, "")

    @property
    def type(self) -> str:
        return self.get(tags.MsgType)

    @property
    def number(self) -> int:
        return whole_number(self.get(tags.MsgSeqNum))

    @property
    def is_resent(self) -> bool:
        return self.get(tags.PossDupFlag) == "Y"

    def among(self, sent: list[Frame]) -> str:
        """The end of a sentence about it, and how many of `sent` went in its write."""
        together = sum(each.turn == self.turn for each in sent)
        return f"{self}. It was one of {together} in one write." if together > 1 else f"{self}."

    def __str__(self) -> str:
        kind = "".join(f", {each.label}" for each in self.message.fields if each.tag == tags.ExecType and each.label)
        what = f"message {self.number} ({self.message.name}{kind.replace('_', ' ')})"
        return f"{what}, which was {self.note}" if self.note else what


@dataclass
class Request:
    """Something that the OMS asked of the exchange, and what came of it."""

    command: commands.Command
    events: list[Event]
    time_ns: int
    msg_type: str = ""

    @property
    def refusal(self) -> Refusal | None:
        return refusal_in(self.events)

    @property
    def parts(self) -> list[commands.NewOrder | commands.CancelOrder | commands.RequestQuote]:
        return parts(self.command)

    @property
    def report_id(self) -> str:
        """Of a block that came as a TradeCaptureReport, whose sides need no ids."""
        command = self.command
        return command.client_id if isinstance(command, commands.ReportBlock) and not command.as_cross else ""


def parts(command: commands.Command) -> list[commands.NewOrder | commands.CancelOrder | commands.RequestQuote]:
    """The pieces of a command that each have an owner and a client's id."""
    match command:
        case commands.NewOrder() | commands.CancelOrder() | commands.RequestQuote():
            return [command]
        case commands.ReplaceOrder():
            return [command.new]
        case commands.NewCross() | commands.ChangeCross() | commands.ReportBlock():
            return list(command.sides)
        case (
            commands.MassCancel()
            | commands.DefineInstrument()
            | commands.PublishSettlement()
            | commands.SetMarketState()
            | commands.BustTrade()
            | commands.CorrectTrade()
            | commands.FillOrder()
            | commands.ExpireOrder()
            | commands.RestateOrder()
            | commands.KillSwitch()
            | commands.SkipIds()
            | commands.CancelAll()
            | commands.FollowNewRules()
        ):
            return []
        case _:
            assert_never(command)


def name_of(session: Participant) -> str:
    """As a report has it."""
    return plain(from_wire(session.name))


class Link(Observer):
    """The run's view of the OMS's session."""

    def __init__(self, gateway: Gateway, session_name: str, timeout_s: float, is_strict: bool) -> None:
        self.gateway, self.timeout_s, self._is_strict = gateway, timeout_s, is_strict
        self.found: Participant | None = None
        self.connection: Connection | None = None  # the one that must stay up
        self.frames: list[Frame] = []  # of the case in hand
        self.requests: deque[Request] = deque()  # that no step has taken yet
        self.in_step_at = 0  # the count of frames when the OMS last showed that it had read everything
        self.trouble: Failed | None = None
        self.stopped: Stopped | None = None
        self.client_ids: set[tuple[str, str]] = set()  # each with its field's name
        self.most_lots: dict[object, int] = {}  # that the OMS has sent, by the kind of ticket
        self.last_rfq_ns: int | None = None  # when the exchange last accepted one of the OMS's, in any case
        self.may_reject: set[int] = set()  # the MsgSeqNums of messages that an OMS need not know
        self.longest_wait_s = 0.0  # for something that came
        self.name = session_name  # empty until the first session logs on, if any will do
        self.awaited = ""  # what the run is waiting for
        self._gives_up_at: float | None = None
        self._read_to, self._tests = gateway.sessions.transcript.last, 0
        self._refused: set[int] = set()  # the MsgSeqNums of the requests that this turn has refused
        self._notes: dict[bytes, str] = {}  # for frames that are about to be recorded
        self._spoilt: set[bytes] = set()
        self._first_unread = 0  # as `in_step_at`, but a MsgSeqNum, which outlasts a case
        self._changed = asyncio.Event()
        gateway.observers.add(self)

    @property
    def session(self) -> Participant:
        assert self.found is not None
        return self.found

    @property
    def is_up(self) -> bool:
        return self.found is not None and self.found.connection is not None

    @property
    def trading(self) -> list[Participant]:
        """The sessions that are logged on, and are no drop copies."""
        return [each for each in self.gateway.sessions.by_name.values() if each.connection and not each.is_drop_copy]

    def start_case(self) -> None:
        self.frames, self.trouble, self.connection = [], None, None
        self.requests.clear()
        self._notes, self._spoilt, self.in_step_at = {}, set(), 0
        self.may_reject.clear()
        self.turn_ended()

    # Watching

    def applied(self, command: commands.Command | None, events: list[Event]) -> None:
        if self.found is None or any(isinstance(event, ResendIgnored) for event in events):
            return
        name = self.found.name
        for event in events:
            if isinstance(event, Finding) and event.owner == name and event.kind == "violation":
                problem = f"The OMS broke an exchange rule: {from_wire(event.text)}"
                self.fail(Failed(problem, event.code, event.rule, [event.code]))
        is_its_mass_cancel = isinstance(command, commands.MassCancel) and command.client_id and command.owner == name
        is_its_block = isinstance(command, commands.ReportBlock) and command.owner == name
        if command and (is_its_mass_cancel or is_its_block or any(part.owner == name for part in parts(command))):
            msg_type = self.found.serving.type if self.found.serving else ""
            self.requests.append(request := Request(command, list(events), self.gateway.now_ns, msg_type))
            if isinstance(command, commands.RequestQuote) and not request.refusal:
                self.last_rfq_ns = request.time_ns
            if request.refusal and self.found.serving:
                self._refused.add(whole_number(self.found.serving.fields[tags.MsgSeqNum]))

    def turn_ended(self) -> None:
        if self.found is None:
            self.found = next((each for each in self.trading if self.name in ("", name_of(each))), None)
            self.name = name_of(self.found) if self.found else self.name
        for _, (session, direction, utc_ns, _, data) in self.gateway.sessions.transcript.after(self._read_to):
            if session is self.found:
                note, way = self._notes.pop(data, ""), None if data in self._spoilt else session.connection
                self._add(Frame(direction == "in", utc_ns, data, session.dialect, note, self._read_to, way))
        self._read_to = self.gateway.sessions.transcript.last
        self._refused.clear()
        if self.connection and self.session.connection is not self.connection:
            self.fail(Failed(f"The session ended: {from_wire(self.connection.close_reason)}", "", SESSION_RULE))
        self.wake()

    def _add(self, frame: Frame) -> None:
        if len(self.frames) >= _MOST_FRAMES:
            return self.fail(Failed(f"Over {_MOST_FRAMES} messages passed in one case; the OMS seems to be in a loop."))
        self.frames.append(frame)
        if frame.type in (msg_types.Reject, msg_types.BusinessMessageReject) and not frame.is_resent:
            self._judge_reject(frame)
        elif frame.type == msg_types.ResendRequest and frame.from_oms and self._is_strict:
            self._judge_resend_request(frame)

    def _judge_reject(self, reject: Frame) -> None:
        """A dialect may refuse a request by rejecting it. Whether that was due is for the step to judge."""
        number = whole_number(reject.get(tags.RefSeqNum))
        if number in (self.may_reject if reject.from_oms else self._refused):
            return
        what = "The OMS rejected the exchange's" if reject.from_oms else "The exchange rejected the OMS's"
        problem = (
            f"{what} message {reject.message.get(tags.RefSeqNum)}: {reject.message.get(tags.Text, 'it gave no reason')}"
        )
        its = next(
            (each for each in reversed(self.frames) if (each.from_oms, each.number) == (not reject.from_oms, number)),
            None,
        )
        field = self.session.dictionary.name(tag) if (tag := whole_number(reject.get(tags.RefTagID))) else ""
        if reject.from_oms:
            cause = f"The OMS will not take {f'{field} in ' if field else ''}{its}, though FIX allows it."
        else:
            cause = (
                f"The OMS gets {field} wrong in {its}." if field else f"The OMS should not have sent {its} as it did."
            )
        self.fail(Failed(problem, reject.message.name, SESSION_RULE, cause=cause if its else ""))

    def _judge_resend_request(self, request: Frame) -> None:
        """A resend would hide that the OMS cannot read a message. Once a gap is open, it may ask for anything."""
        since, first = self.frames[self.in_step_at : -1], whole_number(request.get(tags.BeginSeqNo))
        if any(each.type in (msg_types.Logon, msg_types.ResendRequest) for each in since):
            return
        sent = [each for each in since if not each.from_oms]
        if (its := next((each for each in sent if each.number == first), None)) and its.arrived and not its.is_resent:
            cause = f"The OMS could not read {its.among(sent)}"
            problem = f"The OMS needed a resend of message {first}, which had reached it whole."
            self.fail(Failed(problem, "A ResendRequest.", SESSION_RULE, cause=cause))

    def add_note(self, frame: bytes, note: str, is_spoilt: bool = False) -> None:
        self._notes[frame] = " and ".join(filter(None, (self._notes.get(frame), note)))
        if is_spoilt:
            self._spoilt.add(frame)

    def fail(self, trouble: Failed) -> None:
        self.trouble = self.trouble or trouble
        self.wake()

    def wake(self) -> None:
        self._changed.set()

    def take_unread_endings(self) -> list[bytes]:
        """The reports of finished orders that the OMS has not shown that it has read."""
        first, self._first_unread = self._first_unread, 0
        if not (first and self._is_strict):
            return []
        stored = map(self.gateway.sessions.archive.read, self.session.stored(first, self.session.next_out))
        return [frame for frame in stored if b"\x01%d=0\x01" % tags.LeavesQty in frame]

    def from_oms(self, msg_type: str, since: int = 0) -> list[Frame]:
        return [frame for frame in self.frames[since:] if frame.from_oms and frame.type == msg_type]

    # Waiting

    def check(self) -> None:
        if self.stopped or self.trouble:
            raise self.stopped or self.trouble  # type: ignore[misc]

    @contextlib.contextmanager
    def awaiting(self, what: str, seconds: float | None = None) -> Iterator[None]:
        """Tells whoever watches the run what it is waiting for, and how long it will."""
        self.awaited, self._gives_up_at = what, None if seconds is None else time.monotonic() + seconds
        try:
            yield
        finally:
            self.awaited, self._gives_up_at = "", None

    @property
    def seconds_left(self) -> float | None:
        return None if self._gives_up_at is None else round(max(0, self._gives_up_at - time.monotonic()), 1)

    async def within(self, seconds: float, found: Callable[[], T], despite_trouble: bool = False) -> T | None:
        """What `found` gives once that is true, or None after `seconds` of wall time."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + seconds
        while True:
            self._changed.clear()
            if self.stopped or not despite_trouble:
                self.check()
            if (value := found()) or loop.time() >= deadline:
                return value or None
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout_at(deadline):
                    await self._changed.wait()

    async def until(self, found: Callable[[], T | None], awaited: str) -> T:
        began = time.monotonic()
        with self.awaiting(awaited, self.timeout_s):
            value = await self.within(self.timeout_s, found)
        if value is None:
            problem = f"Timed out after {self.timeout_s:g} s waiting for {awaited}."
            raise TimedOut(problem, "Nothing came.", fields=["silence"])
        self.longest_wait_s = max(self.longest_wait_s, time.monotonic() - began)
        return value

    # Speaking

    def send(self, msg_type: str, values: Values) -> None:
        with self.gateway.turn():
            self.session.tell(msg_type, values)

    def send_test_request(self) -> str:
        self._tests += 1
        self.send(msg_types.TestRequest, {tags.TestReqID: (test_id := f"{TEST_ID_PREFIX}{self._tests}")})
        return test_id

    def answer_to(self, test_id: str, since: int) -> Frame | None:
        heartbeats = self.from_oms(msg_types.Heartbeat, since)
        return next((frame for frame in heartbeats if frame.get(tags.TestReqID) == test_id), None)

    async def barrier(self) -> None:
        """Returns once the OMS has read all that the exchange has sent, and the other way round.

        FIX is in order, so the answer to a TestRequest shows that. A resend passes over a TestRequest, so after
        one it takes another.
        """
        for _ in range(_MOST_RESENDS):
            if await self._round_trip():
                return
        raise Failed(f"The sequence gap was still open after {_MOST_RESENDS} ResendRequests.", "", SESSION_RULE)

    async def _round_trip(self) -> bool:
        since = len(self.frames)
        test_id, next_out = self.send_test_request(), self.session.next_out

        def resends() -> list[Frame]:
            return [frame for frame in self.frames[since:] if frame.type == msg_types.ResendRequest]

        awaited = f"a Heartbeat (35=0) with TestReqID(112) {test_id}, in answer to a TestRequest"
        await self.until(lambda: self.answer_to(test_id, since) or resends(), awaited)
        answer = self.answer_to(test_id, since)
        if answer is None or resends():
            return False
        # An engine that reads its store in the background may answer before it has served a resend.
        if not await self.within(min(self.timeout_s, _RESEND_GRACE_S), lambda: answer.number < self.session.next_in):
            missing = f"message {self.session.next_in}"
            raise Failed(f"The OMS neither resent nor gap-filled {missing}, which was asked for.", "", SESSION_RULE)
        # What was sent after the TestRequest, in answer to a request that crossed with it, may still be unread.
        self.in_step_at, self._first_unread = len(self.frames) if self.session.next_out == next_out else since, next_out
        return True
