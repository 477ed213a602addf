"""Faults on demand."""

from typing import Annotated

from pydantic import BaseModel, Field

from crossgate.config.merging import suggestion
from crossgate.fix.dictionary.built_in import dictionary
from crossgate.fix.dictionary.versions import FIXT11
from crossgate.fix.formats import to_wire
from crossgate.server import faults
from crossgate.server.emulator import Emulator
from crossgate.server.faults.injector import MOST_FAULTS
from crossgate.server.patterns import SessionName, whole_number

from ..access import LiveEmulator, checked_turn, owner_named
from ..errors import ApiError
from ..requests import Body
from ..routing import Query, Router

router = Router(prefix="/v1", tags=["faults"])


class Fault(BaseModel):
    """A fault that was set on a session, and how often it has struck."""

    fault_id: str
    kind: str
    session: str
    hits: int = Field(description="How many times it has struck.")
    active: bool = Field(description="False once it is spent or cleared.")
    text: str = Field(description="What this kind of fault does.")
    settings: faults.Spec
    type_name: str | None = Field(description="Of the MsgType in its settings, as in `ExecutionReport`.")
    session_has_logged_on: bool = Field(
        description="Since the exchange started, or everything was reset. If not, the name may be mistyped."
    )


class Faults(BaseModel):
    faults: list[Fault]


class FaultFilter(Body):
    session: SessionName | None = None


@router.post("/faults")
async def add_fault(emulator: LiveEmulator, body: faults.Spec) -> Fault:
    """Sets a fault on one session, for the next `count` matching messages or until it is cleared."""
    listed = [each.client for each in emulator.gateway.config.sessions]
    if listed and body.session not in listed and to_wire(body.session) not in emulator.gateway.sessions.by_name:
        raise ApiError(404, "UNKNOWN_SESSION", f"session: is not configured; {suggestion(body.session, listed)}")
    if emulator.faults.is_full:
        raise ApiError(409, "TOO_MANY", f"{MOST_FAULTS} faults are active already; clear some.")
    with checked_turn(emulator.gateway):
        fault = emulator.faults.add(body)
    return _fault(emulator, fault)


@router.get("/faults")
async def list_faults(emulator: LiveEmulator, wanted: Annotated[FaultFilter, Query()]) -> Faults:
    """The faults that are active or spent, oldest first."""
    return Faults(faults=[_fault(emulator, each) for each in _fitting(emulator, wanted)])


@router.delete("/faults")
async def clear_faults(emulator: LiveEmulator, wanted: Annotated[FaultFilter, Query()]) -> Faults:
    """Clears every fault, or a session's. What a delay is holding back is sent."""
    with emulator.gateway.turn():
        cleared = [emulator.faults.remove(each.id) for each in _fitting(emulator, wanted)]
    return Faults(faults=[_fault(emulator, each) for each in cleared])


@router.get("/faults/{fault_id}")
async def read_fault(emulator: LiveEmulator, fault_id: str) -> Fault:
    """One fault, with how often it has struck."""
    return _fault(emulator, _numbered(emulator, fault_id))


@router.delete("/faults/{fault_id}")
async def clear_fault(emulator: LiveEmulator, fault_id: str) -> Fault:
    """Clears one fault. What it is holding back is sent."""
    with emulator.gateway.turn():
        fault = emulator.faults.remove(_numbered(emulator, fault_id).id)
    return _fault(emulator, fault)


def _numbered(emulator: Emulator, fault_id: str) -> faults.Fault:
    if whole_number(fault_id) not in emulator.faults.all:
        raise ApiError(404, "UNKNOWN_FAULT", f"No fault {fault_id[:60]!r} is set; check the fault_id.")
    return emulator.faults.all[whole_number(fault_id)]


def _fitting(emulator: Emulator, wanted: FaultFilter) -> list[faults.Fault]:
    return [each for each in emulator.faults.all.values() if wanted.session in (None, each.spec.session)]


def _fault(emulator: Emulator, fault: faults.Fault) -> Fault:
    spec, gateway = fault.spec, emulator.gateway
    session = gateway.sessions.by_name.get(owner_named(gateway, spec.session))
    names = (session or gateway.dialects.default).dictionary.message_names
    msg_type = getattr(spec, "type", None)
    return Fault(
        fault_id=str(fault.id),
        kind=spec.kind,
        session=spec.session,
        hits=fault.hits,
        active=fault.active,
        text=type(spec).__doc__ or "",
        settings=spec,
        type_name=msg_type and (names.get(msg_type) or dictionary(FIXT11).message_names.get(msg_type)),
        session_has_logged_on=gateway.sessions.marks.has_logged_on(session),
    )
