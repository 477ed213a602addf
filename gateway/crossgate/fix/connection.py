"""The FIX session protocol on one connection, with no I/O.

Bytes go in through `receive`, and time through `tick`; bytes to send gather in the outbox. The first
message must be a Logon, which binds the connection to a session. After that each message is checked
for who it is from and then for its number: one that is early is held while the gap is asked for, and
one that is late ends the session unless it is marked as a duplicate. Timers and gap state end with
the connection, and every ending has a reason.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, Literal, Protocol

from . import framing, header, logon, msg_types, rejects, tags
from .archive import DamagedFrame
from .dictionary.versions import BEGIN_STRINGS, SESSION_TYPES
from .framing import Framer, Garbled
from .gap import MOST_HELD_BYTES, Gap
from .liveness import Liveness
from .message import Message, RejectCause
from .outbox import Outbox
from .parser import Parser, unreadable
from .session import Dialect, Session, SessionId, WallTime

LOGON_WAIT_S = 10
LOGOUT_WAIT_S = 2
MOST_REPLAYS = 100
_ASK_AGAIN_NS = 5_000_000_000
_ORDERS = frozenset((msg_types.NewOrderSingle, msg_types.OrderCancelRequest, msg_types.OrderCancelReplaceRequest))
_REJECTS = frozenset((msg_types.Reject, msg_types.BusinessMessageReject, msg_types.DontKnowTrade))
_NOT_REQUESTS = SESSION_TYPES | _REJECTS
IsLate = Callable[[], bool]  # whether others have waited long enough; `bool` says never


class Host(Protocol):
    """What a connection needs of the program around it."""

    wall: WallTime
    lenient: bool
    reset_on_logon: bool

    def dialect_for(self, session_id: SessionId, version: str) -> tuple[Dialect, str]:
        """What to read a Logon in, and the reason if the session cannot be on that version."""

    def admit(self, session_id: SessionId, logon: Message) -> tuple[Session | None, str]:
        """The session that a Logon is for, if there is one, and the reason if it is refused."""

    def logged_on(self, connection: Connection) -> None: ...

    def deliver(self, sender: Any, batch: list[Message], is_recorded: bool = False, is_late: IsLate = bool) -> int:
        """Serves, counts and records valid requests until it is late, and says how many."""

    def note(self, connection: Connection, event: str, **details: object) -> None: ...

    def wake(self, connection: Connection) -> None:
        """Hears that a connection has bytes to send."""

    def watch(self, connection: Connection) -> None:
        """Hears that its `next_tick_ns` may have come nearer."""

    def ended(self, connection: Connection) -> None: ...


class Connection:
    """One client's stream of bytes, from before its Logon until it ends."""

    session: Session  # once a Logon has been accepted
    _dialect: Dialect
    _parser: Parser

    def __init__(self, host: Host, peer: str) -> None:
        self.peer = peer
        self.phase: Literal["awaiting-logon", "active", "logging-out", "closed"] = "awaiting-logon"
        self.claimed: SessionId | None = None  # who its Logon said it was
        self.logged_on = False  # at any time
        self.close_reason = ""
        self.longest_message = 0  # the client's MaxMessageSize(383), if it gave one
        self.backlog: list[Message | Garbled] = []  # received, and left for the next `receive`
        self._fell_silent = False
        self._failed_resend = ""
        self.outbox = Outbox()
        self.liveness = Liveness(0, host.wall.steady_ns)
        self._host, self._framer, self._gap, self._headers = host, Framer(), Gap(), header.Check(host.wall)
        self._wait_ends_ns = host.wall.steady_ns + LOGON_WAIT_S * 1_000_000_000

    def write(self, frame: bytes) -> None:
        if self.longest_message and len(frame) > self.longest_message:
            return self.abort(self._too_long(frame))
        frames = self.outbox.frames
        if not frames:
            self.liveness.spoke_ns = self._host.wall.steady_ns
            self._host.wake(self)
        frames.append(frame)

    def _too_long(self, frame: bytes) -> str:
        return f"A message of {len(frame)} bytes is over MaxMessageSize(383); log on with a larger one to get it."

    def close(self, reason: str) -> None:
        """Ends the connection once what is in the outbox has been written."""
        if self.phase == "closed":
            return
        self.phase, self.close_reason, self.backlog = "closed", reason, []
        if self.logged_on:
            self.session.connection = None
        self._host.ended(self)

    def log_out(self, text: str) -> None:
        """Asks the client to log out, and gives it a moment to answer."""
        if self.phase == "awaiting-logon":
            self.close(text)
        elif self.phase == "active":
            self.phase, self.close_reason = "logging-out", text
            self._wait_ends_ns = self._host.wall.steady_ns + LOGOUT_WAIT_S * 1_000_000_000
            self.session.tell(msg_types.Logout, {tags.Text: text})
            self._host.watch(self)

    def abandon(self) -> None:
        """Takes no more input, and tells nobody."""
        self.phase, self.backlog = "closed", []

    def abort(self, text: str) -> None:
        """Sends a Logout and closes without waiting."""
        if self.phase == "active":
            self.phase = "logging-out"
            self.session.tell(msg_types.Logout, {tags.Text: text})
        self.close(text)

    @property
    def in_step(self) -> bool:
        """False while a message of the client's is missing, and once it has left one of ours unanswered."""
        return not (self._gap.held or self._fell_silent)

    @property
    def next_tick_ns(self) -> int | None:
        if self._failed_resend and self.phase != "closed":
            return self._host.wall.steady_ns
        if self.phase == "active":
            due = self.liveness.next()
            return due[0] if due else None
        return None if self.phase == "closed" else self._wait_ends_ns

    def tick(self) -> None:
        now_ns, due_ns = self._host.wall.steady_ns, self.next_tick_ns
        if due_ns is None or now_ns < due_ns:
            return
        if self._failed_resend:
            return self.abort(self._failed_resend)
        if self.phase != "active":
            self._fell_silent = True
            return self.close(self.close_reason or f"No Logon came within {LOGON_WAIT_S} s.")
        _, action = self.liveness.next() or (0, "heartbeat")
        self.liveness.spoke_ns = now_ns
        if action == "heartbeat":
            self.session.tell(msg_types.Heartbeat, {})
        elif action == "test":
            self.liveness.tested(now_ns)
            self.session.tell(msg_types.TestRequest, {tags.TestReqID: f"TEST-{self.session.next_out}"})
        else:
            self._fell_silent = True
            self.abort(f"No answer came to a TestRequest; HeartBtInt(108) is {self.liveness.interval_s}.")

    def receive(self, data: bytes, is_late: IsLate = bool) -> None:
        frames = self._framer.feed(data)
        while not self.logged_on and self.phase != "closed" and (frame := next(frames, None)):
            self._garbled(frame) if isinstance(frame, Garbled) else self._first(frame)
        if self.logged_on and self.phase != "closed":
            # Parsing a whole read before acting on any of it is faster, for the reason that server/pipeline.py gives.
            inputs, self.backlog = self.backlog + self._parser.parse_all(frames), []
            taken = self._take(inputs, is_late)
            self.backlog = [] if self.phase == "closed" else inputs[taken:]  # type: ignore[comparison-overlap]
        self._host.watch(self)

    def _take(self, inputs: list[Message | Garbled], is_late: IsLate) -> int:
        """Requests that are next in sequence gather in a batch, which is delivered before anything else is done.

        It says how many inputs it took before it was late, which is at least one.
        """
        session, headers, taken = self.session, self._headers, 0
        batch: list[Any] = []
        while (start := taken + len(batch)) < len(inputs):
            each, number = inputs[start], session.next_in + len(batch)
            if not self._gap.held and (count := headers.count_alike(inputs, start, number)):
                batch += inputs[start : start + count]
                continue
            if (
                type(each) is not Garbled
                and each.type not in _NOT_REQUESTS
                and not self._gap.held
                and headers.passes(each, session)
                and int(each.fields[tags.MsgSeqNum]) == number
            ):
                batch.append(each)
                if each.type in _ORDERS and each.fields.get(tags.PossResend) != "Y":
                    headers.trust(each)
                    continue
                taken += self._deliver(batch, is_late)  # its answer may tell how things stand, so it ends a batch
            else:
                taken += self._deliver(batch, is_late)
                if not batch and self.phase != "closed":
                    self._garbled(each) if isinstance(each, Garbled) else self._handle(each)
                    taken += 1
            if batch or self.phase == "closed" or is_late():
                return taken
        return taken + self._deliver(batch, is_late)

    def _deliver(self, batch: list[Message], is_late: IsLate) -> int:
        """Takes out of the batch those that were served."""
        if not batch:
            return 0
        self.liveness.heard_ns = self._host.wall.steady_ns
        del batch[: (served := self._host.deliver(self.session, batch, False, is_late))]
        return served

    def _garbled(self, garbled: Garbled) -> None:
        """FIX ignores a garbled message, and finds the gap when the next one comes."""
        sample = framing.hide_passwords(garbled.data[:200].decode("latin-1")).replace("\x01", "|")
        self._host.note(self, "garbled input", why=garbled.why, data=sample)
        if garbled.oversized or not self.logged_on:
            self.abort(f"The input cannot be read: {garbled.why}.")

    # Logging on

    def _first(self, frame: bytes) -> None:
        begin_string = frame[2 : frame.index(1)].decode("latin-1")
        claimed, version = logon.claim(begin_string, frame)
        if begin_string not in BEGIN_STRINGS:
            problem = f"BeginString(8) {begin_string} is not served; use {', '.join(BEGIN_STRINGS)}."
            if b"\x0135=A\x01" in frame and claimed.client and claimed.exchange:
                self.write(logon.refusal(claimed, 1, self._host.wall.timestamp, f"58={problem}\x01"))
            return self.close(problem)
        self._dialect, wrong_version = self._host.dialect_for(claimed, version)
        self._parser = Parser(self._dialect.dictionary, self._host.lenient, self._dialect.header_anywhere)
        message = self._parser.parse(frame)
        if message is None:
            return self._garbled(unreadable(frame))
        self.claimed, client = claimed, claimed.client
        if message.type != msg_types.Logon:
            return self.close(f"The first message must be a Logon, not 35={message.type[:10]}.")
        if problem := wrong_version or logon.form_problem(message, self._host.wall, self._dialect):
            return self._refuse(None, problem)
        session, problem = self._host.admit(self.claimed, message)
        if session and session.connection:
            return self._refuse(None, problem or f"{client} is already logged on, from {session.connection.peer}.")
        if session:
            session.record("in", message.frame)
        if session is None or problem:
            return self._refuse(session, problem)
        self._log_on(session, message, self._host.reset_on_logon or message.fields.get(tags.ResetSeqNumFlag) == "Y")

    def _refuse(self, session: Session | None, problem: str) -> None:
        assert self.claimed is not None
        # An engine counts this Logout, so the session has to count it too.
        number = session.next_out if session else 1
        rest = self._dialect.render(self.claimed, msg_types.Logout, {tags.Text: problem}, "", None)
        frame = logon.refusal(self.claimed, number, self._host.wall.timestamp, rest)
        if session:
            session.skip(1)
            session.record("out", frame)
        if self.claimed.client and self.claimed.exchange:
            self.write(frame)
        self.close(problem)

    def _log_on(self, session: Session, message: Message, reset: bool) -> None:
        numbers = (1, 1) if reset else (session.next_in, session.next_out)
        if problem := logon.sequence_problem(message, *numbers):
            return self._refuse(session, problem)
        session.renumber(*numbers)
        session.dialect, self.longest_message = self._dialect, logon.longest_message(message)
        fields, first_time = message.fields, not self.logged_on
        self.session, self.phase, self.logged_on, session.connection = session, "active", True, self
        self.liveness, self._gap = Liveness(int(fields[tags.HeartBtInt]), self._host.wall.steady_ns), Gap()
        number, our_number = int(fields[tags.MsgSeqNum]), session.next_out
        early = number > session.next_in
        self._count_if_next(number)
        if first_time:
            self._host.logged_on(self)
        session.answer(message, msg_types.Logon, logon.answer(message, session.next_in))
        if int(fields.get(tags.NextExpectedMsgSeqNum, our_number)) < our_number:
            self._replay(int(fields[tags.NextExpectedMsgSeqNum]), our_number)
        if session.keeper:
            session.keeper.deliver_held()
        if early:
            # Our NextExpectedMsgSeqNum(789) has asked for the gap already, if the client uses that.
            self._hold(number, message, acted_on=True, asked=tags.NextExpectedMsgSeqNum in fields)

    # Logged on

    def _handle(self, message: Message) -> None:
        """Takes a message about which the session protocol has something to say."""
        self.liveness.heard_ns = self._host.wall.steady_ns
        self.session.record("in", message.frame)
        problem = header.problem(message, self.session, self._host.wall)
        if isinstance(problem, str):
            return self.abort(problem)
        session, fields, number = self.session, message.fields, int(message.fields[tags.MsgSeqNum])
        if problem:
            self._count_if_next(number)
            self._reject(message, problem)
            return self.abort(problem.text)
        if not message.reject_cause and self._act_out_of_turn(message, number):
            return
        if number == session.next_in:
            session.count_received()
            self._act(message)
            if self._gap.early:
                self._release()
        elif number > session.next_in:
            self._hold(number, message, acted_on=False)
        elif number in self._gap.early and self._gap.keep_jump(message):
            self._release()
        elif fields.get(tags.PossDupFlag) != "Y":
            self.abort(logon.too_low(number, session.next_in))
        elif message.reject_cause:
            self._reject(message, message.reject_cause)

    def _count_if_next(self, number: int) -> None:
        """For a message that is acted on out of turn. The count never moves past a gap."""
        if number == self.session.next_in:
            self.session.count_received()

    def _act_out_of_turn(self, message: Message, number: int) -> bool:
        """Serves the messages that cannot wait for a gap to close, and says whether this was one."""
        session, fields = self.session, message.fields
        if message.type == msg_types.SequenceReset and fields.get(tags.GapFillFlag) != "Y":
            self._move_to(message)  # whatever its own number
            self._release()
        elif number < session.next_in and fields.get(tags.PossDupFlag) == "Y":
            return False
        elif message.type == msg_types.Logout:
            self._count_if_next(number)
            if self.phase == "active":
                session.answer(message, msg_types.Logout, {})
            why = f": {fields[tags.Text]}" if tags.Text in fields else "."
            self.close(self.close_reason or f"The client logged out{why}")
        elif message.type == msg_types.ResendRequest:
            self._serve_resend(message)
            if number >= session.next_in:
                self._hold(number, message, acted_on=True)
        elif message.type == msg_types.Logon and session.keeper and self.phase == "logging-out":
            self.close(self.close_reason)  # a reset must not keep a session open after its hours
        elif message.type == msg_types.Logon and fields.get(tags.ResetSeqNumFlag) == "Y":
            problem = logon.form_problem(message, self._host.wall, self._dialect)
            self.abort(problem) if problem else self._log_on(session, message, reset=True)
        else:
            return False
        return True

    def _act(self, message: Message) -> None:
        """Takes a message whose turn has come."""
        if cause := header.reject_cause(message, self._dialect):
            self._reject(message, cause)
        elif message.type == msg_types.TestRequest:
            self.session.tell(msg_types.Heartbeat, {tags.TestReqID: message.fields[tags.TestReqID]})
        elif message.type == msg_types.SequenceReset:
            self._move_to(message)
        elif message.type == msg_types.Logon:
            self.abort("A second Logon came on a session that is logged on, without ResetSeqNumFlag(141)=Y.")
        elif message.type in _REJECTS:
            text = message.frame.decode("latin-1").replace("\x01", "|")
            self._host.note(self, "client rejected a message", message=text)
        elif message.type != msg_types.Heartbeat:
            self._host.deliver(self.session, [message], is_recorded=True)

    def _move_to(self, reset: Message) -> None:
        new_number = int(reset.fields[tags.NewSeqNo])
        if cause := rejects.of_sequence_reset(new_number, self.session.next_in):
            return self._reject(reset, cause)
        self.session.next_in = new_number
        for message in self._gap.take_before(new_number):
            # A client may gap-fill over what it has just sent. It did arrive, so it still gets its answer.
            if self.phase != "closed":
                self._act(message)

    def _hold(self, number: int, message: Message, acted_on: bool, asked: bool = False) -> None:
        self._gap.hold(number, message, acted_on)
        if self._gap.held_bytes > MOST_HELD_BYTES:
            return self.abort(f"Over {MOST_HELD_BYTES} bytes came while message {self.session.next_in} was missing.")
        self._release(asked)

    def _release(self, asked: bool = False) -> None:
        """Acts on the held messages whose turn has come, and asks for what is still missing."""
        session, gap, now_ns = self.session, self._gap, self._host.wall.steady_ns
        while self.phase != "closed":
            if session.next_in in gap.held:
                message, acted_on = gap.take(session.next_in)
                session.count_received()
                if not acted_on:
                    self._act(message)
            elif fill := gap.take_jump(session.next_in):
                self._move_to(fill)
            else:
                break
        if not gap.held or self.phase == "closed":
            return
        if session.next_in != gap.asked_from and session.next_in <= gap.asked_through:
            gap.asked_from, gap.asked_ns = session.next_in, now_ns  # the resend is under way
        elif session.next_in > gap.asked_through or now_ns - gap.asked_ns > _ASK_AGAIN_NS:
            gap.asked_from, gap.asked_through, gap.asked_ns = session.next_in, max(gap.held) - 1, now_ns
            self._host.note(self, "sequence gap", expected=session.next_in, received=min(gap.held))
            if not asked:
                session.tell(msg_types.ResendRequest, {tags.BeginSeqNo: session.next_in, tags.EndSeqNo: 0})

    def _serve_resend(self, request: Message) -> None:
        first, last = int(request.fields[tags.BeginSeqNo]), int(request.fields[tags.EndSeqNo])
        newest = self.session.next_out - 1
        if cause := rejects.of_resend_request(first, last, newest):
            return self._reject(request, cause)
        self._replay(first, min(last or newest, newest))

    def _replay(self, first: int, last: int) -> None:
        if self.outbox.replays >= MOST_REPLAYS:
            self.outbox.clear()
            return self.abort(f"{MOST_REPLAYS} ResendRequests are waiting to be read already.")
        self._host.note(self, "resending", first=first, last=last)
        if self.session.keeper:
            self.session.keeper.resending(first, last)
        self.outbox.add_replay(self._while_sound(self.session.replay(first, last)))
        self._host.wake(self)

    def _while_sound(self, frames: Iterator[bytes]) -> Iterator[bytes]:
        """A resend is read as it is written, after its turn. If it fails, the next turn says why."""
        try:
            for frame in frames:
                if self.longest_message and len(frame) > self.longest_message:
                    self._failed_resend = self._too_long(frame)
                    break
                yield frame
        except DamagedFrame as error:
            self._failed_resend = str(error)
        if self._failed_resend:
            self._host.watch(self)

    def _reject(self, message: Message, cause: RejectCause) -> None:
        text = self._dialect.explain(message.type, cause)
        self._host.note(self, "message rejected", number=int(message.fields[tags.MsgSeqNum]), why=text)
        self.session.answer(message, msg_types.Reject, rejects.values(self.session.dictionary, message, cause, text))
