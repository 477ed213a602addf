"""The FIX session's own life: logons, logouts, broken connections and silence."""

import contextlib
from collections.abc import Callable, Iterator

from crossgate.fix import msg_types, tags
from crossgate.fix.connection import Connection
from crossgate.fix.formats import from_wire
from crossgate.server.connections import Ending

from .. import grammar, offers
from ..dialogue import Dialogue
from ..errors import CaseMistake, Failed, NotApplicable, TimedOut
from ..grammar import step
from ..link import SESSION_RULE, TEST_ID_PREFIX, Link, name_of
from ..scene import Scene

CUT = "The connection was cut, as part of a certification case."
GRACE_S = 3  # beyond twice HeartBtInt, for an OMS whose timers are coarse


def connection_of(scene: Scene) -> Connection:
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
        up = list(filter(link.gateway.ports.is_up, link.gateway.ports.names))
        where = f" at the {up[0]} port" if link.gateway.ports.has_backup and len(up) == 1 else ""
        who = f" as {link.name}" if link.name else ""
        text = f"Log the OMS on{who}{where}, {how}" + (
            f", with a HeartBtInt of {heartbeat} s if it can." if heartbeat else "."
        )
        await dialogue.instruct("logon", text, reset=reset, heartbeat_seconds=heartbeat)

    def refusal() -> str:
        last = last_refused()
        return "" if last is None or last is refused_before else from_wire(last.reason)

    def is_refused_for_good() -> bool:
        return "MsgSeqNum" in refusal() and not reset

    try:
        awaited = "a Logon (35=A) from the OMS" + (f", as {link.name}" if link.name else "")
        await link.until(lambda: link.is_up or is_refused_for_good(), awaited)
    except TimedOut as error:
        error.problem += f" The last attempt was refused: {refusal()}" if refusal() else ""
        if others := ", ".join(map(name_of, link.trading[:5])):
            error.problem += f" Logged on, but not this run's session: {others}."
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
    link, connection = scene.link, connection_of(scene)
    scene.note("A Logout, before the connection closes.")
    await link.barrier()
    link.connection, since = None, len(link.frames)
    await scene.dialogue.instruct("logout", "Log the OMS out.")
    await _await_logout(scene, connection, since, "The OMS dropped the connection without a Logout.")


@step("exchange logout")
async def exchange_logout(scene: Scene) -> None:
    link, connection = scene.link, connection_of(scene)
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
    connection = connection_of(scene)
    scene.note("The connection breaks, with no Logout.")
    await scene.link.barrier()
    scene.link.connection = None
    with scene.link.gateway.turn():
        connection.close(CUT)


@step("exchange take its port down")
async def take_port_down(scene: Scene) -> None:
    """The reset after the case brings it back."""
    gateway, connection = scene.link.gateway, connection_of(scene)
    if not gateway.ports.has_backup:
        raise CaseMistake("The exchange has no backup port; add 'needs failover'.")
    if why := offers.why_not(offers.FAILOVER, scene.grading.offers):
        raise NotApplicable(why)
    port = gateway.connections.port_of(connection)
    scene.note(f"The {port} FIX port goes down, with no Logout, and stays down. The other is up.")
    await scene.link.barrier()
    scene.link.connection = None
    with gateway.turn():
        gateway.ports.take_down(port)


# Liveness


@step("exchange send a test request")
async def send_test_request(scene: Scene) -> None:
    connection_of(scene)
    scene.note("A Heartbeat that repeats the TestRequest's TestReqID(112).")
    await scene.link.barrier()
    scene.step.seen = "It came."


@step("exchange send a heartbeat")
async def send_heartbeat(scene: Scene) -> None:
    connection_of(scene)
    scene.note("The exchange sends a Heartbeat.")
    scene.link.send(msg_types.Heartbeat, {})


@contextlib.contextmanager
def without_timers(scene: Scene, connection: Connection) -> Iterator[int]:
    """Stops the exchange's own heartbeats and patience, and gives HeartBtInt."""
    gateway = scene.link.gateway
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
    with without_timers(scene, connection_of(scene)) as interval_s:
        scene.note(f"{what}, soon after HeartBtInt, which is {interval_s} s.")
        if scene.dialogue.guided:
            await scene.dialogue.instruct("wait", f"Leave the OMS idle for about {interval_s} s.")
        halves = 4 + int(2 * min(GRACE_S, link.timeout_s) / interval_s)
        with link.awaiting(what[0].lower() + what[1:], halves * interval_s / 2):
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
        heartbeats = scene.link.from_oms(msg_types.Heartbeat, since)
        return any(not each.get(tags.TestReqID).startswith(TEST_ID_PREFIX) for each in heartbeats)

    await _expect_in_silence(scene, "A Heartbeat from the idle OMS", unprompted, keep_talking=True)


@step("expect a test request")
async def expect_test_request(scene: Scene) -> None:
    since = len(scene.link.frames)
    what = "A TestRequest to the silent exchange"
    await _expect_in_silence(scene, what, lambda: scene.link.from_oms(msg_types.TestRequest, since), keep_talking=False)
