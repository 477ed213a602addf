"""Everything that the engine tells its host. An event's own fields are fixed; the records it points to move on."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from .commands import CancelOrder, Command, MassCancel, NewOrder, ReplaceOrder, RequestQuote
from .reference.instruments import Instrument, Side
from .refusals import Refusal
from .state.records import Cross, Market, Order, State, Status, Trade

ExecutionKind = Literal["new", "fill", "replaced", "cancelled", "expired", "busted", "corrected", "final-price"]


@dataclass(slots=True)
class Execution:
    """One report on an order, with the order's state at that moment."""

    time_ns: int
    kind: ExecutionKind
    exec_id: int
    order: Order
    entry: NewOrder
    client_id: str
    status: Status
    lots: int
    price_ticks: int | None
    filled_lots: int
    leaves_lots: int
    notional_ticks: int
    trade: Trade | None = None
    last_lots: int = 0
    last_ticks: int = 0  # the trade's price; for a replace, the price before it
    leg: int | None = None  # for a leg's report, whose lots and prices are the leg's
    ref_exec_id: int = 0  # the report that this one busts or corrects
    original_id: str = ""
    reason: Refusal | None = None  # why the exchange cancelled it
    source: int = -1  # the cancel request's, where there was one
    earlier: tuple[NewOrder, int, int | None, int] | None = None  # before a replace: entry, lots, price, lots left


@dataclass(slots=True)
class OrderRefused:
    time_ns: int
    exec_id: int
    entry: NewOrder
    refusal: Refusal


@dataclass(slots=True)
class ChangeRefused:
    time_ns: int
    request: CancelOrder | ReplaceOrder
    is_replace: bool
    original_id: str
    order: Order | None
    status: Status | None
    refusal: Refusal

    @property
    def ask(self) -> CancelOrder | NewOrder:
        """The part of the request that says who made it."""
        return self.request.new if isinstance(self.request, ReplaceOrder) else self.request


@dataclass(slots=True)
class CommandRefused:
    """The refusal of anything but an order or a change to one."""

    time_ns: int
    command: Command
    refusal: Refusal


@dataclass(slots=True)
class ResendIgnored:
    time_ns: int
    owner: str
    client_id: str


@dataclass(slots=True)
class MassCancelled:
    time_ns: int
    id: int
    command: MassCancel
    orders: list[Order]


@dataclass(slots=True)
class StopElected:
    time_ns: int
    order: Order
    trade: Trade


@dataclass(slots=True)
class CrossChanged:
    time_ns: int
    cross: Cross
    state: Literal["pending", "activated", "cancelled"]


@dataclass(slots=True)
class RfqAccepted:
    time_ns: int
    rfq_id: int
    command: RequestQuote


@dataclass(slots=True)
class Rfq:
    """All that the market learns of an RFQ, whether a participant or a cross raised it."""

    time_ns: int
    id: int
    instrument: Instrument
    lots: int | None
    side: Side | None


@dataclass(slots=True)
class Traded:
    time_ns: int
    trade: Trade
    kind: Literal["new", "busted", "corrected", "final-price"]
    price_ticks: int
    lots: int


@dataclass(slots=True)
class Settled:
    time_ns: int
    market: Market
    day: date
    price_ticks: int


@dataclass(slots=True)
class MarketStateChanged:
    time_ns: int
    market: Market
    state: State


@dataclass(slots=True)
class Finding:
    """A compliance note: who did what, when, against which rule, and the messages that show it."""

    time_ns: int
    id: int
    code: str
    kind: Literal["violation", "review"]
    refused: bool
    text: str
    rule: str
    summary_fine: bool
    firm: str
    owner: str
    trader: str
    symbol: str
    client_ids: tuple[str, ...]
    sources: tuple[int, ...]


Event = (
    Execution
    | OrderRefused
    | ChangeRefused
    | CommandRefused
    | ResendIgnored
    | MassCancelled
    | StopElected
    | CrossChanged
    | RfqAccepted
    | Rfq
    | Traded
    | Settled
    | MarketStateChanged
    | Finding
)
