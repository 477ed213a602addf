"""The fault that keeps a request pending, as FIX's order state matrices have it.

An order goes into the book at once and only its acknowledgement waits, so its fills overtake that. A cancel or a
replace is itself put off, with the session's later requests to trade behind it, so its order can still fill.
"""

from dataclasses import dataclass, field
from functools import partial

from crossgate.fix import msg_types, tags
from crossgate.fix.message import Message
from crossgate.translate import reports, requests
from crossgate.translate.participant import Participant
from crossgate.translate.versions import ONE_LEG, ORD_STATUS, PENDING_STATES, REJECTED
from crossgate_engine.commands import NO_SOURCE, CancelOrder, ReplaceOrder

from ..gateway import Gateway
from ..marks import Mark, Wait
from ..observers import Editor
from ..patterns import whole_number
from . import kinds
from .edits import altered, fields_of
from .register import Fault, Register

_NOT_ENDED = (ORD_STATUS["new"], ORD_STATUS["partially-filled"], ORD_STATUS["filled"])
_PROGRESS = (tags.OrdStatus, tags.CumQty, tags.LeavesQty, tags.AvgPx)


@dataclass(eq=False)
class Held:
    """One request that is waiting for its answer."""

    fault: Fault
    session: Participant
    request: bytes
    client_id: str  # that the order's reports carry meanwhile
    pending: str  # the ExecType(150) that tells of it; empty if nothing does
    answer: bytes = b""  # to an order
    requests: list[Message] = field(default_factory=list)  # a cancel or a replace, and then those behind it
    answer_marks: list[Mark] = field(default_factory=list)
    wait: Wait = field(default_factory=Wait)


