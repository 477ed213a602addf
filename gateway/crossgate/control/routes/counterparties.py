"""Other firms that react to the market."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from crossgate.config.counterparties import CounterpartyConfig
from crossgate.fix.formats import from_wire
from crossgate.server import counterparties

from ..access import Features, check_running
from ..errors import ApiError

router = APIRouter(prefix="/v1", tags=["counterparties"])


class Counterparty(BaseModel):
    name: str
    kind: str
    orders_sent: int
    live_orders: int
    last_refusal: str | None = Field(description="Why the exchange last refused one of its orders.")
    settings: CounterpartyConfig


class Counterparties(BaseModel):
    counterparties: list[Counterparty]


@router.post("/counterparties")
async def add_counterparty(emulator: Features, body: CounterpartyConfig) -> Counterparty:
    """Adds a counterparty, until it is removed or the exchange is reset or restarted."""
    try:
        with emulator.gateway.turn():
            member = emulator.counterparties.add(body)
    except counterparties.CounterpartyError as error:
        raise ApiError(422 if error.code == "UNKNOWN_SYMBOL" else 409, error.code, str(error)) from None
    check_running(emulator.gateway)
    return _counterparty(member)


@router.get("/counterparties")
async def list_counterparties(emulator: Features) -> Counterparties:
    """Those from the config file and those added since."""
    return Counterparties(counterparties=[_counterparty(each) for each in emulator.counterparties.members.values()])


@router.delete("/counterparties")
async def remove_counterparties(emulator: Features) -> Counterparties:
    """Removes every counterparty, and cancels their orders. A reset brings back those of the config file."""
    with emulator.gateway.turn():
        removed = [emulator.counterparties.remove(name) for name in list(emulator.counterparties.members)]
    check_running(emulator.gateway)
    return Counterparties(counterparties=[_counterparty(each) for each in removed])


@router.delete("/counterparties/{name}")
async def remove_counterparty(emulator: Features, name: str) -> Counterparty:
    """Removes one counterparty, and cancels its orders."""
    if name not in emulator.counterparties.members:
        raise ApiError(404, "UNKNOWN_COUNTERPARTY", f"No counterparty has the name {name[:60]!r}.")
    with emulator.gateway.turn():
        member = emulator.counterparties.remove(name)
    check_running(emulator.gateway)
    return _counterparty(member)


def _counterparty(member: counterparties.Counterparty) -> Counterparty:
    return Counterparty(
        name=member.name,
        kind=member.config.kind,
        orders_sent=member.orders_sent,
        live_orders=sum(map(len, member.orders.values())),
        last_refusal=from_wire(member.last_refusal) or None,
        settings=member.config,
    )
