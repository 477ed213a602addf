"""Trading as another firm, reading the market, and the operator's actions."""

from typing import Any, Literal

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict

from crossgate_engine import commands
from crossgate_engine.calendar import time_text
from crossgate_engine.commands import HOUSE
from crossgate_engine.events import Execution, Rfq
from crossgate_engine.instruments import Side
from crossgate_engine.refusals import Refusal

from ..access import Exchange, submit
from ..errors import ApiError

router = APIRouter(prefix="/v1", tags=["market"])


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)
    symbol: str


class Sized(Body):
    quantity: int
    firm: str = HOUSE


class Priced(Sized):
    price: str


class NewOrder(Priced):
    side: Side


class Settlement(Body):
    price: str
    day: str = "today"


class MarketState(Body):
    state: Literal["open", "halted", "closed"]


def _order(body: Priced, side: Side) -> commands.NewOrder:
    return commands.NewOrder("", body.firm, "", body.symbol, side, str(body.quantity), body.price)


@router.post("/orders")
async def enter_order(gateway: Exchange, body: NewOrder) -> dict[str, str]:
    events = submit(gateway, _order(body, body.side))
    return {"order_id": str(next(event.order.id for event in events if isinstance(event, Execution)))}


@router.delete("/orders/{order_id}")
async def cancel_order(gateway: Exchange, order_id: str) -> dict[str, str]:
    submit(gateway, commands.CancelOrder("", order_id=order_id))
    return {"order_id": order_id}


@router.post("/crosses")
async def enter_cross(gateway: Exchange, body: Priced) -> dict[str, str]:
    events = submit(gateway, commands.NewCross("", [_order(body, "buy"), _order(body, "sell")]))
    return {"rfq_id": f"RFQ{next(event.id for event in events if isinstance(event, Rfq))}"}


@router.post("/rfqs")
async def enter_rfq(gateway: Exchange, body: Sized) -> dict[str, str]:
    events = submit(gateway, commands.RequestQuote("", body.firm, "", body.symbol, str(body.quantity)))
    return {"rfq_id": f"RFQ{next(event.id for event in events if isinstance(event, Rfq))}"}


@router.get("/book")
async def book(gateway: Exchange, symbol: str) -> dict[str, Any]:
    market = gateway.engine.look_up(symbol)
    if isinstance(market, Refusal):
        raise ApiError.of(market)
    sides = {"bids": market.bids, "offers": market.offers}
    return {
        name: [{"price": market.tick.format(level.price_ticks), "quantity": level.shown_lots} for level in side]
        for name, side in sides.items()
    }


@router.get("/trades")
async def trades(gateway: Exchange, after: int = 0, limit: int = 1000) -> dict[str, Any]:
    later = [trade for trade in gateway.engine.state.trades if trade.id > after]
    page = [
        {"symbol": t.market.instrument.symbol, "price": t.market.tick.format(t.booked_ticks), "quantity": t.lots}
        for t in later[:limit]
    ]
    return {"trades": page, "next": later[limit - 1].id if len(later) > limit else None}


@router.get("/findings")
async def findings(gateway: Exchange, after: int = 0, limit: int = 1000) -> dict[str, Any]:
    later = [finding for finding in gateway.engine.state.findings if finding.id > after]
    page = [
        {"code": f.code, "kind": f.kind, "rule": f.rule, "summary_fine": f.summary_fine, "time": time_text(f.time_ns)}
        for f in later[:limit]
    ]
    return {"findings": page, "next": later[limit - 1].id if len(later) > limit else None}


@router.post("/settlements")
async def settle(gateway: Exchange, body: Settlement) -> Settlement:
    submit(gateway, commands.PublishSettlement(body.symbol, body.price, body.day))
    return body


@router.post("/market-state")
async def set_market_state(gateway: Exchange, body: MarketState) -> MarketState:
    submit(gateway, commands.SetMarketState(body.symbol, body.state))
    return body
