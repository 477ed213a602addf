"""Positions, and each firm's kill switch."""

from collections import defaultdict
from typing import Annotated

from pydantic import BaseModel, Field

from crossgate.fix.formats import from_wire
from crossgate.server.emulator import Emulator
from crossgate_engine import commands, events, views
from crossgate_engine.engine import Engine

from ..access import LiveEmulator, LiveGateway, product_named, submit
from ..requests import Body, Name, Page, Paging, Text
from ..routing import Query, Router
from ..views import symbol_of, text_of

router = Router(prefix="/v1", tags=["risk"])
_Key = tuple[str, str, str]  # firm, account, root


class Holding(BaseModel):
    """What is held of one future or option. Below zero is short."""

    symbol: str
    quantity: int


class Position(BaseModel):
    """What a firm holds of one product for one account, and what its working orders could add."""

    firm: str
    account: str | None
    root: str
    net_quantity: int = Field(description="Over all months. Below zero is short, as is a put that was bought.")
    contracts: list[Holding] = Field(description="Those that are not flat, nearest month first.")
    working_buy_quantity: int = Field(description="What would make it longer. A calendar spread adds to neither side.")
    working_sell_quantity: int
    max_order_quantity: int | None
    max_position: int | None = Field(description="It holds for the account at all firms together.")


class PositionFilter(Paging):
    firm: Name | None = None
    account: Text | None = Field(default=None, description="Empty for orders that name none.")
    root: Name | None = None


class Positions(Page):
    positions: list[Position]


class KillSwitchChange(Body):
    """Whether a firm is to be stopped."""

    firm: Name
    on: bool = Field(strict=True)


class KillSwitch(BaseModel):
    """A firm's kill switch, and what setting it has just cancelled."""

    firm: str
    on: bool
    firm_known: bool = Field(description="False if no session, order or position is this firm's; check its spelling.")
    cancelled_order_ids: list[str] = Field(description="With the sides of its crosses.")
    cancelled_cross_ids: list[str]


class StoppedFirms(BaseModel):
    firms: list[str]


@router.get("/positions")
async def list_positions(gateway: LiveGateway, wanted: Annotated[PositionFilter, Query()]) -> Positions:
    """In order of firm, account and product: each that has lots in a contract, or a working order."""
    engine, root = gateway.engine, product_named(gateway, wanted.root).root if wanted.root else None
    held: defaultdict[_Key, list[views.Position]] = defaultdict(list)
    for position in engine.positions():
        held[position.firm, position.account, position.instrument.product.root].append(position)
    working = {(each.firm, each.account, each.product.root): each for each in engine.working_lots()}
    fitting = [
        key
        for key in sorted(held.keys() | working.keys())
        if all(asked in (None, its) for asked, its in zip((wanted.firm, wanted.account, root), key, strict=True))
    ]
    page, after = wanted.page(list(enumerate(fitting, 1)), lambda numbered: numbered[0])
    return Positions(positions=[_position(engine, key, held[key], working.get(key)) for _, key in page], next=after)


def _position(engine: Engine, key: _Key, held: list[views.Position], working: views.WorkingLots | None) -> Position:
    firm, account, root = key
    limits = engine.settings.risk_limits.get(account)
    by_month = sorted(held, key=lambda each: (each.instrument.months, each.instrument.symbol))
    return Position(
        firm=from_wire(firm),
        account=text_of(account),
        root=from_wire(root),
        net_quantity=sum(each.lots * each.instrument.direction for each in held),
        contracts=[Holding(symbol=symbol_of(each.instrument), quantity=each.lots) for each in by_month],
        working_buy_quantity=working.long_lots if working else 0,
        working_sell_quantity=working.short_lots if working else 0,
        max_order_quantity=limits.order_lots if limits else None,
        max_position=limits.position_lots if limits else None,
    )


@router.post("/kill-switch")
async def set_kill_switch(emulator: LiveEmulator, body: KillSwitchChange) -> KillSwitch:
    """Cancels all of a firm's orders and pending crosses, and refuses any more; or takes them again."""
    caused = submit(emulator.gateway, commands.KillSwitch(body.firm, body.on))
    return KillSwitch(
        firm=from_wire(body.firm),
        on=body.on,
        firm_known=body.firm in _known_firms(emulator),
        cancelled_order_ids=[str(each.order_id) for each in caused if isinstance(each, events.Execution)],
        cancelled_cross_ids=[str(each.cross.id) for each in caused if isinstance(each, events.CrossChanged)],
    )


@router.get("/kill-switch")
async def list_stopped_firms(gateway: LiveGateway) -> StoppedFirms:
    """The firms whose kill switch is on, in order of name."""
    return StoppedFirms(firms=sorted(map(from_wire, gateway.engine.stopped_firms)))


def _known_firms(emulator: Emulator) -> set[str]:
    gateway = emulator.gateway
    return {
        commands.HOUSE,
        *(each.config.firm for each in emulator.counterparties.members.values()),
        *(each.firm or each.client for each in gateway.config.sessions),
        *(each.firm for each in gateway.sessions.by_name.values()),
        *(each.entry.firm for each in gateway.engine.orders),
        *(each.firm for each in gateway.engine.positions()),
    }
