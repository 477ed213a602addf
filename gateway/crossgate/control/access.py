"""How a route reaches the exchange."""

from typing import Annotated

from fastapi import Depends, Request

from crossgate.server.gateway import Gateway
from crossgate_engine.commands import Command
from crossgate_engine.events import ChangeRefused, CommandRefused, Event, OrderRefused

from .errors import ApiError


async def _gateway(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.server.gateway
    with gateway.turn():  # so that what is read is up to date
        pass
    _check_running(gateway)
    return gateway


Exchange = Annotated[Gateway, Depends(_gateway)]


def submit(gateway: Gateway, command: Command) -> list[Event]:
    """Returns once the command is stored and its FIX messages are queued. A refusal is raised."""
    with gateway.turn():
        events = gateway.submit(command)
    _check_running(gateway)
    for event in events:
        if isinstance(event, OrderRefused | ChangeRefused | CommandRefused):
            raise ApiError.of(event.refusal)
    return events


def _check_running(gateway: Gateway) -> None:
    if gateway.failure:
        raise ApiError(503, "STOPPED", gateway.failure)
