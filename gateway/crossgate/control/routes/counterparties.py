"""Other firms that react to the market."""

from pydantic import BaseModel, Field

from crossgate.config.counterparties import CounterpartyConfig
from crossgate.server import counterparties

from ..access import LiveEmulator, checked_turn
from ..errors import ApiError
from ..routing import Router
from ..views import text_of

router = Router(prefix="/v1", tags=["counterparties"])


class Counterparty(BaseModel):
    """A simulated firm, and what it has done so far."""

    name: str
    kind: str
    orders_sent: int
    live_orders: int
    last_refusal: str | None = Field(description="Why the exchange last refused one of its orders.")
    settings: CounterpartyConfig


class Counterparties(BaseModel):
    counterparties: list[Counterparty]


@router.post("/counterparties")
async def add_counterparty(emulator: LiveEmulator, body: CounterpartyConfig) -> Counterparty:
    """Adds a counterparty, until it is removed or the exchange is reset or restarted."""
    try:
        with checked_turn(emulator.gateway):
            member = emulator.counterparties.add(body)
    except counterparties.CounterpartyError as error:
        raise ApiError(422 if error.code == "UNKNOWN_SYMBOL" else 409, error.code, str(error)) from None
    return _counterparty(member)


@router.get("/counterparties")
async def list_counterparties(emulator: LiveEmulator) -> Counterparties:
    """Those from the config file and those added since."""
    return Counterparties(counterparties=[_counterparty(each) for each in emulator.counterparties.members.values()])


@router.delete("/counterparties")
async def remove_counterparties(emulator: LiveEmulator) -> Counterparties:
    """Removes every counterparty, and cancels their orders. A reset brings back those of the config file."""
    with checked_turn(emulator.gateway):
        removed = [emulator.counterparties.remove(name) for name in list(emulator.counterparties.members)]
    return Counterparties(counterparties=[_counterparty(each) for each in removed])


@router.delete("/counterparties/{name}")
async def remove_counterparty(emulator: LiveEmulator, name: str) -> Counterparty:
    """Removes one counterparty, and cancels its orders."""
    if name not in emulator.counterparties.members:
        raise ApiError(404, "UNKNOWN_COUNTERPARTY", f"No counterparty has the name {name[:60]!r}.")
    with checked_turn(emulator.gateway):
        member = emulator.counterparties.remove(name)
    return _counterparty(member)


def _counterparty(member: counterparties.Counterparty) -> Counterparty:
    return Counterparty(
        name=member.name,
        kind=member.config.kind,
        orders_sent=member.orders_sent,
        live_orders=sum(map(len, member.orders.values())),
        last_refusal=text_of(member.last_refusal),
        settings=member.config,
    )
