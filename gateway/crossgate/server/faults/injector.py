"""Keeps the faults that have been asked for, and carries them out. Call it inside a turn."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count, pairwise
from typing import TYPE_CHECKING, TypeVar, cast

from crossgate.fix import framing
from crossgate.fix.connection import Connection
from crossgate.fix.formats import from_wire, to_wire
from crossgate.fix.message import Message, split_fields
from crossgate.fix.session import Session
from crossgate.translate.participant import Participant
from crossgate_engine.reference.calendar import SECOND_NS
from crossgate_engine.refusals import Code, Refusal
from crossgate_engine.views import OrderView

from ..counterparties.taking import can_take, take
from ..hooks import set_hook
from . import kinds
from .tap import Pause, Tap

if TYPE_CHECKING:
    from ..gateway import Gateway

K = TypeVar("K")
MOST_FAULTS = 1000
_DISCONNECTED = "A fault ended the connection."


@dataclass(slots=True, eq=False)
class Fault:
    id: int
    spec: kinds.Spec
    hits: int = 0
    active: bool = True  # until it is spent or cleared


class Faults:
    def __init__(self, gateway: Gateway) -> None:
        self.all: dict[int, Fault] = {}  # a spent one stays, to show its hits
        self._gateway, self._ids = gateway, count(1)
        self._active: dict[str, list[Fault]] = {}  # by session name, as people write it
        self._cut: list[Connection] = []  # about to be closed, so they get nothing more
        self._sending = self._untidy = False
        gateway.hooks.was_reset.append(self._start_again)
        gateway.hooks.turn_ended.append(self._tidy)

    @property
    def is_full(self) -> bool:
        return sum(map(len, self._active.values())) >= MOST_FAULTS

    def add(self, spec: kinds.Spec) -> Fault:
        if len(self.all) >= MOST_FAULTS and (spent := next((f for f in self.all.values() if not f.active), None)):
            self.remove(spent.id)
        gateway, fault = self._gateway, Fault(next(self._ids), spec)
        self.all[fault.id] = fault
        self._active.setdefault(spec.session, []).append(fault)
        self._plug_in()
        if isinstance(spec, kinds.Silence) and spec.seconds:
            gateway.wall_timers.at(gateway.wall.steady_ns + _ns(spec.seconds), partial(self._end, fault))
        for session in [each for each in gateway.participants.values() if from_wire(each.name) == spec.session]:
            if session.connection and isinstance(spec, kinds.Silence):
                self._tap(session.connection)
            elif session.connection and isinstance(spec, kinds.Action) and spec.after is None:
                self._hit(fault)
                self._act(session, spec)
        return fault

    def remove(self, fault_id: int) -> Fault:
        """Clears a fault, and lets go of whatever it is holding back."""
        fault = self.all.pop(fault_id)
        self._end(fault)
        for transport in self._gateway.transports.values():
            if isinstance(transport, Tap):
                transport.lift(fault_id)
        return fault

    def _start_again(self, everything: bool) -> None:
        for fault_id in list(self.all):
            self.remove(fault_id)
        self._close_cut()
        if everything:
            self._ids = count(1)

    def _hit(self, fault: Fault) -> None:
        fault.hits += 1
        if fault.hits == 1:
            self._gateway.log.info("fault struck", session=fault.spec.session, kind=fault.spec.kind, id=fault.id)
        if fault.hits == fault.spec.count:
            self._end(fault)

    def _end(self, fault: Fault) -> None:
        if fault.active:
            fault.active, self._untidy, name = False, True, fault.spec.session
            self._active[name] = [each for each in self._active[name] if each.active]

    def _on(self, session: Session, kind: type[K]) -> Iterator[tuple[Fault, K]]:
        for fault in self._active.get(from_wire(session.name), ()):
            if fault.active and isinstance(fault.spec, kind):
                yield fault, fault.spec

    def _plug_in(self) -> None:
        hooks = self._gateway.hooks
        self._active = {name: faults for name, faults in self._active.items() if faults}
        set_hook(hooks.screen_logon, self._screen_logon, bool(self._active))
        set_hook(hooks.screen_message, self._screen_message, bool(self._active))
        for session in self._gateway.participants.values():
            self._set_intercept(session)

    def _set_intercept(self, session: Session) -> None:
        if from_wire(session.name) in self._active:
            session.intercept = self._intercept
        elif session.intercept == self._intercept:
            session.intercept = None

    def _tidy(self) -> None:
        if self._untidy:
            self._untidy = False
            self._plug_in()

    # What comes in

    def _screen_logon(self, session: Session, logon: Message) -> str:
        self._set_intercept(session)
        for fault, spec in self._on(session, kinds.RefuseLogon):
            self._hit(fault)
            return to_wire(spec.text)
        return ""

    def _screen_message(self, session: Participant, message: Message) -> Refusal | None:
        self._set_off(session, "in", message.type, message.frame)
        for fault, race in self._on(session, kinds.FillOnCancel):
            if race.selects(message.type, message.frame) and (order := self._order_named(session, message)):
                self._hit(fault)
                take(self._gateway, order, race.quantity or order.leaves_lots)
                break
        for fault, spec in self._on(session, kinds.RefuseOrder):
            if spec.selects(message.type, message.frame):
                self._hit(fault)
                return Refusal(cast(Code, spec.code), to_wire(spec.text))
        return None

    def _order_named(self, session: Participant, request: Message) -> OrderView | None:
        find, get = self._gateway.engine.find_order, session.dialect.ours(request.fields).get
        found = find(session.name, get(41, ""), get(37, "")) or find(session.name, "", get(37, ""))
        return found if found and not isinstance(found, str) and can_take(found) else None

    # What goes out

    def _intercept(self, session: Session, msg_type: str, frame: bytes) -> None:
        connection = session.connection
        if connection is None or connection in self._cut:
            return
        if next(self._on(session, kinds.Silence), None):
            self._tap(connection)
        if self._sending:  # a fault's own message sets off no other
            return connection.write(frame)
        for fault, spec in self._on(session, kinds.Outgoing):
            if spec.selects(msg_type, frame):
                self._hit(fault)
                self._mistreat(connection, fault, msg_type, frame)
                break
        else:
            connection.write(frame)
        self._set_off(session, "out", msg_type, frame)

    def _mistreat(self, connection: Connection, fault: Fault, msg_type: str, frame: bytes) -> None:
        gateway, session, spec = self._gateway, connection.session, fault.spec
        if isinstance(spec, kinds.Drop):
            return
        if isinstance(spec, kinds.Corrupt):
            return connection.write(frame[:-4] + b"%03d\x01" % ((int(frame[-4:-1]) + 1) % 256))
        connection.write(frame)
        if isinstance(spec, kinds.Delay):
            now_ns, length_ns = gateway.now_ns if spec.clock == "market" else gateway.wall.steady_ns, _ns(spec.seconds)
            pause = Pause(fault.id, length_ns, spec.clock == "market", now_ns + length_ns)
            self._tap(connection).expect(frame, [pause, frame])
        elif isinstance(spec, kinds.Split):
            cuts = sorted({len(frame) * piece // spec.pieces for piece in range(spec.pieces + 1)})
            parts: list[bytes | Pause] = []
            for start, end in pairwise(cuts):
                parts += [Pause(fault.id, _ns(spec.seconds)), frame[start:end]]
            self._tap(connection).expect(frame, parts[1:])
        elif isinstance(spec, kinds.Duplicate) and spec.flag == "poss-dup":
            again = session.as_possible_duplicate(frame)
            gateway.record(session, "out", again)
            connection.write(again)
        else:
            after_header = framing.body_of(frame.decode("latin-1")).partition("\x0152=")[2].partition("\x01")[2]
            self._as_fault(partial(session.send, msg_type, after_header, "97=Y\x01"))

    def _tap(self, connection: Connection) -> Tap:
        transports = self._gateway.transports
        tap = transports[connection]
        if not isinstance(tap, Tap):
            tap = transports[connection] = Tap(self._gateway, connection, partial(self._swallows, connection.session))
        return tap

    def _swallows(self, session: Session) -> bool:
        for fault, _ in self._on(session, kinds.Silence):
            self._hit(fault)
            return True
        return False

    # What happens at a moment

    def _set_off(self, session: Session, direction: str, msg_type: str, frame: bytes) -> None:
        for fault, spec in self._on(session, kinds.Action):
            if session.connection and session.connection not in self._cut and spec.follows(direction, msg_type, frame):
                self._hit(fault)
                self._act(session, spec)

    def _act(self, session: Session, spec: kinds.Action) -> None:
        gateway, connection = self._gateway, session.connection
        assert connection is not None
        if isinstance(spec, kinds.Skip):
            session.next_out += spec.numbers
            gateway.active[session] = None
        elif isinstance(spec, kinds.Send):
            body = to_wire(spec.fields)
            header = _venues_header(gateway.participants[session.name], spec.type, body)
            self._as_fault(partial(session.send, spec.type, body, header))
        elif isinstance(spec, kinds.Logout):
            self._as_fault(partial(connection.log_out, to_wire(spec.text)))
            gateway.watch(connection)
        else:
            # Ending a session in the middle of a broadcast would disturb the others, so it waits for the input's end.
            self._cut.append(connection)
            gateway.market_timers.at(gateway.now_ns, self._close_cut)

    def _close_cut(self) -> None:
        while self._cut:
            self._cut.pop(0).close(_DISCONNECTED)

    def _as_fault(self, send: Callable[[], None]) -> None:
        self._sending = True
        try:
            send()
        finally:
            self._sending = False


def _venues_header(session: Participant, msg_type: str, body: str) -> str:
    """What the dialect's rules put in the header of such a message, unless the body has it already."""
    dialect, given = session.dialect, split_fields(body)
    known = {-tag: value for tag, value in given.items()} | dialect.envelope(session.id, "")
    header = split_fields(dialect.write((msg_type,), known, {}))
    return "".join(f"{tag}={value}\x01" for tag, value in header.items() if tag not in given)


def _ns(seconds: float) -> int:
    return round(seconds * SECOND_NS)
