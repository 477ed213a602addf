"""Sequence numbers under stress: gaps on either side, resends and duplicates."""

import re
from collections.abc import Callable

from crossgate.fix import framing, msg_types, tags
from crossgate.fix.dictionary.versions import SESSION_TYPES
from crossgate.server.patterns import whole_number
from crossgate.translate.participant import Participant

from .. import grammar, told
from ..errors import CaseMistake, Failed, NotApplicable
from ..grammar import step
from ..link import SESSION_RULE, Frame
from ..results import counted
from ..scene import Interference, Scene
from .session import CUT, GRACE_S, await_logon, connection_of, without_timers

_TO_THE_SECOND = len("20270104-15:00:00")
_MAY_CHANGE = (tags.BodyLength, tags.CheckSum, tags.SendingTime, tags.TransactTime, tags.LastMsgSeqNumProcessed)

# Messages that the OMS misses


class _SpoilNextReport(Interference):
    """Sends something else in its place, or nothing."""

    def __init__(self, scene: Scene, note: str, spoil: Callable[[bytes], bytes]) -> None:
        super().__init__(scene, first=True)
        self._note, self._spoil = note, spoil

    def diverts(self, session: Participant, msg_type: str, frame: bytes) -> bool:
        if msg_type not in told.REPORT_TYPES or not self.strikes(session):
            return False
        scene = self.scene
        scene.link.add_note(frame, self._note, is_spoilt=True)
        scene.gap = scene.gap or (session.next_out - 1, len(scene.link.frames))
        if (spoilt := self._spoil(frame)) and session.connection:
            session.connection.write(spoilt)
        return True


@step("exchange lose the next report")
async def lose_report(scene: Scene) -> None:
    scene.note("The next report will be lost on its way.")
    _SpoilNextReport(scene, "lost on its way", lambda _: b"")


@step("exchange garble the next report")
async def garble_report(scene: Scene) -> None:
    scene.note("The next report will be damaged on its way, so that its CheckSum(10) is wrong.")

    def damage(frame: bytes) -> bytes:
        digits = rb"(?<=\x01(?:%d|%d)=)[0-9]" % (tags.CumQty, tags.LastQty)
        digits = digits if re.search(digits, frame) else rb"(?<=\x0110=)[0-9]"  # a dialect may send neither
        return re.sub(digits, lambda digit: b"8" if digit[0] == b"9" else b"9", frame)

    _SpoilNextReport(scene, "damaged on its way: its quantities were changed", damage)


