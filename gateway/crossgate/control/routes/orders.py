"""Everyone's orders, and trading as another firm."""

from collections.abc import Callable, Reversible
from dataclasses import replace
from datetime import date
from itertools import islice
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from crossgate.config.values import MarketTime, instant_ns
from crossgate.server.gateway import Gateway
from crossgate.server.patterns import SessionName
from crossgate_engine import commands
from crossgate_engine.commands import HOUSE, OrderType, SelfTradeAction, TimeInForce
from crossgate_engine.events import Status
from crossgate_engine.reference.instruments import Side
from crossgate_engine.views import OrderView

from ..access import LiveGateway, checked_turn, known, market_named, order_with_id, owner_named, submit
from ..errors import ApiError
from ..order_search import order_finder
from ..requests import Body, Lots, Name, Page, Paging, Price, Symbol, Text
from ..routing import Query, Router
from ..search import SearchText, numbers_found
from ..views import Order

router = Router(prefix="/v1", tags=["orders"])
_MOST_AT_ONCE = 100_000  # orders; looking through more in one go would make a cross late


class NewOrder(Body):
    """An order to enter as another firm."""

    symbol: Symbol
    side: Side
    quantity: Lots
    price: Price | None = None
    firm: Name = HOUSE
    order_type: OrderType = "limit"
    time_in_force: TimeInForce = "day"
    stop_price: Price | None = None
    shown_quantity: Lots | None = Field(default=None, description="Makes it a reserve order.")
    minimum_quantity: Lots | None = None
    expire_time: MarketTime | None = None
    expire_date: date | None = Field(default=None, ge=date(2000, 1, 1))
    client_id: Text = ""
    account: Text = ""
    trader: Text = ""
    capacity: Literal["customer", "proprietary"] | None = None
    link_id: Text = Field(default="", description="Declares a pair, as ClOrdLinkID(583) does.")
    self_trade_id: Text = ""
    self_trade_action: SelfTradeAction = Field(default="incoming", description="Which order is cancelled.")

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        _check_prices(self.order_type, self.price, self.stop_price)
        if (self.expire_time or self.expire_date) and self.time_in_force != "gtd":
            raise ValueError('expire_time and expire_date need time_in_force "gtd"')
        if self.expire_time and self.expire_date:
            raise ValueError("give expire_time or expire_date, not both")
        return self


def _check_prices(order_type: OrderType, price: str | None, stop_price: str | None) -> None:
    if price and "limit" not in order_type:
        raise ApiError(422, "BAD_REQUEST", f"price: a {order_type} order has none")
    if stop_price and "stop" not in order_type:
        raise ApiError(422, "BAD_REQUEST", f"stop_price: a {order_type} order has none")


class OrderChange(Body):
    """An order's new terms. What is not given stays as it is."""

    quantity: Lots | None = Field(default=None, description="The new total, with what has been filled.")
    price: Price | None = None
    stop_price: Price | None = None
    shown_quantity: Lots | None = None


class OrderFilter(Paging):
    order_id: Name | None = Field(default=None, description="The exchange's own, or in a dialect's form.")
    symbol: Symbol | None = None
    session: SessionName | None = None
    firm: Name | None = None
    client_id: Name | None = Field(default=None, description="Any ClOrdID that it has had.")
    side: Side | None = None
    status: Literal[Status, "live"] | None = None
    search: SearchText = ""


class Orders(Page):
    orders: list[Order]


def order_numbered(gateway: Gateway, order_id: str) -> OrderView:
    return known(order_with_id(gateway, order_id), "UNKNOWN_ORDER", "order", order_id)


@router.post("/orders")
async def enter_order(gateway: LiveGateway, body: NewOrder) -> Order:
    """Enters an order as another firm. The answer shows it after any trades that it made at once."""
    entry = commands.NewOrder(
        owner="",
        quantity=str(body.quantity),
        price=body.price or "",
        stop_price=body.stop_price or "",
        shown_quantity=str(body.shown_quantity or ""),
        least_quantity=str(body.minimum_quantity or ""),
        expire_ns=instant_ns(body.expire_time) if body.expire_time else None,
        expire_date=str(body.expire_date or ""),
        capacity=body.capacity or "",
        **body.model_dump(include=_AS_GIVEN),
    )
    with checked_turn(gateway):  # which holds counterparties back until the order has been found
        submit(gateway, entry)
        order = gateway.engine.last_entered
    assert order is not None
    return Order.of(order)


_AS_GIVEN = {"symbol", "side", "firm", "order_type", "time_in_force", "client_id", "account", "trader", "link_id"}
_AS_GIVEN |= {"self_trade_id", "self_trade_action"}


