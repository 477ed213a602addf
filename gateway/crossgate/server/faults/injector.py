"""Keeps the faults that have been asked for, and carries them out. Call it inside a turn."""

from collections.abc import Callable
from functools import partial
from itertools import count, pairwise
from typing import assert_never, cast

from crossgate.fix import tags
from crossgate.fix.connection import Connection
from crossgate.fix.formats import to_wire
from crossgate.fix.message import Message, split_fields
from crossgate.fix.session import Session
from crossgate.translate.participant import Participant
from crossgate_engine.refusals import Code, Refusal
from crossgate_engine.views import OrderView

from ..counterparties.taking import can_take, fill_anyhow
from ..gateway import Gateway
from ..marks import Mark
from ..observers import Interceptor
from ..patterns import type_of
from . import kinds
from .edits import Edits
from .holds import Holds
from .outages import Outages
from .register import Fault, Register
from .tap import Pause, Tap
from .triggers import Triggers, is_set_off_by_us

MOST_FAULTS = 1000
_DISCONNECTED = "A fault ended the connection."


class Faults(Interceptor):
    """All of an exchange's faults."""

    def __init__(self, gateway: Gateway) -> None:
        self.all: dict[int, Fault] = {}  # a spent one stays, to show its hits
        self._gateway, self._ids = gateway, count(1)
        self._register = register = Register(gateway.log)
        self._active, self._marks = register.active, gateway.sessions.marks
        self._edits, self.holds = Edits(register, self._marks), Holds(gateway, register)
        self._outages, self._triggers = Outages(gateway), Triggers(gateway, register)
        self._cut: dict[Connection, Fault] = {}  # about to be closed, so they get nothing more
        self._sending = False
        gateway.observers.add(self)

    def acts_between(self, sender: Participant) -> bool:
        return bool(self._cut) or sender.written_name in self._active

    @property
    def is_full(self) -> bool:
        return sum(map(len, self._active.values())) >= MOST_FAULTS

    def add(self, spec: kinds.Spec, on_strike: Callable[[bytes], None] | None = None) -> Fault:
        if isinstance(spec, kinds.PortDown) and spec.port:
            self._gateway.ports.check(spec.port)
        if len(self.all) >= MOST_FAULTS and (spent := next((f for f in self.all.values() if not f.active), None)):
            self.remove(spent.id)
        gateway, fault = self._gateway, Fault(next(self._ids), spec, on_strike)
        self.all[fault.id] = fault
        self._register.add(fault)
        if isinstance(spec, kinds.Editing | kinds.Hold):
            gateway.observers.add(self._edits)
            gateway.observers.add(self.holds)
        if is_set_off_by_us(spec):
            gateway.observers.add(self._triggers)
        if isinstance(spec, kinds.Silence) and spec.seconds:
            gateway.clocks.wall_timers.at(
                gateway.clocks.wall.steady_ns + kinds.in_ns(spec.seconds), partial(self._register.end, fault)
            )
        for session in [each for each in gateway.sessions.by_name.values() if each.written_name == spec.session]:
            if session.connection and _works_on_the_stream(spec):
                self._tap(session.connection)
            elif session.connection and isinstance(spec, kinds.Action) and spec.after is None:
                self._act(session, fault)
        return fault

    def remove(self, fault_id: int) -> Fault:
        """Clears a fault, and lets go of whatever it is holding back."""
        fault = self.all.pop(fault_id)
        self._register.end(fault)
        self.holds.lift(fault)
        self._outages.lift(fault)
        if not any(isinstance(each.spec, kinds.Editing | kinds.Hold) for each in self.all.values()):
            self._gateway.observers.remove(self._edits)
            self._gateway.observers.remove(self.holds)
        if not any(is_set_off_by_us(each.spec) for each in self.all.values()):
            self._gateway.observers.remove(self._triggers)
        for transport in self._gateway.connections.transports.values():
            if isinstance(transport, Tap):
                transport.lift(fault_id)
        return fault

    def was_reset(self, everything: bool) -> None:
        self.holds.held.clear()  # their orders are gone
        for fault_id in list(self.all):
            self.remove(fault_id)
        self._close_cut()
        if everything:
            self._ids = count(1)

    # What comes in

    def screen_logon(self, session: Session, problem: str) -> str:
        for fault, spec in () if problem else self._register.on(session, kinds.RefuseLogon):
            self._register.hit(fault)
            if not session.connection:  # or else the Logon is not recorded
                self._marks.add_next(fault.mark("refused"))
            return to_wire(spec.text)
        return problem

    def screen_message(self, session: Participant, message: Message) -> Refusal | None:
        if session.written_name not in self._active:
            return None
        self._set_off(session, "in", message.type, message.frame)
        for fault, race in self._register.on(session, kinds.FillOnCancel):
            if race.selects(message.type, message.frame) and (order := self._order_named(session, message)):
                self._register.hit(fault)
                self._marks.add(fault.mark("overtaken"), session, "in", [message.frame])
                fill_anyhow(self._gateway, order, race.quantity or order.leaves_lots)
                break
        for fault, spec in self._register.on(session, kinds.RefuseOrder):
            if spec.selects(message.type, message.frame):
                self._register.hit(fault)
                self._marks.add(fault.mark("refused"), session, "in", [message.frame])
                return Refusal(cast(Code, spec.code), to_wire(spec.text))
        return None

    def _order_named(self, session: Participant, request: Message) -> OrderView | None:
        find, get = self._gateway.engine.find_order, session.dialect.ours(request.fields).get
        order_id = get(tags.OrderID, "")
        found = find(session.name, get(tags.OrigClOrdID, ""), order_id) or find(session.name, "", order_id)
        return found if found and not isinstance(found, str) and can_take(found) else None

    # What goes out

    def diverts(self, session: Participant, msg_type: str, frame: bytes) -> bool:
        if self._cut and session.connection in self._cut:
            self._marks.add(self._cut[session.connection].mark("dropped"), session, "out", [frame])
        elif session.written_name not in self._active:
            return False
        elif session.connection:
            self._write(session, session.connection, msg_type, frame)
        return True

    def _write(self, session: Participant, connection: Connection, msg_type: str, frame: bytes) -> None:
        if any(_works_on_the_stream(fault.spec) for fault, _ in self._register.on(session, object)):
            self._tap(connection)
        if self._sending:  # a fault's own message sets off no other
            return connection.write(frame)
        for fault, spec in self._register.on(session, kinds.Outgoing):
            if spec.selects(msg_type, frame) and not _is_for_resends(spec):
                self._mistreat(connection, fault, frame)
                break
        else:
            connection.write(frame)
        self._set_off(session, "out", msg_type, frame)

    def _mistreat(self, connection: Connection, fault: Fault, frame: bytes) -> None:
        gateway, session, spec = self._gateway, connection.session, fault.spec
        assert isinstance(spec, kinds.Outgoing)
        self._register.hit(fault, frame)
        match spec:
            case kinds.Drop() | kinds.Corrupt():
                if spoilt := self._spoil(session, fault, frame):
                    connection.write(spoilt)
            case kinds.Join():
                connection.write(frame)
                self._tap(connection).join(fault.mark("joined"), frame)
            case kinds.Delay():
                connection.write(frame)
                pause = Pause(fault.id, kinds.in_ns(spec.seconds), spec.clock == "market")
                pause.ends_ns = pause.now_ns(gateway) + pause.length_ns
                self._tap(connection).stall(fault.mark("delayed"), frame, [pause, frame])
            case kinds.Split():
                connection.write(frame)
                cuts = sorted({len(frame) * piece // spec.pieces for piece in range(spec.pieces + 1)})
                parts: list[bytes | Pause] = []
                for start, end in pairwise(cuts):
                    parts += [Pause(fault.id, kinds.in_ns(spec.seconds)), frame[start:end]]
                self._tap(connection).stall(fault.mark("split"), frame, parts[1:])
            case kinds.Duplicate():
                self._marks.add(fault.mark("duplicated"), session, "out", [frame])
                connection.write(frame)
                self._marks.add_next(fault.mark("injected"))
                if spec.flag == "poss-dup":
                    again = session.as_possible_duplicate(frame)
                    session.record("out", again)
                    connection.write(again)
                elif spec.flag == "poss-resend":
                    self._as_fault(partial(session.send_again, frame, possible_resend=True))
                else:
                    assert_never(spec.flag)
            case _:
                assert_never(spec)

    def _spoil(self, session: Session, fault: Fault, frame: bytes) -> bytes:
        """What is written in its place, if anything."""
        written = _corrupted(frame) if isinstance(fault.spec, kinds.Corrupt) else b""
        self._marks.add(fault.mark("corrupted" if written else "dropped", written=written), session, "out", [frame])
        return written

    def frame(self, session: Participant, direction: str, frame: bytes) -> None:
        """A resend is read as it is written, so it can be struck only in the stream."""
        if not (
            session.written_name in self._active
            and direction == "out"
            and session.connection
            and b"\x0143=Y\x01" in frame
        ):
            return
        for fault, spec in self._register.on(session, kinds.Spoiling):
            if spec.resent and spec.selects(type_of(frame), frame):
                self._register.hit(fault, frame)
                spoilt = self._spoil(session, fault, frame)
                return self._tap(session.connection).expect(frame, [spoilt] if spoilt else [])

    def _tap(self, connection: Connection) -> Tap:
        transports = self._gateway.connections.transports
        tap = transports[connection]
        if not isinstance(tap, Tap):
            tap = transports[connection] = Tap(self._gateway, connection, partial(self._swallows, connection.session))
        return tap

    def _swallows(self, session: Session) -> Mark | None:
        for fault, _ in self._register.on(session, kinds.Silence):
            self._register.hit(fault)
            return fault.mark("silenced")
        return None

    # What happens at a moment

    def _set_off(self, session: Participant, direction: str, msg_type: str, frame: bytes) -> None:
        for fault, spec in self._register.on(session, kinds.Action):
            if session.connection and session.connection not in self._cut and spec.follows(direction, msg_type, frame):
                self._act(session, fault)

    def _act(self, session: Participant, fault: Fault) -> None:
        gateway, connection, spec = self._gateway, session.connection, fault.spec
        assert connection is not None and isinstance(spec, kinds.Action)
        self._register.hit(fault)
        match spec:
            case kinds.Skip():
                session.skip(spec.numbers)
            case kinds.Send():
                body = to_wire(spec.fields)
                header = _venues_header(session, spec.type, body)
                self._marks.add_next(fault.mark("injected"))
                self._as_fault(partial(session.send, spec.type, body, header, is_new=False))
            case kinds.Logout():
                self._marks.add_next(fault.mark("injected"))
                self._as_fault(partial(connection.log_out, to_wire(spec.text)))
                self._marks.take_next()  # in case it was logging out already
            case kinds.Disconnect():
                self._cut_off(fault, [connection])
            case kinds.PortDown():
                port = spec.port or gateway.connections.port_of(connection)
                self._outages.begin(fault, spec, port)
                self._cut_off(fault, gateway.connections.on(port))
            case _:
                assert_never(spec)

    def _cut_off(self, fault: Fault, connections: list[Connection]) -> None:
        """Ending a session during a broadcast would disturb the others, so it waits for the input's end."""
        self._cut |= dict.fromkeys(connections, fault)
        self._gateway.clocks.market_timers.at(self._gateway.now_ns, self._close_cut)

    def _close_cut(self) -> None:
        while self._cut:
            del self._cut[connection := next(iter(self._cut))]
            connection.close(_DISCONNECTED)

    def _as_fault(self, send: Callable[[], None]) -> None:
        self._sending = True
        try:
            send()
        finally:
            self._sending = False


def _is_for_resends(spec: object) -> bool:
    return isinstance(spec, kinds.Spoiling) and spec.resent


def _works_on_the_stream(spec: kinds.Spec) -> bool:
    """Then the tap must be there before the bytes are."""
    return isinstance(spec, kinds.Silence) or _is_for_resends(spec)


def _corrupted(frame: bytes) -> bytes:
    return frame[:-4] + b"%03d\x01" % ((int(frame[-4:-1]) + 1) % 256)


def _venues_header(session: Participant, msg_type: str, body: str) -> str:
    """What the dialect's rules put in the header of such a message, unless the body has it already."""
    dialect, given = session.dialect, split_fields(body)
    known = {-tag: value for tag, value in given.items()} | dialect.envelope(session.id, "")
    header = split_fields(dialect.write((msg_type,), known, {}))
    return "".join(f"{tag}={value}\x01" for tag, value in header.items() if tag not in given)