@step("exchange disconnect in the next report")
async def break_off_report(scene: Scene) -> None:
    link, connection = scene.link, connection_of(scene)
    scene.note("The connection will break when half of the next report has been sent.")
    await link.barrier()

    def break_off(frame: bytes) -> bytes:
        link.connection = None
        link.gateway.clocks.market_timers.at(link.gateway.now_ns, lambda: connection.close(CUT))
        return frame[: len(frame) // 2]

    _SpoilNextReport(scene, "broken off halfway, with the connection", break_off)


@step("exchange lose the next resent report")
async def lose_resent_report(scene: Scene) -> None:
    scene.note("The next ExecutionReport that is resent will be lost too.")
    scene.add_fault("drop", "resent, and lost on its way", type=msg_types.ExecutionReport, resent=True)


@step("exchange garble the next resent report")
async def garble_resent_report(scene: Scene) -> None:
    scene.note("The next ExecutionReport that is resent will have a wrong CheckSum(10).")
    scene.add_fault("corrupt", "resent, with a wrong CheckSum", type=msg_types.ExecutionReport, resent=True)


@step("exchange skip {count} numbers")
async def skip_numbers(scene: Scene, count: int) -> None:
    session = scene.link.session
    scene.note(f"The exchange's next MsgSeqNum is {count} too high, as if Heartbeats had been lost.")
    scene.gap = scene.gap or (session.next_out, len(scene.link.frames))
    with scene.link.gateway.turn():
        session.skip(count)


def _take_gap(scene: Scene) -> tuple[int, int]:
    connection_of(scene)
    if scene.gap is None:
        raise CaseMistake("No step above has made the OMS miss a message.")
    gap, scene.gap = scene.gap, None
    return gap


async def _first_resend_request(scene: Scene, since: int) -> None:
    """Unlike a barrier, this does not wait for the gap to close."""
    link = scene.link
    link.send_test_request()
    await link.until(lambda: link.from_oms(msg_types.ResendRequest, since), "a ResendRequest (35=2) from the OMS")


@step("exchange disconnect during the resend")
async def disconnect_during_resend(scene: Scene) -> None:
    link, connection, (_, since) = scene.link, connection_of(scene), _take_gap(scene)
    scene.note("The OMS asks for a resend, and the connection breaks before the gap has closed.")
    losing = [scene.add_fault("drop", "resent, and lost with the connection", resent=True, count=None)]
    losing.append(scene.add_fault("drop", "lost with the connection", resent=True, count=None, type="SequenceReset"))
    await _first_resend_request(scene, since)
    link.connection = None
    with link.gateway.turn():
        connection.close(CUT)
    for fault in losing:
        scene.remove_fault(fault)


@step("expect a second resend request")
async def expect_second_resend_request(scene: Scene) -> None:
    """An engine may ask again at once or on a timer, or give the line up as dead and ask after its next Logon."""
    link, connection, (missed, since) = scene.link, connection_of(scene), _take_gap(scene)
    scene.note("The resend has a gap of its own, so the OMS asks again, or else drops the line and logs on again.")
    link.connection = None

    def has_acted() -> bool:
        return link.session.connection is not connection or len(link.from_oms(msg_types.ResendRequest, since)) > 1

    await _first_resend_request(scene, since)
    with without_timers(scene, connection) as interval_s:
        seconds = max(3 * interval_s + GRACE_S, link.timeout_s)
        with link.awaiting("a second ResendRequest (35=2) from the OMS", seconds):
            for _ in range(int(2 * seconds / interval_s)):
                if link.session.connection is connection:
                    link.send(msg_types.Heartbeat, {})
                if await link.within(interval_s / 2, has_acted):
                    break
        if not has_acted():
            problem = f"The resend from message {missed} had a gap too, and in {seconds:g} s the OMS did not ask again."
            raise Failed(problem, "One ResendRequest.", SESSION_RULE)
    scene.step.seen = "It asked again." if link.session.connection is connection else "It dropped the line."
    await await_logon(link, scene.dialogue, reset=False)
    await link.barrier()


@step("expect a resend request")
async def expect_resend_request(scene: Scene) -> None:
    missed, since = _take_gap(scene)
    scene.note(f"A ResendRequest that covers message {missed}.")
    await scene.link.barrier()
    requests = [frame.message for frame in scene.link.from_oms(msg_types.ResendRequest, since)]
    ranges = [(each.get(tags.BeginSeqNo), each.get(tags.EndSeqNo)) for each in requests]
    scene.step.seen = seen = " ".join(f"A ResendRequest from {a} to {b}." for a, b in ranges) or "No ResendRequest."
    if not any(whole_number(a) <= missed <= (whole_number(b) or missed) for a, b in ranges):
        problem = f"The OMS never had a sound copy of message {missed}, and did not ask for it to be resent."
        raise Failed(problem, seen, SESSION_RULE)


@step("exchange reset its numbers {count} higher")
async def sequence_reset(scene: Scene, count: int) -> None:
    connection_of(scene)
    await scene.link.barrier()
    await _sequence_reset(scene, count)


@step("exchange number its next message {count}")
async def number_next_message(scene: Scene, count: int) -> None:
    """The SequenceReset takes a number, and so does the TestRequest that follows it."""
    connection_of(scene)
    await scene.link.barrier()
    if count - 2 < (next_out := scene.link.session.next_out):
        raise CaseMistake(f"Its numbers have reached {next_out}; log on with reset=yes above.")
    await _sequence_reset(scene, count - 2 - next_out)


async def _sequence_reset(scene: Scene, count: int) -> None:
    link, session = scene.link, scene.link.session
    since, new_number = len(link.frames), session.next_out + 1 + count
    scene.note(f"After a SequenceReset to {new_number}, the OMS carries on from there and asks for nothing.")
    with link.gateway.turn():
        session.tell(msg_types.SequenceReset, {tags.NewSeqNo: new_number})
        session.skip(count)
    await link.barrier()
    if link.from_oms(msg_types.ResendRequest, since):
        raise Failed("The OMS asked for messages that a SequenceReset had skipped.", "A ResendRequest.", SESSION_RULE)
    scene.step.seen = "It carried on."


# Messages that the OMS gets twice


def _report(scene: Scene, kind: str, count: int | None) -> Frame:
    """One of the case's, from 1; or its last."""
    if count:
        frames = told.repeatable(scene, kind)
        if count > len(frames):
            raise CaseMistake(f"The exchange has sent {counted(len(frames), kind)} so far.")
        return frames[count - 1]
    sent = [frame for frame in scene.link.frames if not frame.from_oms and not frame.is_resent]
    reports = [frame for frame in sent if frame.type in told.REPORT_TYPES]
    if not reports and scene.orders and "new" in scene.dialect.unsent:
        raise NotApplicable(f"The dialect {scene.dialect.name} sends no 'new' report that could be repeated.")
    if not reports:
        raise CaseMistake("The exchange has sent no ExecutionReport yet.")
    return reports[-1]


def _write(scene: Scene, frame: bytes, note: str) -> None:
    link, connection = scene.link, connection_of(scene)
    link.add_note(frame, note)
    link.session.record("out", frame)
    connection.write(frame)


@step("exchange repeat the last report as possdup")
@step("exchange repeat {kind} {count} as possdup")
async def repeat_as_duplicate(scene: Scene, kind: str = "report", count: int | None = None) -> None:
    report = _report(scene, kind, count)
    scene.note(f"Message {report.number} comes again, with its old MsgSeqNum and PossDupFlag(43)=Y.")
    with scene.link.gateway.turn():
        _write(scene, scene.link.session.as_possible_duplicate(report.data), "a duplicate")


@step("exchange repeat the last report as possresend")
@step("exchange repeat {kind} {count} as possresend")
async def repeat_as_resend(scene: Scene, kind: str = "report", count: int | None = None) -> None:
    report = _report(scene, kind, count)
    its_id = told.id_field(report)
    scene.note(f"Message {report.number} comes again, with a new MsgSeqNum, PossResend(97)=Y and its old {its_id}.")
    with scene.link.gateway.turn():
        scene.link.session.send_again(report.data, possible_resend=True)


@step("exchange send a number that is too low")
async def send_low_number(scene: Scene) -> None:
    link, connection = scene.link, connection_of(scene)
    scene.note("A message comes with an old MsgSeqNum and no PossDupFlag, and the OMS ends the session.")
    await link.barrier()
    begin_string, client, exchange = link.session.id
    since = len(link.frames)
    with link.gateway.turn():
        header = (
            f"49={exchange}\x0156={client}\x0134={link.session.next_out - 1}\x0152={link.gateway.clocks.wall.timestamp}"
        )
        rest = scene.dialect.render(link.session.id, msg_types.Heartbeat, {}, "", None)
        _write(scene, framing.encode(begin_string, f"35=0\x01{header}\x01{rest}"), "given a number that had been used")
        link.connection = None
        test_id = link.send_test_request()

    def has_ended() -> bool:
        return link.session.connection is not connection or bool(link.from_oms(msg_types.Logout, since))

    await link.until(lambda: has_ended() or link.answer_to(test_id, since), "a Logout (35=5) from the OMS")
    if not has_ended():
        problem = "The OMS carried on after a MsgSeqNum that was too low, though messages may have been lost."
        raise Failed(problem, "It answered the next TestRequest.", SESSION_RULE)
    scene.step.seen = "It ended the session."


# Messages that the exchange misses


@step("exchange request a resend", only=grammar.one_of("first", "last"))
async def request_resend(scene: Scene, only: str = "") -> None:
    link = scene.link
    connection_of(scene)
    await link.barrier()
    logons = [index for index, f in enumerate(link.frames) if f.from_oms and f.type == msg_types.Logon]
    sent = {f.number: f for f in link.frames[max(logons, default=0) :] if f.from_oms and not f.is_resent}
    if only:
        requests = [each for each in sent.values() if each.type not in SESSION_TYPES]
        if not requests:
            raise CaseMistake("The OMS has sent no request since it logged on.")
        sent = {each.number: each for each in [requests[0 if only == "first" else -1]]}
    first, last, since = min(sent), max(sent), len(link.frames)
    scene.note(f"Messages {first} to {last} come again with PossDupFlag(43)=Y, or a gap fill passes over them.")
    link.send(msg_types.ResendRequest, {tags.BeginSeqNo: first, tags.EndSeqNo: last if only else 0})
    await link.barrier()
    again = [frame for frame in link.frames[since:] if frame.from_oms and frame.is_resent]
    resets = [frame for frame in again if frame.type == msg_types.SequenceReset]
    gap_fills = [range(frame.number, whole_number(frame.get(tags.NewSeqNo))) for frame in resets]
    resent = {frame.number: frame for frame in again if frame.type != msg_types.SequenceReset}
    scene.step.seen = seen = f"{len(resent)} resent, and {len(gap_fills)} gap fill(s)."
    for number, original in sent.items():
        copy = resent.get(number)
        if copy is None and not any(number in each for each in gap_fills):
            raise Failed(f"The OMS neither resent nor gap-filled message {number}.", seen, SESSION_RULE)
        if copy and copy.type in SESSION_TYPES - {msg_types.Reject}:
            raise Failed(f"The OMS resent a {copy.message.name}, which a gap fill must pass over.", seen, SESSION_RULE)
        if copy and copy.get(tags.ClOrdID) != original.get(tags.ClOrdID):
            raise Failed(f"Message {number} had another ClOrdID(11) when it was resent.", seen, SESSION_RULE)
        if copy and scene.grading.is_strict and (change := _change(original, copy)):
            cause = "The OMS builds a message afresh to resend it. Keep what was sent, and send that."
            raise Failed(f"When message {number} was resent, {change}.", seen, SESSION_RULE, cause=cause)


def _change(original: Frame, copy: Frame) -> str:
    sent_at, claimed = original.get(tags.SendingTime), copy.get(tags.OrigSendingTime)
    if sent_at[:_TO_THE_SECOND] != claimed[:_TO_THE_SECOND]:
        return f"OrigSendingTime(122) was {claimed}, though it was first sent at {sent_at}"
    was, now = (
        {f"{each.name}({each.tag})={each.value}" for _, each in frame.message.walk() if each.tag not in _MAY_CHANGE}
        for frame in (original, copy)
    )
    return f"it had lost {', '.join(sorted(was - now))}" if was - now else ""


@step("exchange forget the last message")
async def forget_last_message(scene: Scene) -> None:
    link = scene.link
    scene.note(f"The exchange has missed message {link.session.next_in - 1}, and will ask for it after the next Logon.")
    if link.connection:
        raise CaseMistake("The OMS must be away for this; add 'exchange disconnect' above.")
    if link.is_up:  # it has come back by itself
        return
    with link.gateway.turn():
        link.session.renumber(link.session.next_in - 1, link.session.next_out)


@step("exchange miss a heartbeat")
async def miss_heartbeat(scene: Scene) -> None:
    link = scene.link
    connection_of(scene)
    await link.barrier()
    with link.gateway.turn():
        link.session.renumber(link.session.next_in - 1, link.session.next_out)  # the Heartbeat that ended the barrier
    scene.note(f"The exchange asks for message {link.session.next_in} again, and the OMS gap-fills it.")
    await link.barrier()
    scene.step.seen = "The gap was filled."