@router.get("/orders")
async def list_orders(gateway: LiveGateway, wanted: Annotated[OrderFilter, Query()]) -> Orders:
    """Live orders and the most recent finished ones, oldest first. Refused orders are among the events."""
    market = market_named(gateway, wanted.symbol) if wanted.symbol else None
    owner = owner_named(gateway, wanted.session) if wanted.session else None
    client_id, status = wanted.client_id, wanted.status

    def fits(order: OrderView) -> object:
        return (
            market in (None, order.market)
            and owner in (None, order.entry.owner)
            and wanted.firm in (None, order.entry.firm)
            and wanted.side in (None, order.side)
            and client_id in (None, order.client_id, *(order.earlier_ids or ()))
            and (order.leaves_lots if status == "live" else status in (None, order.status))
        )

    among: Reversible[OrderView] = gateway.engine.orders
    if wanted.order_id:
        among = list(filter(None, [order_with_id(gateway, wanted.order_id)]))
    if wanted.search:
        finds = await order_finder(gateway, wanted.search)
        among = await _sought(gateway, wanted, among, lambda order: finds(order) and fits(order))
    elif next(islice(reversed(among), _MOST_AT_ONCE, None), None):
        among = await _sought(gateway, wanted, among, fits)
    page, after = wanted.page(among, lambda order: order.id, fits)
    return Orders(orders=[Order.of(order) for order in page], next=after)


async def _sought(
    gateway: Gateway, wanted: Paging, among: Reversible[OrderView], fits: Callable[[OrderView], object]
) -> list[OrderView]:
    """Enough for a page. Orders come and go meanwhile, so it goes by their ids."""
    find = gateway.engine.order
    oldest, newest = (next(iter(each), None) for each in (among, reversed(among)))
    ids = range(oldest.id, newest.id + 1) if oldest and newest else range(0)
    found = await numbers_found(wanted, ids, lambda at: (order := find(at)) and fits(order))
    return list(filter(None, map(find, found)))


@router.get("/orders/{order_id}")
async def read_order(gateway: LiveGateway, order_id: str) -> Order:
    """One order, as it stands."""
    return Order.of(order_numbered(gateway, order_id))


@router.patch("/orders/{order_id}")
async def replace_order(gateway: LiveGateway, order_id: str, body: OrderChange) -> Order:
    """Replaces an order that did not come over FIX. What is not given stays as it is."""
    order = order_numbered(gateway, order_id)
    changes = {name: str(value) for name, value in body if value is not None}
    if not changes:
        raise ApiError(422, "BAD_REQUEST", "Give a new quantity, price, stop_price or shown_quantity.")
    if order.entry.owner:
        raise ApiError(409, "FIX_ORDER", f"Order {order.id} came over FIX, so only its session can replace it.")
    _check_prices(order.entry.order_type, body.price, body.stop_price)
    terms = {"quantity": str(order.lots)} | changes
    submit(gateway, commands.ReplaceOrder(replace(order.entry, **terms), order_id=str(order.id)))  # type: ignore[arg-type]
    return Order.of(order)


@router.delete("/orders/{order_id}")
async def cancel_order(gateway: LiveGateway, order_id: str) -> Order:
    """Cancels anyone's order. A FIX session is told with an unsolicited cancel."""
    order = order_numbered(gateway, order_id)
    submit(gateway, commands.CancelOrder("", order_id=str(order.id)))
    return Order.of(order)


class Fill(Body):
    """A trade with one order."""

    quantity: Lots
    price: Price


@router.post("/orders/{order_id}/fill")
async def fill_order(gateway: LiveGateway, order_id: str, body: Fill) -> Order:
    """Trades with anyone's live order, off the book and at any price. The last price and stops are not affected."""
    order = order_numbered(gateway, order_id)
    submit(gateway, commands.FillOrder(order.id, body.price, str(body.quantity)))
    return Order.of(order)


class Restatement(Body):
    """What is not given stays as it is."""

    quantity: Lots | None = None
    price: Price | None = None


@router.post("/orders/{order_id}/restate")
async def restate_order(gateway: LiveGateway, order_id: str, body: Restatement) -> Order:
    """Gives anyone's live order a new price or a lower quantity. A FIX session is told with a Restated report."""
    order = order_numbered(gateway, order_id)
    submit(gateway, commands.RestateOrder(order.id, body.price or "", str(body.quantity or "")))
    return Order.of(order)


@router.post("/orders/{order_id}/expire")
async def expire_order(gateway: LiveGateway, order_id: str) -> Order:
    """Ends anyone's live order as expired."""
    order = order_numbered(gateway, order_id)
    submit(gateway, commands.ExpireOrder(order.id))
    return Order.of(order)
