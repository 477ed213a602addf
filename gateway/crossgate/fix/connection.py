"""The FIX session protocol on one connection, with no I/O.

Bytes go in through `receive`, and time through `tick`; bytes to send gather in the outbox. The first
message must be a Logon, which binds the connection to a session. After that each message is checked
for who it is from and then for its number: one that is early is held while the gap is asked for, and
one that is late ends the session unless it is marked as a duplicate. Timers and gap state end with
the connection, and every ending has a reason.
"""

from __future__ import annotations

from enum import Enum
from typing import Any, Protocol

from . import formats, framing, header, logon, msg_types, tags
from .dictionary.versions import BEGIN_STRINGS, SESSION_TYPES
from .framing import Framer, Garbled
from .gap import MOST_HELD_BYTES, Gap
from .liveness import Liveness
from .message import Message, Reason, RejectCause
from .outbox import Outbox
from .parser import Parser
from .session import Dialect, Session, SessionId, WallTime

LOGON_WAIT_S = 10
LOGOUT_WAIT_S = 2
MOST_REPLAYS = 100
_ASK_AGAIN_NS = 5_000_000_000
_ORDERS = frozenset((msg_types.NewOrderSingle, msg_types.OrderCancelRequest, msg_types.OrderCancelReplaceRequest))
_REJECTS = frozenset((msg_types.Reject, msg_types.BusinessMessageReject, msg_types.DontKnowTrade))
_NOT_REQUESTS = SESSION_TYPES | _REJECTS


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

    def deliver(self, sender: Any, batch: list[Message], is_recorded: bool = False) -> None:
        """Serves valid requests from a session that `admit` gave, and counts and records each as it comes to it."""

    def note(self, connection: Connection, event: str, **details: object) -> None: ...

    def wake(self, connection: Connection) -> None:
        """Hears that a connection has bytes to send."""

    def watch(self, connection: Connection) -> None:
        """Hears that its `next_tick_ns` may have come nearer."""

    def ended(self, connection: Connection) -> None: ...


class Phase(Enum):
    """Where a connection is in its life."""

    AWAITING_LOGON = "awaiting-logon"
    ACTIVE = "active"
    LOGGING_OUT = "logging-out"
    CLOSED = "closed"


