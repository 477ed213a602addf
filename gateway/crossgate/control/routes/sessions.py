"""FIX sessions and their sequence numbers."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from crossgate.config import SessionConfig
from crossgate.fix.dictionary.versions import FIXT11, begin_string_of
from crossgate.fix.formats import LONGEST_STRING, from_wire
from crossgate.fix.session import SessionId
from crossgate.server import connections
from crossgate.server.gateway import Gateway
from crossgate.server.ports import PortName
from crossgate.server.session_hours import has_hours, schedule_of
from crossgate.server.sessions import MOST_SESSIONS
from crossgate.translate.dialect import Dialect
from crossgate.translate.dialect.registry import versions_of
from crossgate.translate.participant import Participant
from crossgate_engine.reference.calendar import time_text

from ..access import LiveGateway, checked_turn, owner_named
from ..errors import ApiError
from ..requests import Body
from ..routing import Router
from ..views import text_of

router = Router(prefix="/v1", tags=["sessions"])
SequenceNumber = Annotated[int, Field(strict=True, ge=1, le=10**15)]
Version = Literal["FIX.4.2", "FIX.4.3", "FIX.4.4", "FIX.5.0", "FIX.5.0SP1", "FIX.5.0SP2", "FIXT.1.1"]


class Ending(BaseModel):
    """When and why a connection ended."""

    wall_time: str
    peer: str
    client: str | None = Field(description="Who its Logon said it was, if it sent one.")
    exchange: str | None
    version: str | None
    reason: str


class SessionHours(BaseModel):
    """When a session may log on, as configured, and how that stands at this market time."""

    times: str | None = Field(description="Its `hours`. Null for all day.")
    days: list[str] | None
    time_zone: str
    reset: str
    open: bool
    until: str | None = Field(description="When it next ends if it is open, and starts if not. Null for never.")


class Session(BaseModel):
    """A FIX session, which keeps its sequence numbers from one connection to the next."""

    name: str = Field(description="The client's CompID, with more added if another session had that name first.")
    client: str
    exchange: str
    version: str | None = Field(description="BeginString(8). Null until a first Logon picks one.")
    application_version: str | None = Field(
        default=None, description="The same, but on FIXT.1.1 the version of the last Logon, or else the newest allowed."
    )
    dialect: str
    firm: str
    role: Literal["trading", "drop-copy"]
    state: Literal["logged-on", "logging-out", "disconnected"]
    peer: str | None = None
    port: PortName | None = Field(default=None, description="The one that it is on. Only if there is a backup port.")
    heartbeat_seconds: int | None = None
    next_in: int = Field(description="The MsgSeqNum that the exchange expects next.")
    next_out: int = Field(description="The MsgSeqNum that it will send next.")
    needs_password: bool
    cancel_on_disconnect: bool
    last_disconnect: Ending | None = Field(default=None, description="A refused Logon counts as one.")
    hours: SessionHours | None = Field(default=None, description="Null if it is always open, and never reset.")


class Sessions(BaseModel):
    """Every session, and the connections that never logged on."""

    sessions: list[Session]
    refused_logons: list[Ending] = Field(description="The last 100 connections that never logged on, oldest first.")


class SessionChange(Body):
    """New sequence numbers for a session. Give `next_in`, `next_out` or both."""

    next_in: SequenceNumber | None = None
    next_out: SequenceNumber | None = None
    version: Version | None = Field(
        default=None, description="Needed only for a session that has yet to log on, if its dialect has none."
    )


@router.get("/sessions", response_model_exclude_unset=True)
async def list_sessions(gateway: LiveGateway) -> Sessions:
    """Every session that is configured or has tried to log on, and the Logons that were refused."""
    sessions = [_session(gateway, each) for each in gateway.sessions.by_name.values()]
    sessions += [_configured(gateway, each) for each in _unused(gateway)]
    return Sessions(sessions=sessions, refused_logons=[_ending(each) for each in gateway.connections.refused_logons])


@router.get("/sessions/{name:any_text}", response_model_exclude_unset=True)
async def read_session(gateway: LiveGateway, name: str) -> Session:
    """One session. Percent-encode its name."""
    if known := gateway.sessions.by_name.get(owner_named(gateway, name)):
        return _session(gateway, known)
    for options in _unused(gateway):
        if options.client == name:
            return _configured(gateway, options)
    raise ApiError(404, "UNKNOWN_SESSION", f"No session has the name {name[:60]!r}.")


@router.patch("/sessions/{name:any_text}", response_model_exclude_unset=True)
async def set_sequence_numbers(gateway: LiveGateway, name: str, body: SessionChange) -> Session:
    """Sets a session's sequence numbers, without telling the client. Lowering `next_out` forgets later messages."""
    if body.next_in is None and body.next_out is None:
        raise ApiError(422, "BAD_REQUEST", "Give next_in, next_out or both.")
    name = owner_named(gateway, name)
    with checked_turn(gateway):
        session = gateway.sessions.by_name.get(name) or _new_session(gateway, name, body.version)
        if body.version:
            _check_version(gateway, session, body.version)
        session.renumber(body.next_in or session.next_in, body.next_out or session.next_out)
    return _session(gateway, session)


