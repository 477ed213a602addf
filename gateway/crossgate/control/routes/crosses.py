"""Crosses and RFQs."""

from collections import Counter
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from crossgate.fix.formats import from_wire
from crossgate.server.gateway import Gateway
from crossgate_engine import commands, events
from crossgate_engine.commands import HOUSE
from crossgate_engine.reference.calendar import time_text
from crossgate_engine.views import CrossView, MarketView

from ..access import LiveGateway, checked_turn, cross_with_id, known, market_named, submit
from ..requests import Body, BothSides, Lots, Name, Page, Paging, Symbol, Text
from ..routing import Query, Router
from ..views import Cross, rfq_name, symbol_of, text_of

router = Router(prefix="/v1", tags=["crosses"])


class NewCross(BothSides):
    """A cross to enter: a buy and a sell, with one quantity and one price."""

    time_in_force: Literal["day", "ioc"] = Field(
        default="day", description="Where a remainder rests, `ioc` cancels it. A Crossing Order takes only `day`."
    )


class CrossFilter(Paging):
    symbol: Symbol | None = None
    state: Literal[events.CrossState, "ended"] | None = Field(
        default=None, description="`ended` is activated or cancelled."
    )


class PendingLevel(BaseModel):
    """The lots of an instrument's pending crosses at one price."""

    price: str
    quantity: int


class Crosses(Page):
    crosses: list[Cross]
    pending_count: int = Field(description="All that are pending, in the `symbol` if one is given, on whatever page.")
    pending_levels: list[PendingLevel] = Field(description="The same by price, highest first. Empty without `symbol`.")


class NewRfq(Body):
    """A request for quote to send to the market."""

    symbol: Symbol
    quantity: Lots | None = None
    side: commands.RfqSide | None = Field(default=None, description="`cross` makes it a cross request.")
    firm: Name = HOUSE
    account: Text = ""
    trader: Text = ""


class Rfq(BaseModel):
    """A request for quote, which a firm sent or a cross raised."""

    rfq_id: str
    time: str
    symbol: str
    quantity: int | None
    side: commands.RfqSide | None
    firm: str = Field(description="This and the fields below are the operator's view; the market is not told.")
    session: str | None
    cross_id: str | None = Field(description="The cross that raised it, if one did.")


class RfqFilter(Paging):
    symbol: Symbol | None = None


class Rfqs(Page):
    rfqs: list[Rfq]


def cross_numbered(gateway: Gateway, cross_id: str) -> CrossView:
    return known(cross_with_id(gateway, cross_id), "UNKNOWN_CROSS", "cross", cross_id)


@router.post("/crosses")
async def enter_cross(gateway: LiveGateway, body: NewCross) -> Cross:
    """Enters a cross as another firm. The market gets its RFQ and its window starts; an RFQ cross trades at once."""
    sides = [replace(side, time_in_force=body.time_in_force) for side in body.sides()]
    with checked_turn(gateway):
        # Refusals and findings call a cross by this name, so by default it is the id that it is about to get.
        cross_id = str(gateway.engine.next_order_id)
        name = body.client_id or cross_id
        submit(gateway, commands.NewCross(name, sides))
        cross = cross_numbered(gateway, cross_id)
    return Cross.of(cross)


@router.get("/crosses")
async def list_crosses(gateway: LiveGateway, wanted: Annotated[CrossFilter, Query()]) -> Crosses:
    """Everyone's crosses, oldest first."""
    engine, market = gateway.engine, market_named(gateway, wanted.symbol) if wanted.symbol else None
    pending = market.crosses if market else engine.pending_crosses
    if wanted.state == "pending":
        crosses = list(pending)
    else:
        crosses = list(dict.fromkeys(each.cross for each in engine.orders if each.cross))

    def fits(cross: CrossView) -> bool:
        in_state = cross.state != "pending" if wanted.state == "ended" else wanted.state in (None, cross.state)
        return in_state and market in (None, cross.buy.market)

    page, after = wanted.page(crosses, lambda cross: cross.terms.id, fits)
    return Crosses(
        crosses=[Cross.of(cross) for cross in page],
        next=after,
        pending_count=len(pending),
        pending_levels=_pending_levels(market) if market else [],
    )


def _pending_levels(market: MarketView) -> list[PendingLevel]:
    lots = Counter[int]()
    for cross in market.crosses:
        lots[cross.terms.price_ticks] += cross.terms.lots
    return [PendingLevel(price=market.tick.format(each), quantity=lots[each]) for each in sorted(lots, reverse=True)]


@router.get("/crosses/{cross_id}")
async def read_cross(gateway: LiveGateway, cross_id: str) -> Cross:
    """One cross, as it stands."""
    return Cross.of(cross_numbered(gateway, cross_id))


@router.post("/rfqs")
async def enter_rfq(gateway: LiveGateway, body: NewRfq) -> Rfq:
    """Sends an RFQ as another firm."""
    request = commands.RequestQuote(
        "", body.firm, "", body.symbol, str(body.quantity or ""), body.side, body.account, body.trader
    )
    rfq = next(each for each in submit(gateway, request) if isinstance(each, events.Rfq))
    return _rfq(rfq, request)


@router.get("/rfqs")
async def list_rfqs(gateway: LiveGateway, wanted: Annotated[RfqFilter, Query()]) -> Rfqs:
    """The RFQs among the recent events, oldest first, with those that crosses raised."""
    symbol = market_named(gateway, wanted.symbol).instrument.symbol if wanted.symbol else None
    causes: dict[int, commands.RequestQuote | events.CrossTerms] = {}
    rfqs: list[events.Rfq] = []
    for event in [each for each in gateway.pipeline.events.items if type(each) in _ABOUT_RFQS]:
        if isinstance(event, events.RfqAccepted):
            causes[event.rfq_id] = event.command
        elif isinstance(event, events.CrossChanged):
            causes.setdefault(event.cross.rfq_id, event.cross)  # an RFQ cross only follows its RFQ
        elif isinstance(event, events.Rfq) and event.id in causes:
            rfqs.append(event)
    page, after = wanted.page(rfqs, lambda rfq: rfq.id, lambda rfq: symbol in (None, rfq.instrument.symbol))
    return Rfqs(rfqs=[_rfq(rfq, causes[rfq.id]) for rfq in page], next=after)


_ABOUT_RFQS = frozenset((events.RfqAccepted, events.CrossChanged, events.Rfq))


def _rfq(rfq: events.Rfq, cause: commands.RequestQuote | events.CrossTerms) -> Rfq:
    sender = cause.buy if isinstance(cause, events.CrossTerms) else cause
    return Rfq(
        rfq_id=rfq_name(rfq.id),
        time=time_text(rfq.time_ns),
        symbol=symbol_of(rfq.instrument),
        quantity=rfq.lots,
        side=rfq.side,
        firm=from_wire(sender.firm),
        session=text_of(sender.owner),
        cross_id=str(cause.id) if isinstance(cause, events.CrossTerms) else None,
    )
