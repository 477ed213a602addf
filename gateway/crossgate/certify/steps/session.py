"""The FIX session under stress: logons, silence, gaps, duplicates and broken connections."""

import contextlib
import re
from collections.abc import Callable, Iterator

from crossgate.fix import framing, msg_types, tags
from crossgate.fix.connection import Connection
from crossgate.fix.dictionary.versions import SESSION_TYPES
from crossgate.fix.formats import from_wire
from crossgate.server.connections import Ending
from crossgate.server.patterns import whole_number
from crossgate.translate.participant import Participant

from .. import grammar
from ..dialogue import Dialogue
from ..errors import CaseMistake, Failed, NotApplicable, TimedOut
from ..grammar import step
from ..link import SESSION_RULE, Frame, Link
from ..scene import Interference, Scene

_GRACE_S = 3  # beyond twice HeartBtInt, for an OMS whose timers are coarse


def _connection(scene: Scene) -> Connection:
    scene.link.check()
    if scene.link.connection is None:
        raise CaseMistake("The OMS is not logged on here; add 'oms logon' above.")
    return scene.link.connection


# Logging on and off


async def await_logon(link: Link, dialogue: Dialogue, reset: bool, heartbeat: int | None = None) -> None:
    def last_refused() -> Ending | None:
        return next(reversed(link.gateway.connections.refused_logons), None)

    refused_before = last_refused()
    if not link.is_up:  # an engine may have come back by itself
        how = "resetting its sequence numbers (141=Y)" if reset else "keeping its sequence numbers"
        text = f"Log the OMS on, {how}" + (f", with a HeartBtInt of {heartbeat} s if it can." if heartbeat else ".")
        await dialogue.instruct("logon", text, reset=reset, heartbeat_seconds=heartbeat)

    def refusal() -> str:
        last = last_refused()
        return "" if last is None or last is refused_before else from_wire(last.reason)

    def is_refused_for_good() -> bool:
        return "MsgSeqNum" in refusal() and not reset

    try:
        await link.until(lambda: link.is_up or is_refused_for_good(), "a Logon (35=A) from the OMS")
    except TimedOut as error:
        error.problem += f" The last attempt was refused: {refusal()}" if refusal() else ""
        raise
    if not link.is_up:
        raise Failed(f"The exchange refused the Logon: {refusal()}", "A Logon that was refused.", SESSION_RULE)
    link.connection = link.session.connection


@step("oms logon", reset=grammar.yes_or_no, heartbeat=grammar.whole)
async def logon(scene: Scene, reset: bool = False, heartbeat: int | None = None) -> None:
    link = scene.link
    if link.connection:
        raise CaseMistake("The OMS is logged on already; add 'oms logout' or 'exchange disconnect' above.")
    scene.note(f"A Logon that {'resets the' if reset else 'carries on from the last'} sequence numbers.")
    await await_logon(link, scene.dialogue, reset, heartbeat)
    sent = link.from_oms(msg_types.Logon)[-1].message
    did_reset = sent.get(tags.ResetSeqNumFlag) == "Y"
    flag = ", ResetSeqNumFlag Y" if did_reset else ""
    scene.step.seen = seen = f"A Logon with MsgSeqNum {sent.get(tags.MsgSeqNum)}{flag}."
    if did_reset != reset and not link.gateway.connections.reset_on_logon:
        problem = "The OMS reset its sequence numbers on reconnecting, which throws away the reports that it missed."
        raise Failed(problem if did_reset else "The Logon lacked ResetSeqNumFlag(141)=Y.", seen, SESSION_RULE)
    await link.barrier()


@step("oms logout")
async def logout(scene: Scene) -> None:
    link, connection = scene.link, _connection(scene)
    scene.note("A Logout, before the connection closes.")
    await link.barrier()
    link.connection, since = None, len(link.frames)
    await scene.dialogue.instruct("logout", "Log the OMS out.")
    await _await_logout(scene, connection, since, "The OMS dropped the connection without a Logout.")


@step("exchange logout")
async def exchange_logout(scene: Scene) -> None:
    link, connection = scene.link, _connection(scene)
    scene.note("The exchange sends a Logout, and the OMS answers with its own.")
    await link.barrier()
    link.connection, since = None, len(link.frames)
    with link.gateway.turn():
        connection.log_out("The exchange ends this session, as part of the test.")
    await _await_logout(scene, connection, since, "The OMS did not answer the exchange's Logout.")


async def _await_logout(scene: Scene, connection: Connection, since: int, problem: str) -> None:
    link = scene.link
    await link.until(lambda: link.session.connection is not connection, "a Logout (35=5) from the OMS")
    if not link.from_oms(msg_types.Logout, since):
        raise Failed(problem, "The connection closed.", SESSION_RULE)
    scene.step.seen = "A Logout."


