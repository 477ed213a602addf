"""The FIX ports, which can be taken down and brought back."""

from pydantic import BaseModel, Field

from crossgate.server.ports import PortName
from crossgate.server.server import Server

from ..access import LiveGateway, ThisCall, checked_turn
from ..errors import ApiError
from ..requests import Body
from ..routing import Router

router = Router(prefix="/v1", tags=["ports"])


class Port(BaseModel):
    """A FIX port, and whether it takes connections."""

    name: PortName
    number: int
    up: bool
    problem: str | None = Field(description="Why it could not come back, if it could not.")


class Ports(BaseModel):
    ports: list[Port]


class PortChange(Body):
    """Whether a port is to take connections."""

    up: bool = Field(strict=True)


@router.get("/ports")
async def list_ports(gateway: LiveGateway, call: ThisCall) -> Ports:
    """The primary FIX port, and the backup if there is one."""
    return Ports(ports=[_port(call.server, each) for each in gateway.ports.names])


@router.post("/ports/{port}")
async def set_port(gateway: LiveGateway, call: ThisCall, port: PortName, body: PortChange) -> Port:
    """Takes a port down, which ends its connections with no Logout and refuses new ones; or brings it back."""
    with checked_turn(gateway):
        gateway.ports.bring_up(port) if body.up else gateway.ports.take_down(port)
    if body.up and not gateway.ports.is_up(port):
        raise ApiError(409, "CANNOT_LISTEN", gateway.ports.problems[port])
    return _port(call.server, port)


def _port(server: Server, name: PortName) -> Port:
    ports = server.gateway.ports
    return Port(name=name, number=server.fix_ports[name], up=ports.is_up(name), problem=ports.problems.get(name))
