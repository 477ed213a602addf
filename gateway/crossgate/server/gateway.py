"""The exchange with its FIX sessions, but no sockets.

Everything happens in a turn: `with gateway.turn():`. A turn reads the clocks once and meets what is
due; then the caller feeds in bytes or submits commands; and at its end the store commits, and only
then is anything written to a transport. The network drives it, and a simulation can just as well.
"""

from __future__ import annotations

from collections import deque
from functools import cached_property, partial
from typing import TYPE_CHECKING, Protocol

from crossgate.config import Config, SessionConfig, engine_settings
from crossgate.fix import formats
from crossgate.fix.connection import Connection, Phase
from crossgate.fix.dictionary.versions import begin_string_of
from crossgate.fix.message import Message
from crossgate.fix.session import Session, SessionId, WallTime
from crossgate.translate.dialect import Dialect, Dialects
from crossgate.translate.participant import Participant
from crossgate.translate.translator import Translator
from crossgate_engine.commands import Command, MassCancel
from crossgate_engine.engine import Engine
from crossgate_engine.events import Event
from crossgate_engine.refusals import Refusal

from . import clients, logs, runs
from .clients import MOST_SESSIONS, Ending, Throttle
from .clock import MarketClock, WallClock
from .counterparties import Counterparties
from .errors import ServerError
from .history import History
from .hooks import Hooks, Watcher
from .session_hours import SessionHours
from .store import Store
from .timers import Timers

if TYPE_CHECKING:
    from .faults import Faults

MOST_UNREAD_BYTES = 32 * 1024 * 1024
MOST_AWAITING_LOGON = 2000
_LONGEST_TIMER_NS = 60_000_000_000
_ROUTINE = ("sequence gap", "resending")  # recovery at work, where the session layer's other notes are warnings
# A frame in the transcript: its session, "in" or "out", wall time, market time, and its bytes.
Transcribed = tuple[Session, str, int, int, bytes]