@step("exchange disconnect")
async def disconnect(scene: Scene) -> None:
    connection = _connection(scene)
    scene.note("The connection breaks, with no Logout.")
    await scene.link.barrier()
    scene.link.connection = None
    with scene.link.gateway.turn():
        connection.close("The connection was cut, as part of a certification case.")


# Liveness


@step("exchange send a test request")
async def send_test_request(scene: Scene) -> None:
    _connection(scene)
    scene.note("A Heartbeat that repeats the TestRequest's TestReqID(112).")
    await scene.link.barrier()
    scene.step.seen = "It came."


@contextlib.contextmanager
def _without_timers(scene: Scene) -> Iterator[int]:
    """Stops the exchange's own heartbeats and patience, and gives HeartBtInt."""
    gateway, connection = scene.link.gateway, _connection(scene)
    liveness, interval_s = connection.liveness, connection.liveness.interval_s
    if not interval_s:
        raise Failed("The OMS logged on with HeartBtInt(108) 0, so nobody would notice a dead line.", "", SESSION_RULE)
    liveness.interval_s = 0
    try:
        yield interval_s
    finally:
        with gateway.turn():
            liveness.interval_s, liveness.heard_ns = interval_s, gateway.clocks.wall.steady_ns
            gateway.connections.watch(connection)


async def _expect_in_silence(scene: Scene, what: str, found: Callable[[], object], keep_talking: bool) -> None:
    link = scene.link
    with _without_timers(scene) as interval_s:
        scene.note(f"{what}, soon after HeartBtInt, which is {interval_s} s.")
        if scene.dialogue.guided:
            await scene.dialogue.instruct("wait", f"Leave the OMS idle for about {interval_s} s.")
        halves = 4 + int(2 * min(_GRACE_S, link.timeout_s) / interval_s)
        for _ in range(halves):
            if await link.within(interval_s / 2, found):
                scene.step.seen = "It came."
                return
            if keep_talking:
                link.send(msg_types.Heartbeat, {})
    problem = f"{what} did not come in {halves * interval_s / 2:g} s, though HeartBtInt(108) is {interval_s}."
    raise Failed(problem, "Nothing came.", SESSION_RULE)


@step("expect a heartbeat")
async def expect_heartbeat(scene: Scene) -> None:
    since = len(scene.link.frames)

    def unprompted() -> bool:
        return any(not frame.message.get(tags.TestReqID) for frame in scene.link.from_oms(msg_types.Heartbeat, since))

    await _expect_in_silence(scene, "A Heartbeat from the idle OMS", unprompted, keep_talking=True)


@step("expect a test request")
async def expect_test_request(scene: Scene) -> None:
    since = len(scene.link.frames)
    what = "A TestRequest to the silent exchange"
    await _expect_in_silence(scene, what, lambda: scene.link.from_oms(msg_types.TestRequest, since), keep_talking=False)


# Messages that the OMS misses


class _SpoilNextReport(Interference):
    """Sends something else in its place, or nothing."""

    def __init__(self, scene: Scene, note: str, spoil: Callable[[bytes], bytes]) -> None:
        super().__init__(scene, first=True)
        self._note, self._spoil = note, spoil

    def diverts(self, session: Participant, msg_type: str, frame: bytes) -> bool:
        if msg_type != msg_types.ExecutionReport or not self.strikes(session):
            return False
        scene = self.scene
        scene.link.notes[frame] = self._note
        scene.gap = scene.gap or (session.next_out - 1, len(scene.link.frames))
        if (spoilt := self._spoil(frame)) and session.connection:
            session.connection.write(spoilt)
        return True


@step("exchange lose the next report")
async def lose_report(scene: Scene) -> None:
    scene.note("The next ExecutionReport will be lost on its way.")
    _SpoilNextReport(scene, "lost on its way", lambda _: b"")


@step("exchange garble the next report")
async def garble_report(scene: Scene) -> None:
    scene.note("The next ExecutionReport will be damaged on its way, so that its CheckSum(10) is wrong.")

    def damage(frame: bytes) -> bytes:
        digits = rb"(?<=\x01(?:%d|%d)=)[0-9]" % (tags.CumQty, tags.LastQty)
        digits = digits if re.search(digits, frame) else rb"(?<=\x0110=)[0-9]"  # a dialect may send neither
        return re.sub(digits, lambda digit: b"8" if digit[0] == b"9" else b"9", frame)

    _SpoilNextReport(scene, "damaged on its way: its quantities were changed", damage)


@step("exchange skip {count} numbers")
async def skip_numbers(scene: Scene, count: int) -> None:
    session = scene.link.session
    scene.note(f"The exchange's next MsgSeqNum is {count} too high, as if Heartbeats had been lost.")
    scene.gap = scene.gap or (session.next_out, len(scene.link.frames))
    with scene.link.gateway.turn():
        session.skip(count)


