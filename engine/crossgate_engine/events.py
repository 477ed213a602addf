"""Everything that the engine tells its host.

An event holds only values that never change, so it says the same whenever it is read.
"""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from .commands import (
    NO_SOURCE,
    BlockType,
    CancelOrder,
    Command,
    MassCancel,
    NewOrder,
    ReplaceOrder,
    RequestQuote,
    RfqSide,
)
from .reference.instruments import Instrument, Side
from .refusals import ConductCode, Refusal

ExecutionKind = Literal["new", "fill", "replaced", "cancelled", "expired", "busted", "corrected", "final-price"]
Status = Literal["new", "partially-filled", "filled", "cancelled", "expired"]
MarketState = Literal["pre-open", "open", "halted", "closed"]
CrossState = Literal["pending", "activated", "cancelled"]
TradeChange = Literal["busted", "corrected", "final-price"]
# Why two orders met: in the book, in the opening match, in one of a cross's steps, or off the book.
Basis = Literal[
    "book", "opening", "cross-guaranteed", "cross-better", "cross-earlier", "cross-equal", "cross", BlockType
]
# When an order was cancelled or expired, the lots that it had left, and why, unless its owner asked.
Ending = tuple[int, int, Refusal | None]


@dataclass(slots=True, eq=False)
class CrossTerms:
    """A cross, as it was accepted."""

    client_id: str
    instrument: Instrument
    buy_id: int
    sell_id: int
    buy: NewOrder
    sell: NewOrder
    lots: int
    price_ticks: int
    rfq_id: int  # the one that it raised or follows; 0 if there is none
    activates_ns: int
    way: str = "crossing_order"  # its module in crossing/ways
    eligible_lots: int = 0  # what a committed cross added to the book's best
    guaranteed_lots: int = 0  # what will match first, unless a better price stands by then

    @property
    def id(self) -> int:
        """The order id of its first side."""
        return min(self.buy_id, self.sell_id)


@dataclass(frozen=True, slots=True)
class Notice:
    """A firm's own RFQ, which a cross or a pair may follow."""

    request: RequestQuote
    rfq_id: int
    time_ns: int
    lots: int | None
    used_lots: int = 0  # of a cross request: what the firm has since crossed

    @property
    def left_lots(self) -> int:
        return (self.lots or 0) - self.used_lots


@dataclass(frozen=True, slots=True)
class Band:
    """The prices at which a future may trade until its interval, or a hold, ends."""

    low_ticks: int
    high_ticks: int
    ends_ns: int
    is_hold: bool = False

    def has(self, price_ticks: int) -> bool:
        return self.low_ticks <= price_ticks <= self.high_ticks

    def bars(self, side: Side, price_ticks: int) -> bool:
        """Whether it is above the band for a buy, or below it for a sell."""
        return price_ticks > self.high_ticks if side == "buy" else price_ticks < self.low_ticks


@dataclass(slots=True)
class TradeSide:
    """One party's order in a trade."""

    order_id: int
    entry: NewOrder
    client_id: str
    cross: CrossTerms | None
    fill_exec_id: int
    change_exec_id: int  # of the latest report that changed the trade; 0 if none has

    @property
    def is_implied(self) -> bool:
        """Such a side stands for orders in two other books. It has no firm, no order of its own and no reports."""
        return self.order_id < 0


_SideValues = tuple[int, NewOrder, str, CrossTerms | None, int, int]


@dataclass(slots=True)
class TradeTerms:
    """A trade, as it stood at one moment."""

    id: int
    time_ns: int  # of a block, when it was agreed
    day: date
    instrument: Instrument
    price_ticks: int  # for TAS, the offset
    booked_ticks: int  # the price that its parties were told
    lots: int
    leg_ticks: tuple[int, ...]
    aggressor: Side | None
    basis: Basis
    implied_ids: tuple[int, ...]  # the three trades of its implied match, the incoming order's first; or none
    # Few ask for the sides, and making them for every trade would cost 2% of the throughput.
    _buy: _SideValues
    _sell: _SideValues

    @property
    def block_type(self) -> BlockType | None:
        return self._buy[1].block_type

    @property
    def buy(self) -> TradeSide:
        return TradeSide(*self._buy)

    @property
    def sell(self) -> TradeSide:
        return TradeSide(*self._sell)


@dataclass(slots=True)
class Execution:
    """One report on an order, with the order's state at that moment."""

    time_ns: int
    kind: ExecutionKind
    exec_id: int
    order_id: int
    instrument: Instrument
    entry: NewOrder
    client_id: str
    status: Status
    lots: int
    price_ticks: int | None
    filled_lots: int
    leaves_lots: int
    notional_ticks: int
    cross: CrossTerms | None = None  # of which the order is a side
    trade: TradeTerms | None = None
    last_lots: int = 0
    last_ticks: int = 0  # the trade's price; for a replace, the price before it
    leg: int | None = None  # for a leg's report, whose lots and prices are the leg's
    ref_exec_id: int = 0  # the report that this one busts or corrects
    original_id: str = ""
    reason: Refusal | None = None  # why the exchange cancelled it, or replaced it unasked
    source: int = NO_SOURCE  # the cancel request's, where there was one
    earlier: tuple[NewOrder, int, int | None, int] | None = None  # before a replace: entry, lots, price, lots left