class Transport(Protocol):
    @property
    def paused(self) -> bool:
        """The client is behind, so nothing should be written until `Gateway.wake`."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Gateway:
    def __init__(self, config: Config, log: logs.Log, wall_clock: WallClock | None = None) -> None:
        self.config, self.log, self.hooks = config, log, Hooks()
        self.lenient, self.reset_on_logon = config.fix.validation == "lenient", config.fix.reset_on_logon
        self.wall, self._wall_clock = WallTime(), wall_clock or WallClock()
        self._read_wall_clock()
        self.clock = MarketClock(config.market)
        self.now_ns = self.clock.start_ns(self.wall.utc_ns)  # market time
        self.clock.set(self.now_ns, self.wall.steady_ns)
        self.engine = Engine(engine_settings(config), self.now_ns)
        self.dialects = Dialects(config, self.engine.settings.products)
        self._check_dialects()
        self.wall_timers, self.market_timers = Timers(), Timers()  # on the steady clock, and on market time
        self.store = Store()
        self.archive = self.store.archive
        self.witness: Watcher | None = None
        self.failure = ""  # why trading has stopped, if it has
        self.participants: dict[str, Participant] = {}
        self.transports: dict[Connection, Transport] = {}
        self.events: History[Event] = History(config.server.history)
        self.transcript: History[Transcribed] = History(config.server.history)
        self.last_endings: dict[str, Ending] = {}  # by session name
        self.refused_logons: deque[Ending] = deque(maxlen=100)
        self.active: dict[Session, None] = {}  # the sessions whose numbers this turn may have moved
        self._translator = Translator(self)
        self._by_id: dict[SessionId, Participant] = {}
        self._throttles: dict[Session, Throttle] = {}
        self._awaiting_logon: dict[Connection, None] = {}
        self._unwritten: dict[Connection, None] = {}
        self._next_ticks: dict[Connection, int] = {}
        self._departed: list[Participant] = []
        self._message_log = logs.MessageLog(config.server.message_log_dir) if config.server.message_log_dir else None
        self._depth = 0
        self.hours = SessionHours(self)
        self.add_configured_sessions()
        self.counterparties = Counterparties(self)

    def _check_dialects(self) -> None:
        if self.config.dialects:
            from crossgate.translate.dialect.checking import check  # most exchanges have none to check

            problems, warnings = check(self.dialects)
            if problems:
                raise ServerError("\n".join(problems))
            for warning in warnings:
                self.log.warning("dialect", why=warning)

    @cached_property
    def faults(self) -> Faults:
        from .faults import Faults  # its models would slow every launch

        return Faults(self)

    # Turns and time

    def turn(self) -> Gateway:
        return self

    def __enter__(self) -> None:
        self._depth += 1
        if self._depth == 1 and not self.failure:
            self._read_wall_clock()
            try:
                self._move_to(self.clock.read(self.wall.steady_ns))
                self.wall_timers.run_due(self.wall.steady_ns)
            except BaseException:
                self._depth -= 1
                raise

    def __exit__(self, *_: object) -> None:
        try:
            while self._depth == 1 and not self.failure:
                self._finish_input()
                self._commit_and_write()
                if not self._departed:  # cutting off a slow reader can cancel its orders
                    break
        finally:
            self._depth -= 1
        if not self._depth:
            for hook in self.hooks.turn_ended:
                hook()

    def _read_wall_clock(self) -> None:
        wall = self.wall
        wall.utc_ns, wall.steady_ns = self._wall_clock.utc_ns(), self._wall_clock.steady_ns()
        wall.timestamp = formats.timestamp(wall.utc_ns)

    @property
    def next_turn_ns(self) -> int | None:
        """When, on the steady clock, a turn is needed even if no input comes."""
        if self.failure:
            return None
        if self._unwritten:
            return self.wall.steady_ns
        market_ns = self._next_market_ns()
        return _earlier(self.wall_timers.next_ns, None if market_ns is None else self.clock.steady_ns_at(market_ns))

    def _next_market_ns(self) -> int | None:
        return _earlier(self.engine.next_deadline_ns, self.market_timers.next_ns)

    def advance_to(self, market_ns: int) -> None:
        """Jumps market time forwards, on either clock."""
        assert market_ns >= self.now_ns
        self.clock.set(market_ns, self.wall.steady_ns)
        self._move_to(market_ns)

    def _move_to(self, market_ns: int) -> None:
        while (due_ns := self._next_market_ns()) is not None and due_ns <= market_ns:
            self.now_ns = max(self.now_ns, due_ns)
            self.publish(None, self.engine.advance(self.now_ns))
            self.market_timers.run_due(self.now_ns)
        if market_ns > self.now_ns:
            self.now_ns = market_ns
            self.engine.advance(market_ns)

    # The engine

    def submit(self, command: Command) -> list[Event]:
        """Carries out a command, in a turn, and queues the FIX messages that it causes."""
        assert not self.failure
        events = self.engine.apply(command, self.now_ns)
        self.publish(command, events)
        return events

    def publish(self, command: Command | None, events: list[Event]) -> None:
        """Stores, sends and logs what the engine has done."""
        self.store.applied(self.now_ns, command, events)
        self.events.extend(events)
        self._translator.publish(events)
        logs.log_events(self.log, events)
        for hook in self.hooks.applied:
            hook(command, events)

    def _finish_input(self) -> None:
        """Does what an input has set off but could not do in the middle of its own events."""
        if self._departed:
            self.cancel_for_departed()
        if self.market_timers.next_ns is not None:
            self._move_to(self.now_ns)

    def cancel_for_departed(self) -> None:
        while self._departed:
            self.submit(MassCancel(self._departed.pop(0).name, on_disconnect=True))

    def reset(self, everything: bool = False) -> None:
        """Returns the markets and the clock to how they started; with `everything`, the sessions and ids too."""
        if everything:
            for connection in list(self.transports):
                connection.outbox.clear()
                connection.close("The exchange was reset.")
        self._departed.clear()
        self.now_ns = self.clock.start_ns(self.wall.utc_ns)
        self.clock.set(self.now_ns, self.wall.steady_ns)
        self.market_timers.clear()
        self.events.items.clear()
        self.transcript.items.clear()
        self.start_again(everything)
        self.add_configured_sessions()
        self.store.was_reset(self.now_ns, everything)
        self._translator.start_again()
        self.log.info("reset", scope="all" if everything else "markets")
        for hook in self.hooks.was_reset:
            hook(everything)
        self.hours.clock_went_back()

    def start_again(self, everything: bool) -> None:
        """The part of a reset that a store keeps."""
        self.engine.start_again(self.now_ns, with_new_ids=everything)
        if everything:
            for known in (self.participants, self._by_id, self._throttles, self.last_endings, self.active):
                known.clear()
            self.refused_logons.clear()
            self.hours.clear()
            self._translator.drop_copies.clear()

    # Sessions

    def add_configured_sessions(self) -> None:
        """A session whose version is known exists from the start, so a drop copy misses nothing."""
        for options in self.config.sessions:
            if version := options.version or self.dialects.configs[self.dialects.name_for(options)].version:
                self.participant(SessionId(begin_string_of(version), options.client, options.exchange), options)

    def participant(self, session_id: SessionId, options: SessionConfig, name: str = "") -> Participant:
        """The session with this id, which is made if it is new."""
        if session_id not in self._by_id:
            begin_string, client, exchange = session_id
            names = (name or client, f"{client}:{exchange}:{begin_string}", f"{client}:{len(self._by_id)}")
            name = next(each for each in names if each not in self.participants)
            made = Participant(session_id, name, self, options, self.dialects.spoken(options, begin_string))
            self.participants[name] = self._by_id[session_id] = made
            self.active[made] = None
            self.hours.add(made)
            if made.is_drop_copy:
                self._translator.drop_copies.setdefault(made.firm, []).append(made)
            own_rate = options.max_messages_per_second
            if rate := self.config.fix.max_messages_per_second if own_rate is None else own_rate:
                self._throttles[made] = Throttle(rate)
        return self._by_id[session_id]

    def connect(self, transport: Transport, peer: str) -> Connection:
        if len(self._awaiting_logon) >= MOST_AWAITING_LOGON:
            next(iter(self._awaiting_logon)).close(f"{MOST_AWAITING_LOGON} newer connections are waiting to log on.")
        connection = Connection(self, peer)
        self.transports[connection], self._awaiting_logon[connection] = transport, None
        self.watch(connection)
        return connection

    def watch(self, connection: Connection) -> None:
        """Makes sure that a connection is ticked when it next needs to be."""
        due_ns = connection.next_tick_ns
        if due_ns is not None and due_ns < self._next_ticks.get(connection, due_ns + 1):
            # A timer keeps its connection in memory, so a huge HeartBtInt is waited out in steps.
            due_ns = min(due_ns, self.wall.steady_ns + _LONGEST_TIMER_NS)
            self._next_ticks[connection] = due_ns
            self.wall_timers.at(due_ns, partial(self._tick, connection, due_ns))

    def _tick(self, connection: Connection, due_ns: int) -> None:
        if self._next_ticks.get(connection) == due_ns:
            del self._next_ticks[connection]
            connection.tick()
            self.watch(connection)

    # What the session layer asks of its host

    def dialect_for(self, session_id: SessionId, version: str) -> tuple[Dialect, str]:
        options, session = clients.options_for(self.config, session_id), self._by_id.get(session_id)
        kept = session.dialect.name if session else ""
        problem = self.dialects.version_problem(options, version, kept) if version and options else ""
        return self.dialects.spoken(options, version or session_id.begin_string, kept), problem

    def admit(self, session_id: SessionId, logon: Message) -> tuple[Session | None, str]:
        options = clients.options_for(self.config, session_id)
        if options is None:
            return None, clients.unlisted(session_id)
        if session_id not in self._by_id and len(self._by_id) >= MOST_SESSIONS:
            return None, f"The exchange has {MOST_SESSIONS} sessions already; reset it."
        session = self.participant(session_id, options)
        problems = (hook(session, logon) for hook in self.hooks.screen_logon)
        problem = self.hours.admit(session, clients.password_problem(options, logon))
        return session, problem or next(filter(None, problems), "")

    def logged_on(self, session: Session) -> None:
        assert session.connection is not None
        del self._awaiting_logon[session.connection]
        self.hours.logged_on(session)
        if self.witness:
            self.witness.present(session, True)
        self.log.info("logon", session=session.name, version=session.id.begin_string, peer=session.connection.peer)

    def deliver(self, session: Session, message: Message) -> None:
        assert isinstance(session, Participant)
        if message.type in ("3", "j", "Q"):
            text = message.frame.decode("latin-1").replace("\x01", "|")
            self.log.warning("client rejected a message", session=session.name, message=text)
            return
        objection: Refusal | None = None
        if self._throttles and session in self._throttles:
            objection = self._throttles[session].objection(self.wall.steady_ns)
        for hook in self.hooks.screen_message:
            objection = objection or hook(session, message)
        if self.witness:
            self.witness.serving(session, message, objection)
        try:
            self._translator.receive(session, message, self.archive.append(message.frame), objection)
        finally:
            if self.witness:
                self.witness.served()
        self._finish_input()

    def deliver_run(self, session: Session, run: list[Message]) -> bool:
        assert isinstance(session, Participant)
        if session.is_drop_copy or session in self._throttles or self._translator.has_feeds or runs.is_watched(self):
            return False
        runs.serve(self, session, run)
        return True

    def record(self, session: Session, direction: str, frame: bytes) -> None:
        self.active[session] = None
        self.transcript.add((session, direction, self.wall.utc_ns, self.now_ns, frame))
        if self.witness and direction == "out":
            self.witness.sent(session, frame)
        if self._message_log:
            self._message_log.add(session.name, direction, self.wall.utc_ns, frame)

    def note(self, connection: Connection, event: str, **details: object) -> None:
        who = {"session": connection.session.name} if connection.logged_on else {"peer": connection.peer}
        (self.log.info if event in _ROUTINE else self.log.warning)(event, **who, **details)

    def wake(self, connection: Connection) -> None:
        self._unwritten[connection] = None

    def ended(self, connection: Connection) -> None:
        self.wake(connection)
        self._awaiting_logon.pop(connection, None)
        self._next_ticks.pop(connection, None)
        ending = Ending(self.wall.utc_ns, connection.peer, connection.claimed, connection.close_reason)
        session = self._by_id.get(connection.claimed) if connection.claimed else None
        if session:
            self.last_endings[session.name] = ending
        if not connection.logged_on:
            self.refused_logons.append(ending)
            client = connection.claimed.client if connection.claimed else None
            self.log.warning("logon refused", peer=connection.peer, client=client, why=ending.reason)
        elif session:
            self.log.info("disconnect", session=session.name, why=ending.reason)
            if self.witness:
                self.witness.present(session, False)
            self._translator.end_subscriptions(session)
            if session.options.cancel_on_disconnect:
                self._departed.append(session)

    # Writing

    def _commit_and_write(self) -> None:
        try:
            self.store.commit()
            if self._message_log:
                self._message_log.flush()
        except OSError as error:
            return self._fail(f"Trading has stopped, because the exchange cannot write to disk: {error}")
        self.active.clear()
        unwritten, self._unwritten = self._unwritten, {}
        for connection in unwritten:
            if transport := self.transports.get(connection):
                self._write(connection, transport)

    def _write(self, connection: Connection, transport: Transport) -> None:
        outbox, closed = connection.outbox, connection.phase is Phase.CLOSED
        if outbox and (closed or not transport.paused):
            transport.write(outbox.take())
        if outbox and transport.paused:
            outbox.hold()
            if closed or outbox.waiting_bytes > MOST_UNREAD_BYTES:
                outbox.clear()
                connection.close(f"The client left over {MOST_UNREAD_BYTES} bytes unread; it can recover by resend.")
        elif outbox:
            self.wake(connection)
        if closed and not outbox:
            self.transports.pop(connection).close()

    def _fail(self, reason: str) -> None:
        """What could not be stored is never sent, so nothing is acknowledged that a restart would lose."""
        self.failure = reason
        self.log.error("trading stopped", why=reason)
        for connection, transport in self.transports.items():
            connection.phase = Phase.CLOSED
            transport.close()
        self.transports.clear()


def _earlier(one: int | None, other: int | None) -> int | None:
    return other if one is None or (other is not None and other < one) else one