class Connection:
    """One client's stream of bytes, from before its Logon until it ends."""

    session: Session  # once a Logon has been accepted
    _dialect: Dialect
    _parser: Parser

    def __init__(self, host: Host, peer: str) -> None:
        self.peer = peer
        self.phase = Phase.AWAITING_LOGON
        self.claimed: SessionId | None = None  # who its Logon said it was
        self.logged_on = False  # at any time
        self.close_reason = ""
        self._fell_silent = False
        self.outbox = Outbox()
        self.liveness = Liveness(0, host.wall.steady_ns)
        self._host, self._framer, self._gap = host, Framer(), Gap()
        self._wait_ends_ns = host.wall.steady_ns + LOGON_WAIT_S * 1_000_000_000

    def write(self, frame: bytes) -> None:
        frames = self.outbox.frames
        if not frames:
            self.liveness.spoke_ns = self._host.wall.steady_ns
            self._host.wake(self)
        frames.append(frame)

    def close(self, reason: str) -> None:
        """Ends the connection once what is in the outbox has been written."""
        if self.phase is Phase.CLOSED:
            return
        self.phase, self.close_reason = Phase.CLOSED, reason
        if self.logged_on:
            self.session.connection = None
        self._host.ended(self)

    def log_out(self, text: str) -> None:
        """Asks the client to log out, and gives it a moment to answer."""
        if self.phase is Phase.AWAITING_LOGON:
            self.close(text)
        elif self.phase is Phase.ACTIVE:
            self.phase, self.close_reason = Phase.LOGGING_OUT, text
            self._wait_ends_ns = self._host.wall.steady_ns + LOGOUT_WAIT_S * 1_000_000_000
            self.session.tell(msg_types.Logout, {tags.Text: text})
            self._host.watch(self)

    def abandon(self) -> None:
        """Takes no more input, and tells nobody."""
        self.phase = Phase.CLOSED

    def abort(self, text: str) -> None:
        """Sends a Logout and closes without waiting."""
        if self.phase is Phase.ACTIVE:
            self.session.tell(msg_types.Logout, {tags.Text: text})
        self.close(text)

    @property
    def in_step(self) -> bool:
        """False while a message of the client's is missing, and once it has left one of ours unanswered."""
        return not (self._gap.held or self._fell_silent)

    @property
    def next_tick_ns(self) -> int | None:
        if self.phase is Phase.ACTIVE:
            due = self.liveness.next()
            return due[0] if due else None
        return None if self.phase is Phase.CLOSED else self._wait_ends_ns

    def tick(self) -> None:
        now_ns, due_ns = self._host.wall.steady_ns, self.next_tick_ns
        if due_ns is None or now_ns < due_ns:
            return
        if self.phase is not Phase.ACTIVE:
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

    def receive(self, data: bytes) -> None:
        frames = self._framer.feed(data)
        while not self.logged_on and self.phase is not Phase.CLOSED and (frame := next(frames, None)):
            self._garbled(frame) if isinstance(frame, Garbled) else self._first(frame)
        if self.logged_on and self.phase is not Phase.CLOSED:
            # Parsing a whole read before acting on any of it is faster, for the reason that server/pipeline.py gives.
            parse = self._parser.parse
            self._take([(parse(each) or _unreadable(each)) if isinstance(each, bytes) else each for each in frames])
        self._host.watch(self)

    def _take(self, inputs: list[Message | Garbled]) -> None:
        """Application messages that are next in sequence gather in a batch, which is delivered before all else."""
        session, batch, check = self.session, list[Message](), header.Check(self.session, self._host.wall)
        for each in inputs:
            if isinstance(each, Garbled):
                if self._deliver(batch):
                    self._garbled(each)
            elif (problem := check.problem(each)) is None and self._is_next(each, session.next_in + len(batch)):
                batch.append(each)
                if each.type in _ORDERS and each.fields.get(tags.PossResend) != "Y":
                    continue
                self._deliver(batch)  # its answer may tell how things stand, so no later message can go with it
            elif self._deliver(batch):
                self.liveness.heard_ns = self._host.wall.steady_ns
                session.record("in", each.frame)
                self._handle(each, problem)
            if self.phase is Phase.CLOSED:
                return
        self._deliver(batch)

    def _is_next(self, message: Message, number: int) -> bool:
        """Whether this is for the application, and the session protocol has nothing to say about it."""
        if message.type in _NOT_REQUESTS or self._gap.held or header.reject_cause(message, self._dialect):
            return False
        return int(message.fields[tags.MsgSeqNum]) == number

    def _deliver(self, batch: list[Message]) -> bool:
        """Empties the batch, and says whether the connection is still open."""
        if batch:
            self.liveness.heard_ns = self._host.wall.steady_ns
            self._host.deliver(self.session, batch)
            batch.clear()
        return self.phase is not Phase.CLOSED

    def _garbled(self, garbled: Garbled) -> None:
        """FIX ignores a garbled message, and finds the gap when the next one comes."""
        sample = framing.hide_passwords(garbled.data[:200].decode("latin-1")).replace("\x01", "|")
        self._host.note(self, "garbled input", why=garbled.why, data=sample)
        if garbled.oversized or not self.logged_on:
            self.abort(f"The input cannot be read: {garbled.why}.")

    # Logging on

    def _first(self, frame: bytes) -> None:
        begin_string = frame[2 : frame.index(1)].decode("latin-1")
        if begin_string not in BEGIN_STRINGS:
            return self.close(f"BeginString(8) {begin_string} is not served; use {', '.join(BEGIN_STRINGS)}.")
        claimed, version = logon.claim(begin_string, frame)
        self._dialect, wrong_version = self._host.dialect_for(claimed, version)
        self._parser = Parser(self._dialect.dictionary, self._host.lenient, self._dialect.header_anywhere)
        message = self._parser.parse(frame)
        if message is None:
            return self._garbled(_unreadable(frame))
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
        begin_string, client, exchange = self.claimed
        # An engine counts this Logout, so the session has to count it too.
        number = session.next_out if session else 1
        start = f"35=5\x0149={exchange}\x0156={client}\x0134={number}\x0152={self._host.wall.timestamp}\x01"
        rest = self._dialect.render(self.claimed, msg_types.Logout, {tags.Text: problem}, "", None)
        frame = framing.encode(begin_string, start + rest)
        if session:
            session.skip(1)
            session.record("out", frame)
        if client and exchange:
            self.write(frame)
        self.close(problem)

    def _log_on(self, session: Session, message: Message, reset: bool) -> None:
        numbers = (1, 1) if reset else (session.next_in, session.next_out)
        if problem := logon.sequence_problem(message, *numbers):
            return self._refuse(session, problem)
        session.renumber(*numbers)
        session.dialect = self._dialect
        fields, first_time = message.fields, not self.logged_on
        self.session, self.phase, self.logged_on, session.connection = session, Phase.ACTIVE, True, self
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

    def _handle(self, message: Message, problem: str | RejectCause | None) -> None:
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
            if self._gap.held:
                self._release()
        elif number > session.next_in:
            self._hold(number, message, acted_on=False)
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
        if number < session.next_in and fields.get(tags.PossDupFlag) == "Y":
            return False
        if message.type == msg_types.Logout:
            self._count_if_next(number)
            if self.phase is Phase.ACTIVE:
                session.answer(message, msg_types.Logout, {})
            why = f": {fields[tags.Text]}" if tags.Text in fields else "."
            self.close(self.close_reason or f"The client logged out{why}")
        elif message.type == msg_types.ResendRequest:
            self._serve_resend(message)
            if number >= session.next_in:
                self._hold(number, message, acted_on=True)
        elif message.type == msg_types.SequenceReset and fields.get(tags.GapFillFlag) != "Y":
            self._move_to(message, session.next_in)
            self._release()
        elif message.type == msg_types.Logon and session.keeper and self.phase is Phase.LOGGING_OUT:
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
            self._move_to(message, self.session.next_in)
        elif message.type == msg_types.Logon:
            self.abort("A second Logon came on a session that is logged on, without ResetSeqNumFlag(141)=Y.")
        elif message.type in _REJECTS:
            text = message.frame.decode("latin-1").replace("\x01", "|")
            self._host.note(self, "client rejected a message", message=text)
        elif message.type != msg_types.Heartbeat:
            self._host.deliver(self.session, [message], is_recorded=True)

    def _move_to(self, reset: Message, lowest: int) -> None:
        new_number = int(reset.fields[tags.NewSeqNo])
        if new_number < lowest:
            text = f"NewSeqNo(36) {new_number} would lower the sequence number; the next expected is {lowest}."
            return self._reject(reset, RejectCause(Reason.INCORRECT_VALUE, tags.NewSeqNo, text))
        self.session.next_in = new_number
        for message in self._gap.take_before(new_number):
            # A client may gap-fill over what it has just sent. It did arrive, so it still gets its answer.
            if message.type != msg_types.SequenceReset and self.phase is not Phase.CLOSED:
                self._act(message)

    def _hold(self, number: int, message: Message, acted_on: bool, asked: bool = False) -> None:
        self._gap.hold(number, message, acted_on)
        if self._gap.held_bytes > MOST_HELD_BYTES:
            return self.abort(f"Over {MOST_HELD_BYTES} bytes came while message {self.session.next_in} was missing.")
        self._release(asked)

    def _release(self, asked: bool = False) -> None:
        """Acts on the held messages whose turn has come, and asks for what is still missing."""
        session, gap, now_ns = self.session, self._gap, self._host.wall.steady_ns
        while session.next_in in gap.held and self.phase is not Phase.CLOSED:
            message, acted_on = gap.take(session.next_in)
            session.count_received()
            if not acted_on:
                self._act(message)
        if not gap.held or self.phase is Phase.CLOSED:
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
        if not 1 <= first <= newest:
            text = f"BeginSeqNo(7) is {first}, but the messages sent are numbered 1 to {newest}."
            return self._reject(request, RejectCause(Reason.INCORRECT_VALUE, tags.BeginSeqNo, text))
        if last and last < first:
            text = f"EndSeqNo(16) {last} is before BeginSeqNo(7) {first}; 0 asks for all."
            return self._reject(request, RejectCause(Reason.INCORRECT_VALUE, tags.EndSeqNo, text))
        self._replay(first, min(last or newest, newest))

    def _replay(self, first: int, last: int) -> None:
        if self.outbox.replays >= MOST_REPLAYS:
            self.outbox.clear()
            return self.abort(f"{MOST_REPLAYS} ResendRequests are waiting to be read already.")
        self._host.note(self, "resending", first=first, last=last)
        if self.session.keeper:
            self.session.keeper.resending(first, last)
        self.outbox.add_replay(self.session.replay(first, last))
        self._host.wake(self)

    def _reject(self, message: Message, cause: RejectCause) -> None:
        known = self.session.dictionary
        reason = (
            int(cause.reason) if known.allows(tags.SessionRejectReason, str(int(cause.reason))) else None
        )  # FIX 4.2 has fewer
        number, msg_type = int(message.fields[tags.MsgSeqNum]), message.type[: formats.LONGEST_STRING]
        text = self._dialect.explain(message.type, cause)
        self._host.note(self, "message rejected", number=number, why=text)
        self.session.answer(
            message,
            msg_types.Reject,
            {
                tags.RefSeqNum: number,
                tags.RefTagID: cause.tag,
                tags.RefMsgType: msg_type,
                tags.SessionRejectReason: reason,
                tags.Text: text,
            },
        )


def _unreadable(frame: bytes) -> Garbled:
    return Garbled("it has a field that is not tag=value, or MsgType(35) is not its third field", frame)