@dataclass(slots=True)
class OrderRefused:
    """A new order, or one side of a cross, was not accepted."""

    time_ns: int
    exec_id: int
    entry: NewOrder
    refusal: Refusal
    namesake: Execution | None = None  # the state of the live order that has its client id


@dataclass(slots=True)
class ChangeRefused:
    """A cancel or a replace was not carried out."""

    time_ns: int
    request: CancelOrder | ReplaceOrder
    is_replace: bool
    original_id: str
    refusal: Refusal
    status: Status | None = None  # of the order, if it is known
    # These three are there while the exchange remembers the order.
    order_id: int | None = None
    instrument: Instrument | None = None
    entry: NewOrder | None = None
    standing: Execution | None = None  # the state of the order, if it is live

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
    """A request that was marked as a possible resend had been answered before."""

    time_ns: int
    owner: str
    client_id: str


@dataclass(slots=True)
class MassCancelled:
    """A mass cancel was accepted. A report on each order follows."""

    time_ns: int
    id: int
    command: MassCancel
    order_count: int


@dataclass(slots=True)
class CancelledForFirm:
    """A session has cancelled an order of its firm that is not its own. The owner's report comes just before this."""

    time_ns: int
    request: CancelOrder | MassCancel
    report: Execution


@dataclass(slots=True)
class StopElected:
    """A trade reached a stop's price, so the order goes to the book."""

    time_ns: int
    order_id: int
    instrument: Instrument
    entry: NewOrder
    price_ticks: int | None
    trade_id: int


@dataclass(slots=True)
class CrossChanged:
    """A cross's window opened or ended."""

    time_ns: int
    cross: CrossTerms
    state: CrossState


@dataclass(slots=True)
class RfqAccepted:
    """The answer to whoever asked for an RFQ."""

    time_ns: int
    rfq_id: int
    command: RequestQuote


@dataclass(slots=True)
class CrossRequestUsed:
    """Two orders of one firm have traded in time for its cross request."""

    time_ns: int
    notice: Notice
    first_id: int
    second_id: int


@dataclass(slots=True)
class Rfq:
    """All that the market learns of an RFQ, whether a participant or a cross raised it."""

    time_ns: int
    id: int
    instrument: Instrument
    lots: int | None
    side: RfqSide | None


@dataclass(slots=True)
class Traded:
    """A trade was made or changed. The reports to its parties come just before this."""

    time_ns: int
    trade: TradeTerms
    kind: Literal["new"] | TradeChange


@dataclass(slots=True)
class Settled:
    """A settlement price was published."""

    time_ns: int
    instrument: Instrument
    day: date
    price_ticks: int


@dataclass(slots=True)
class MarketStateChanged:
    """A market opened, halted or closed."""

    time_ns: int
    instrument: Instrument
    state: MarketState


@dataclass(slots=True)
class HoldChanged:
    """An order would have traded beyond the interval price limit; or the hold that it started has ended."""

    time_ns: int
    instrument: Instrument
    band: Band | None  # from now on
    order_id: int = 0  # that started it

    @property
    def is_on(self) -> bool:
        return self.band is not None and self.band.is_hold


@dataclass(slots=True)
class KillSwitchChanged:
    """When it goes on, the cancel of each of the firm's orders follows."""

    time_ns: int
    firm: str
    is_on: bool


@dataclass(slots=True)
class Finding:
    """A compliance note: who did what, when, against which rule, and the messages that show it."""

    time_ns: int
    id: int
    code: ConductCode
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
    order_ids: tuple[int, ...] = ()  # those that it concerns, with both sides of any cross; a refused request has none
    cross_ids: tuple[int, ...] = ()
    rule_text: str = ""  # what the rule says; empty if it was stored without, under rules that have since changed


Event = (
    Execution
    | OrderRefused
    | ChangeRefused
    | CommandRefused
    | ResendIgnored
    | MassCancelled
    | CancelledForFirm
    | StopElected
    | CrossChanged
    | RfqAccepted
    | CrossRequestUsed
    | Rfq
    | Traded
    | Settled
    | MarketStateChanged
    | HoldChanged
    | KillSwitchChanged
    | Finding
)


def refusal_in(events: list[Event]) -> Refusal | None:
    """Why the command that caused these was refused, if it was."""
    refused = (each for each in events if isinstance(each, OrderRefused | ChangeRefused | CommandRefused))
    return next((each.refusal for each in refused), None)