def _new_session(gateway: Gateway, client: str, version: str | None) -> Participant:
    exchange = next((each.exchange for each in _unused(gateway) if each.client == client), "CROSSGATE")
    if not gateway.config.sessions:  # one that is listed, with a dialect that has a version, exists already
        version = version or gateway.dialects.configs[gateway.config.fix.dialect].version
    session_id = SessionId(begin_string_of(version or ""), client, exchange)
    options = gateway.sessions.options_for(session_id)
    if options is None or "\x01" in client or len(client) > LONGEST_STRING:
        raise ApiError(404, "UNKNOWN_SESSION", f"No session can have the name {from_wire(client)[:60]!r}.")
    if version is None:
        raise ApiError(404, "UNKNOWN_SESSION", f"{from_wire(client)[:60]!r} has yet to log on; give its version too.")
    if len(gateway.sessions.by_name) >= MOST_SESSIONS:
        raise ApiError(409, "TOO_MANY", f"The exchange has {MOST_SESSIONS} sessions already; reset it.")
    dialect = _dialect_on(gateway, options, version)
    session = gateway.sessions.add(session_id, options)
    session.dialect = dialect
    return session


def _check_version(gateway: Gateway, session: Participant, version: str) -> None:
    """On FIXT.1.1, the numbers are the same whichever version the next Logon picks."""
    own = session.dictionary.version if session.connection and version != FIXT11 else session.id.begin_string
    if own not in (version, begin_string_of(version)):
        raise ApiError(409, "BAD_REQUEST", f"version: the session is on {own}")
    _dialect_on(gateway, session.options, version, session.dialect.name)


def _dialect_on(gateway: Gateway, options: SessionConfig, version: str, kept: str = "") -> Dialect:
    problems = [gateway.dialects.version_problem(options, each, kept) for each in versions_of(version)]
    if all(problems):
        raise ApiError(409, "BAD_REQUEST", f"version: {problems[-1]}")
    return gateway.dialects.spoken(options, version, kept)


def _unused(gateway: Gateway) -> list[SessionConfig]:
    used = {each.id[1:] for each in gateway.sessions.by_name.values()}
    return [each for each in gateway.config.sessions if (each.client, each.exchange) not in used]


def _configured(gateway: Gateway, options: SessionConfig) -> Session:
    """A field that is not set is left out of the answer."""
    shown = Session(
        name=from_wire(options.client),
        client=from_wire(options.client),
        exchange=from_wire(options.exchange),
        version=options.version and begin_string_of(options.version),
        application_version=None,
        dialect=gateway.dialects.name_for(options),
        firm=from_wire(options.firm or options.client),
        role=options.role,
        state="disconnected",
        peer=None,
        heartbeat_seconds=None,
        next_in=1,
        next_out=1,
        needs_password=options.password is not None,
        cancel_on_disconnect=options.cancel_on_disconnect,
        last_disconnect=None,
        hours=_hours(options, gateway.now_ns) if has_hours(options) else None,
    )
    if gateway.ports.has_backup:
        shown.port = None
    return shown


def _hours(options: SessionConfig, now_ns: int) -> SessionHours:
    schedule = schedule_of(options)
    until_ns = schedule.end_ns(now_ns) or schedule.next_start_ns(now_ns)
    return SessionHours(
        times=options.hours,
        days=options.days,
        time_zone=options.time_zone,
        reset=options.reset,
        open=schedule.is_open(now_ns),
        until=None if until_ns is None else time_text(until_ns),
    )


def _session(gateway: Gateway, session: Participant) -> Session:
    shown = _configured(gateway, session.options)
    shown.name, shown.version = from_wire(session.name), session.id.begin_string
    shown.dialect, shown.application_version = session.dialect.name, session.dictionary.version
    shown.next_in, shown.next_out = session.next_in, session.next_out
    if connection := session.connection:
        shown.state = "logging-out" if connection.phase == "logging-out" else "logged-on"
        shown.peer, shown.heartbeat_seconds = connection.peer, connection.liveness.interval_s
        if gateway.ports.has_backup:
            shown.port = gateway.connections.port_of(connection)
    if ending := gateway.connections.last_endings.get(session.name):
        shown.last_disconnect = _ending(ending)
    return shown


def _ending(ending: connections.Ending) -> Ending:
    version, client, exchange = map(text_of, ending.claimed or ("", "", ""))
    return Ending(
        wall_time=time_text(ending.utc_ns),
        peer=ending.peer,
        client=client,
        exchange=exchange,
        version=version,
        reason=from_wire(ending.reason),
    )
