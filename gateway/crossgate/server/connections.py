"""The connections that an exchange has: their timers, what is written to them, and how they ended."""

import contextlib
from collections import deque
from functools import partial
from typing import NamedTuple, Protocol
from weakref import WeakKeyDictionary

from crossgate.fix.connection import Connection
from crossgate.fix.session import SessionId

from .logs import Log
from .pipeline import Pipeline
from .ports import PortName, Ports
from .sessions import Sessions

MOST_UNREAD_BYTES = 32 * 1024 * 1024
MOST_AWAITING_LOGON = 2000
_LONGEST_TIMER_NS = 60_000_000_000
_ROUTINE = ("sequence gap", "resending")  # recovery at work, where the session layer's other notes are warnings


class Transport(Protocol):
    """Where a connection's bytes go: a socket, or what stands in for one."""

    @property
    def paused(self) -> bool:
        """The client is behind, so nothing should be written until `Connections.wake`."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Ending(NamedTuple):
    """A connection that ended, or never got as far as logging on."""

    utc_ns: int
    peer: str
    claimed: SessionId | None
    reason: str


class Connections:
    """Every connection's host."""

    def __init__(self, sessions: Sessions, pipeline: Pipeline, log: Log) -> None:
        options = sessions.config.fix
        self.wall, self.reset_on_logon = sessions.wall, options.reset_on_logon
        self.lenient = options.validation == "lenient"
        self.dialect_for, self.admit, self.deliver = sessions.dialect_for, sessions.admit, pipeline.deliver
        self.transports: dict[Connection, Transport] = {}  # one may be wrapped, to work on the stream of bytes
        self.unwritten: dict[Connection, None] = {}
        self.last_endings: dict[str, Ending] = {}  # by session name
        self.refused_logons: deque[Ending] = deque(maxlen=100)
        self.ports = Ports(sessions.config.server, log, self._cut)
        self._sessions, self._log = sessions, log
        self._came_by = WeakKeyDictionary[Connection, PortName]()
        self._awaiting_logon: dict[Connection, None] = {}
        self._next_ticks: dict[Connection, int] = {}

    def open(self, transport: Transport, peer: str, port: PortName = "primary") -> Connection:
        """One that comes to a port that is down ends at once."""
        self.ports.check(port)
        if len(self._awaiting_logon) >= MOST_AWAITING_LOGON:
            next(iter(self._awaiting_logon)).close(f"{MOST_AWAITING_LOGON} newer connections are waiting to log on.")
        connection = Connection(self, peer)
        self.transports[connection], self._awaiting_logon[connection] = transport, None
        self._came_by[connection] = port
        if not self.ports.is_up(port):
            connection.close(f"The {port} port is down.")
        self.watch(connection)
        return connection

    def port_of(self, connection: Connection) -> PortName:
        """Even once it has ended."""
        return self._came_by[connection]

    def on(self, port: PortName) -> list[Connection]:
        return [each for each in self.transports if self._came_by[each] == port]

    def _cut(self, port: PortName) -> None:
        for connection in self.on(port):
            connection.close(f"The {port} port went down.")

    def watch(self, connection: Connection) -> None:
        """Makes sure that a connection is ticked when it next needs to be."""
        due_ns = connection.next_tick_ns
        if due_ns is not None and due_ns < self._next_ticks.get(connection, due_ns + 1):
            # A timer keeps its connection in memory, so a huge HeartBtInt is waited out in steps.
            due_ns = min(due_ns, self.wall.steady_ns + _LONGEST_TIMER_NS)
            self._next_ticks[connection] = due_ns
            self._sessions.clocks.wall_timers.at(due_ns, partial(self._tick, connection, due_ns))

    def _tick(self, connection: Connection, due_ns: int) -> None:
        if self._next_ticks.get(connection) == due_ns:
            del self._next_ticks[connection]
            connection.tick()
            self.watch(connection)

    def logged_on(self, connection: Connection) -> None:
        del self._awaiting_logon[connection]
        session = self._sessions.by_id[connection.session.id]
        self._sessions.marks.came_or_went(session)
        for observer in self._sessions.observers.of["logged_on"]:
            observer.logged_on(session)
        port = {"port": self.port_of(connection)} if self.ports.has_backup else {}
        self._log.info("logon", session=session.name, version=session.id.begin_string, peer=connection.peer, **port)

    def note(self, connection: Connection, event: str, **details: object) -> None:
        who = {"session": connection.session.name} if connection.logged_on else {"peer": connection.peer}
        (self._log.info if event in _ROUTINE else self._log.warning)(event, **who, **details)

    def wake(self, connection: Connection) -> None:
        self.unwritten[connection] = None

    def ended(self, connection: Connection) -> None:
        self.wake(connection)
        self._awaiting_logon.pop(connection, None)
        self._next_ticks.pop(connection, None)
        ending = Ending(self.wall.utc_ns, connection.peer, connection.claimed, connection.close_reason)
        session = self._sessions.by_id.get(connection.claimed) if connection.claimed else None
        if session:
            self.last_endings[session.name] = ending
        if not connection.logged_on:
            self.refused_logons.append(ending)
            client = connection.claimed.client if connection.claimed else None
            self._log.warning("logon refused", peer=connection.peer, client=client, why=ending.reason)
        elif session:
            self._sessions.marks.came_or_went(session)
            self._log.info("disconnect", session=session.name, why=ending.reason)
            for observer in self._sessions.observers.of["logged_off"]:
                observer.logged_off(session)

    def write(self) -> None:
        """Gives each connection that has something to send one write."""
        unwritten, self.unwritten = self.unwritten, {}
        for connection in unwritten:
            if transport := self.transports.get(connection):
                try:
                    self._write(connection, transport)
                except OSError as error:  # its reports are stored, so only this connection need end
                    connection.outbox.clear()
                    connection.close(f"The connection was lost: {error}")
                    if self.transports.pop(connection, None):
                        with contextlib.suppress(OSError):
                            transport.close()

    def _write(self, connection: Connection, transport: Transport) -> None:
        outbox, closed = connection.outbox, connection.phase == "closed"
        if outbox and (closed or not transport.paused):
            transport.write(outbox.take())
        if not (closed or outbox):
            return
        if outbox and transport.paused:
            outbox.hold()
            if closed or outbox.waiting_bytes > MOST_UNREAD_BYTES:
                outbox.clear()
                connection.close(f"The client left over {MOST_UNREAD_BYTES} bytes unread; it can recover by resend.")
        elif outbox:
            self.wake(connection)
        if closed and not outbox:
            self.transports.pop(connection).close()

    def start_again(self) -> None:
        for connection in list(self.transports):
            connection.outbox.clear()
            connection.close("The exchange was reset.")
        self.last_endings.clear()
        self.refused_logons.clear()

    def drop_all(self) -> None:
        """With not another byte sent, and nobody told."""
        for connection, transport in self.transports.items():
            connection.abandon()
            transport.close()
        self.transports.clear()