@step("expect a resend request")
async def expect_resend_request(scene: Scene) -> None:
    _connection(scene)
    if scene.gap is None:
        raise CaseMistake("No step above has made the OMS miss a message.")
    (missed, since), scene.gap = scene.gap, None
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
    link, session = scene.link, scene.link.session
    _connection(scene)
    await link.barrier()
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


def _last_report(scene: Scene) -> Frame:
    sent = [frame for frame in scene.link.frames if not frame.from_oms and not frame.is_resent]
    reports = [frame for frame in sent if frame.message.type == msg_types.ExecutionReport]
    if not reports and scene.orders and "new" in scene.dialect.unsent:
        raise NotApplicable(f"The dialect {scene.dialect.name} sends no 'new' report that could be repeated.")
    if not reports:
        raise CaseMistake("The exchange has sent no ExecutionReport yet.")
    return reports[-1]


def _write(scene: Scene, frame: bytes, note: str) -> None:
    link, connection = scene.link, _connection(scene)
    link.notes[frame] = note
    link.session.record("out", frame)
    connection.write(frame)


@step("exchange repeat the last report as possdup")
async def repeat_as_duplicate(scene: Scene) -> None:
    scene.note("The last ExecutionReport comes again, with its old MsgSeqNum and PossDupFlag(43)=Y.")
    report = _last_report(scene)
    with scene.link.gateway.turn():
        _write(scene, scene.link.session.as_possible_duplicate(report.data), "a duplicate")


@step("exchange repeat the last report as possresend")
async def repeat_as_resend(scene: Scene) -> None:
    scene.note("The last ExecutionReport comes again, with a new MsgSeqNum, PossResend(97)=Y and its old ExecID(17).")
    report = _last_report(scene)
    with scene.link.gateway.turn():
        scene.link.session.send_again(report.data, possible_resend=True)


@step("exchange send a number that is too low")
async def send_low_number(scene: Scene) -> None:
    link, connection = scene.link, _connection(scene)
    scene.note("A message comes with an old MsgSeqNum and no PossDupFlag, and the OMS ends the session.")
    await link.barrier()
    begin_string, client, exchange = link.session.id
    since = len(link.frames)
    with link.gateway.turn():
        header = (
            f"49={exchange}\x0156={client}\x0134={link.session.next_out - 1}\x0152={link.gateway.clocks.wall.timestamp}"
        )
        rest = scene.dialect.render(link.session.id, msg_types.Heartbeat, {}, "", None)
        _write(scene, framing.encode(begin_string, f"35=0\x01{header}\x01{rest}"), "its number has been used")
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


@step("exchange request a resend")
async def request_resend(scene: Scene) -> None:
    link = scene.link
    _connection(scene)
    await link.barrier()
    logons = [index for index, f in enumerate(link.frames) if f.from_oms and f.message.type == msg_types.Logon]
    sent = {f.number: f for f in link.frames[max(logons, default=0) :] if f.from_oms and not f.is_resent}
    first, last, since = min(sent), max(sent), len(link.frames)
    scene.note(f"Messages {first} to {last} come again with PossDupFlag(43)=Y, or a gap fill passes over them.")
    link.send(msg_types.ResendRequest, {tags.BeginSeqNo: first, tags.EndSeqNo: 0})
    await link.barrier()
    again = [frame for frame in link.frames[since:] if frame.from_oms and frame.is_resent]
    resets = [frame for frame in again if frame.message.type == msg_types.SequenceReset]
    gap_fills = [range(frame.number, whole_number(frame.message.get(tags.NewSeqNo))) for frame in resets]
    resent = {frame.number: frame for frame in again if frame.message.type != msg_types.SequenceReset}
    scene.step.seen = seen = f"{len(resent)} resent, and {len(gap_fills)} gap fill(s)."
    for number, original in sent.items():
        copy = resent.get(number)
        if copy is None and not any(number in each for each in gap_fills):
            raise Failed(f"The OMS neither resent nor gap-filled message {number}.", seen, SESSION_RULE)
        if copy and copy.message.type in SESSION_TYPES - {msg_types.Reject}:
            raise Failed(f"The OMS resent a {copy.message.name}, which a gap fill must pass over.", seen, SESSION_RULE)
        if copy and copy.message.get(tags.ClOrdID) != original.message.get(tags.ClOrdID):
            raise Failed(f"Message {number} had another ClOrdID(11) when it was resent.", seen, SESSION_RULE)


@step("exchange miss a heartbeat")
async def miss_heartbeat(scene: Scene) -> None:
    link = scene.link
    _connection(scene)
    await link.barrier()
    with link.gateway.turn():
        link.session.renumber(link.session.next_in - 1, link.session.next_out)  # the Heartbeat that ended the barrier
    scene.note(f"The exchange asks for message {link.session.next_in} again, and the OMS gap-fills it.")
    await link.barrier()
    scene.step.seen = "The gap was filled."
