"""The verbs of an Exchange that trade, read the market, or act as its operator."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Literal, TypedDict, Unpack

from ._api import Api, segment, typed
from ._steps import Price
from .records import (
    BlockType,
    Book,
    Cross,
    Event,
    Finding,
    Instrument,
    KillSwitch,
    Order,
    Position,
    Product,
    Rfq,
    RfqSide,
    Side,
    Trade,
)


class Who(TypedDict, total=False):
    """Whom a request is from."""

    firm: str
    trader: str


class OrderTerms(Who, total=False):
    """The keywords of `order`."""

    order_type: Literal["limit", "market", "stop", "stop-limit"]
    time_in_force: Literal["day", "gtc", "gtd", "ioc", "fok"]
    stop_price: Price
    shown_quantity: int
    minimum_quantity: int
    expire_time: datetime | str
    expire_date: date | str
    client_id: str
    account: str
    capacity: Literal["customer", "proprietary"]
    link_id: str
    self_trade_id: str
    self_trade_action: Literal["incoming", "resting", "both"]


class OrderChange(TypedDict, total=False):
    """What a replace may change."""

    quantity: int
    price: Price
    stop_price: Price
    shown_quantity: int


class BothSides(Who, total=False):
    """What `cross` and `block` both take."""

    client_id: str
    buy_account: str
    sell_account: str


class CrossTerms(BothSides, total=False):
    """The keywords of `cross`."""

    time_in_force: Literal["day", "ioc"]


class BlockTerms(BothSides, total=False):
    """The keywords of `block`."""

    type: BlockType
    execution_time: datetime | str


class RfqTerms(Who, total=False):
    """The keywords of `rfq`."""

    account: str


class OrderFilter(TypedDict, total=False):
    """The keywords that narrow a list of orders."""

    session: str
    firm: str
    client_id: str
    side: Side
    status: str
    search: str


class Market:
    """The part of an Exchange that moves the clock, trades, operates the markets and reads them."""

    _api: Api

    # Time

    @property
    def now(self) -> datetime:
        """Market time."""
        return typed(datetime, self._api.call("GET", "clock")["now"])

    def advance(self, seconds: float | Decimal | timedelta | None = None, *, to: datetime | str | None = None) -> None:
        """Moves market time on. All that falls due has happened, and been sent, when this returns."""
        amount = seconds.total_seconds() if isinstance(seconds, timedelta) else seconds
        self._api.call("POST", "clock/advance", seconds=amount, to=to)

    def pause(self) -> None:
        """Stops a real clock, and every window with it. `advance` still moves it."""
        self._api.call("POST", "clock/pause")

    def resume(self) -> None:
        """Lets a paused clock run on from where it stands."""
        self._api.call("POST", "clock/resume")

    # Trading as another firm

    def order(
        self, side: Side, symbol: str, quantity: int, price: Price | None = None, **terms: Unpack[OrderTerms]
    ) -> Order:
        """A limit order, or with no price a market order. It is returned as it stands after any trades."""
        kind = {False: "market", True: "stop"} if price is None else {False: "limit", True: "stop-limit"}
        body = {"order_type": kind["stop_price" in terms], **terms}
        return self._api.one(Order, "POST", "orders", side=side, symbol=symbol, quantity=quantity, price=price, **body)

    def replace(self, order: Order | str, **changes: Unpack[OrderChange]) -> Order:
        return self._api.one(Order, "PATCH", _order_path(order), **changes)

    def cancel(self, order: Order | str) -> Order:
        """Anyone's order. A FIX session is told with an unsolicited cancel."""
        return self._api.one(Order, "DELETE", _order_path(order))

    def cross(self, symbol: str, quantity: int, price: Price, **terms: Unpack[CrossTerms]) -> Cross:
        return self._api.one(Cross, "POST", "crosses", symbol=symbol, quantity=quantity, price=price, **terms)

    def block(self, symbol: str, quantity: int, price: Price, **terms: Unpack[BlockTerms]) -> Trade:
        """Reports a trade that was agreed off the book: a block, unless `type` says otherwise."""
        return self._api.one(Trade, "POST", "blocks", symbol=symbol, quantity=quantity, price=price, **terms)

    def rfq(
        self, symbol: str, quantity: int | None = None, side: RfqSide | None = None, **terms: Unpack[RfqTerms]
    ) -> Rfq:
        return self._api.one(Rfq, "POST", "rfqs", symbol=symbol, quantity=quantity, side=side, **terms)

    # The operator

    def settle(self, symbol: str, price: Price, day: date | Literal["today", "previous"] = "today") -> None:
        self._api.call("POST", "settlements", symbol=symbol, price=price, day=day)

    def set_market_state(self, symbol: str, state: Literal["open", "halted", "closed"]) -> None:
        """`symbol` is an instrument, or a root for all of a product."""
        self._api.call("POST", "market-state", symbol=symbol, state=state)

    def fill(self, order: Order | str, quantity: int, price: Price) -> Order:
        """Trades with anyone's order, off the book and at any price."""
        return self._api.one(Order, "POST", f"{_order_path(order)}/fill", quantity=quantity, price=price)

    def restate(self, order: Order | str, *, price: Price | None = None, quantity: int | None = None) -> Order:
        """Gives anyone's order a new price or a lower quantity, unasked."""
        return self._api.one(Order, "POST", f"{_order_path(order)}/restate", price=price, quantity=quantity)

    def expire(self, order: Order | str) -> Order:
        return self._api.one(Order, "POST", f"{_order_path(order)}/expire")

    def bust(self, trade: Trade | str, *, force: bool = False) -> Trade:
        """With it go the rest of its `implied_trade_ids`. Inside the no-cancellation range it needs `force`."""
        return self._api.one(Trade, "POST", f"{_trade_path(trade)}/bust", force=force or None)

    def correct(self, trade: Trade | str, *, price: Price | None = None, quantity: int | None = None) -> Trade:
        return self._api.one(Trade, "POST", f"{_trade_path(trade)}/correct", price=price, quantity=quantity)

    def kill_switch(self, firm: str, *, on: bool) -> KillSwitch:
        """While it is on, the firm has no orders and can enter none."""
        return self._api.one(KillSwitch, "POST", "kill-switch", firm=firm, on=on)

    # Reading. A list is whole, and oldest first.

    def book(self, symbol: str, depth: int | None = None) -> Book:
        return self._api.one(Book, "GET", "book", symbol=symbol, depth=depth)

    def orders(self, symbol: str | None = None, **filters: Unpack[OrderFilter]) -> list[Order]:
        return self._api.every(Order, "orders", symbol=symbol, **filters)

    def crosses(self, symbol: str | None = None, *, state: str | None = None) -> list[Cross]:
        return self._api.every(Cross, "crosses", symbol=symbol, state=state)

    def blocks(
        self, symbol: str | None = None, *, firm: str | None = None, type: BlockType | None = None
    ) -> list[Trade]:
        return self._api.every(Trade, "blocks", symbol=symbol, firm=firm, type=type)

    def rfqs(self, symbol: str | None = None) -> list[Rfq]:
        return self._api.every(Rfq, "rfqs", symbol=symbol)

    def trades(self, symbol: str | None = None, *, firm: str | None = None, order_id: str | None = None) -> list[Trade]:
        return self._api.every(Trade, "trades", symbol=symbol, firm=firm, order_id=order_id)

    def positions(
        self, root: str | None = None, *, firm: str | None = None, account: str | None = None
    ) -> list[Position]:
        """In order of firm, account and product."""
        return self._api.every(Position, "positions", root=root, firm=firm, account=account)

    def stopped_firms(self) -> list[str]:
        """Those whose kill switch is on."""
        return list(self._api.call("GET", "kill-switch")["firms"])

    def findings(
        self,
        *,
        kind: str | None = None,
        code: str | None = None,
        firm: str | None = None,
        session: str | None = None,
        finding_id: str | None = None,
    ) -> list[Finding]:
        filters = {"kind": kind, "code": code, "firm": firm, "session": session, "finding_id": finding_id}
        return self._api.every(Finding, "findings", **filters)

    def events(self, *types: str) -> list[Event]:
        return self._api.every(Event, "events", type=types)

    def products(self) -> list[Product]:
        return self._api.every(Product, "products")

    def instruments(
        self, root: str | None = None, *, symbol: str | None = None, kind: str | None = None, in_use: bool | None = None
    ) -> list[Instrument]:
        return self._api.every(Instrument, "instruments", root=root, symbol=symbol, kind=kind, in_use=in_use)

    def get_order(self, order: Order | str) -> Order:
        return self._api.one(Order, "GET", _order_path(order))

    def get_cross(self, cross: Cross | str) -> Cross:
        return self._api.one(Cross, "GET", f"crosses/{segment(cross.cross_id if isinstance(cross, Cross) else cross)}")

    def get_trade(self, trade: Trade | str) -> Trade:
        return self._api.one(Trade, "GET", _trade_path(trade))


def _order_path(order: Order | str) -> str:
    return f"orders/{segment(order.order_id if isinstance(order, Order) else order)}"


def _trade_path(trade: Trade | str) -> str:
    return f"trades/{segment(trade.trade_id if isinstance(trade, Trade) else trade)}"