class Holds(Editor):
    """Carries out every `hold`."""

    def __init__(self, gateway: Gateway, register: Register) -> None:
        self.held: list[Held] = []
        self._gateway, self._register, self._marks = gateway, register, gateway.sessions.marks
        self._entering: Held | None = None  # the order that is being served
        self._releasing: tuple[Held, Message] | None = None

    def acts_between(self, sender: Participant) -> bool:
        """A report on an order whose answer is held can let go of the requests behind it."""
        return any(each.session is sender or (each.answer and each.requests) for each in self.held)

    def puts_off(self, session: Participant, message: Message) -> bool:
        if message.type not in requests.READERS or (self._releasing and self._releasing[1] is message):
            return False
        if ahead := next((each for each in self.held if each.session is session and each.requests), None):
            ahead.requests.append(message)
            self._marks.add(ahead.fault.mark("queued", ahead.wait), session, "in", [message.frame])
            return True
        for fault, spec in self._register.on(session, kinds.Hold):
            if spec.selects(message.type, message.frame):
                if message.type in requests.CHANGES:
                    return self._hold_change(fault, session, message)
                self._entering = _held(fault, session, message, message.fields.get(tags.ClOrdID, ""), "pending-new")
                break
        return False

    def served(self) -> None:
        self._entering = None

    def _begin(self, held: Held) -> None:
        clocks, spec = self._gateway.clocks, held.fault.spec
        assert isinstance(spec, kinds.Hold)
        self._register.hit(held.fault)
        self.held.append(held)
        self._marks.add(held.fault.mark("held", held.wait), held.session, "in", [held.request])
        if spec.seconds:
            clocks.wall_timers.at(clocks.wall.steady_ns + kinds.in_ns(spec.seconds), partial(self._release, held))

    def _hold_change(self, fault: Fault, session: Participant, message: Message) -> bool:
        """Only a change to a live order can be pending."""
        gateway = self._gateway
        change = requests.READERS[message.type](gateway.pipeline, session, message, NO_SOURCE)
        if not isinstance(change, CancelOrder | ReplaceOrder):
            return False
        order = gateway.engine.find_order(session.name, change.original_id, change.order_id)
        if order is None or isinstance(order, str) or not order.leaves_lots:
            return False
        ask, kind = (change, "pending-cancel") if isinstance(change, CancelOrder) else (change.new, "pending-replace")
        held = _held(fault, session, message, order.client_id, kind)
        held.requests.append(message)
        self._begin(held)
        if held.pending:
            report = reports.pending_change(session, reports.as_it_stands(order, gateway.now_ns), ask, order.client_id)
            self._marks.add_next(fault.mark("injected"))
            session.send(msg_types.ExecutionReport, report, is_new=False)
        return True

    def edited(self, session: Participant, msg_type: str, frame: bytes) -> bytes:
        if not (self.held or self._entering or self._releasing) or msg_type != msg_types.ExecutionReport:
            return frame
        if not (self._entering or self._releasing or any(each.session is session for each in self.held)):
            return frame
        theirs = dict(fields_of(session, frame))
        ours = session.dialect.ours(theirs)
        exec_type = ours.get(tags.ExecType)
        if self._releasing and self._releasing[0].session is session and exec_type == self._releasing[0].pending:
            self._marks.take_next()
            return b""  # the dialect's own pending report, which has been sent
        for held in filter(None, (self._entering, *self.held)):
            if held.session is not session or held.client_id not in (
                ours.get(tags.ClOrdID),
                ours.get(tags.OrigClOrdID),
            ):
                continue
            if held.answer:
                return self._overtake(held, frame, theirs)
            if held.requests and held.pending and ours.get(tags.OrdStatus) in _NOT_ENDED:
                # A pending cancel or replace comes before every other state, a fill's too.
                status = session.dialect.their_value(tags.OrdStatus, held.pending)
                self._marks.add_next(held.fault.mark("altered"))
                return altered(session, frame, [(tags.OrdStatus, status)])
            if held is self._entering and exec_type == PENDING_STATES["pending-new"]:
                held.pending = ""  # the dialect sends its own
            elif held is self._entering and exec_type in (ORD_STATUS["new"], REJECTED):
                held.answer, held.answer_marks, self._entering = frame, self._marks.take_next(), None
                self._begin(held)
                if not held.pending:
                    return b""
                self._marks.add_next(*held.answer_marks, held.fault.mark("injected"))
                return _pending_new(session, frame, ours)
        return frame

    def _overtake(self, held: Held, frame: bytes, fields: dict[int, str]) -> bytes:
        """A trade goes ahead of the acknowledgement, which will tell of it. Anything else brings that with it."""
        if whole_number(fields.get(tags.LastQty, "")) == 0:
            marks = self._marks.take_next()
            self._release(held)
            self._marks.add_next(*marks)
            held.session.send_again(frame, possible_resend=False)
            return b""
        if fields.get(tags.MultiLegReportingType) != ONE_LEG:
            held.answer = altered(held.session, held.answer, [(tag, fields.get(tag, "")) for tag in _PROGRESS])
        return frame

    def lift(self, fault: Fault) -> None:
        while held := next((each for each in self.held if each.fault is fault), None):
            self._release(held)

    def _release(self, held: Held) -> None:
        if held not in self.held:
            return
        self.held.remove(held)
        held.wait.is_over = True
        if held.answer:
            self._marks.add_next(*held.answer_marks, held.fault.mark("held"))
            held.session.send_again(held.answer, possible_resend=False)
        for message in held.requests:
            self._releasing = (held, message) if message is held.requests[0] else None
            self._gateway.pipeline.deliver(held.session, [message], is_recorded=True)
        self._releasing = None


def _held(fault: Fault, session: Participant, request: Message, client_id: str, kind: str) -> Held:
    assert isinstance(fault.spec, kinds.Hold)
    can_say = all(session.dialect.allows(tag, PENDING_STATES[kind]) for tag in (tags.ExecType, tags.OrdStatus))
    pending = PENDING_STATES[kind] if fault.spec.pending and can_say else ""
    return Held(fault, session, request.frame, client_id, pending)


def _pending_new(session: Participant, answer: bytes, ours: dict[int, str]) -> bytes:
    """Made from the answer, which may be a refusal."""
    state = dict.fromkeys((tags.ExecType, tags.OrdStatus), PENDING_STATES["pending-new"])
    exec_id = whole_number(ours.get(tags.ExecID, "")) + reports.PENDING_ID_OFFSET
    changes = session.dialect.theirs({**state, tags.ExecID: exec_id}, {})
    changes |= {tags.LeavesQty: ours.get(tags.OrderQty, "0"), tags.Text: "", tags.OrdRejReason: ""}
    return altered(session, answer, list(changes.items()))
