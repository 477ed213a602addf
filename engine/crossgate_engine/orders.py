"""The engine's records: orders, crosses and trades."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Literal

from .commands import NewOrder
from .instruments import Side

if TYPE_CHECKING:
    from .markets import Market

Status = Literal["new", "partially-filled", "filled", "cancelled", "expired"]
# Why two orders met: in the book, in the opening match, or in one of a cross's three steps.
Basis = Literal["book", "opening", "cross-better", "cross-earlier", "cross"]


@dataclass(slots=True, eq=False)
class Order:
    id: int
    entry: NewOrder  # as last accepted
    market: Market
    side: Side
    client_id: str
    lots: int
    leaves_lots: int  # zero once it is finished
    price_ticks: int | None
    placed_ns: int  # when it was entered, or a replace last cost it its place
    stop_ticks: int | None = None  # until it is elected
    slice_lots: int = 0  # of a reserve order
    least_lots: int = 0
    expire_ns: int | None = None
    status: Status = "new"
    filled_lots: int = 0
    notional_ticks: int = 0
    leg_notional_ticks: list[int] | None = None
    shown_lots: int = 0  # above zero exactly while it is in a book or waits as a stop
    sequence: int = 0  # its time priority
    thin_book: bool = False  # the book lacked a bid or an offer just before it came
    cross: Cross | None = None
    earlier_ids: list[str] | None = None


@dataclass(slots=True, eq=False)
class Cross:
    client_id: str
    buy: Order
    sell: Order
    price_ticks: int
    sequence: int
    rfq_id: int
    day: date
    activates_ns: int
    state: Literal["pending", "activated", "cancelled"] = "pending"

    @property
    def id(self) -> int:
        return min(self.buy.id, self.sell.id)

    @property
    def sides(self) -> list[Order]:
        """In the order that they were sent."""
        return sorted((self.buy, self.sell), key=lambda order: order.id)


@dataclass(slots=True, eq=False)
class Trade:
    id: int
    time_ns: int
    day: date
    market: Market
    price_ticks: int  # for TAS, the offset
    lots: int
    buy: Order
    sell: Order
    aggressor: Side | None
    basis: Basis
    # A side's leg reports take the numbers that follow its own.
    buy_exec_id: int = 0
    sell_exec_id: int = 0
    leg_ticks: tuple[int, ...] = ()
    final_ticks: int | None = None  # of a TAS outright, once settled
    priced: bool = True  # false while TAS waits for its settlement
    busted: bool = False
    # The reports that have since replaced the first ones, by the first one's number.
    corrections: dict[int, int] | None = None

    @property
    def booked_ticks(self) -> int:
        """The price that its parties were last told."""
        return self.price_ticks if self.final_ticks is None else self.final_ticks
