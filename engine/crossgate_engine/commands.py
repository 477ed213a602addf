"""Everything that can be asked of the engine. Prices and quantities are decimal text, empty if not given.

Commands hold only plain values, so that they can be journalled. The `owner` is the FIX session that
sent one, and is empty for the operator. `route`, `echo` and `source` are the gateway's: the engine
carries them to the events unread.
"""

from dataclasses import dataclass
from typing import Literal, final

from .quick import copier, maker
from .reference.instruments import Side
from .reference.selection import Selection
from .reference.ticks import number
from .refusals import Refusal

HOUSE = "HOUSE"
NO_SOURCE = -1

OrderType = Literal["limit", "market", "stop", "stop-limit"]
TimeInForce = Literal["day", "gtc", "gtd", "ioc", "fok"]
Capacity = Literal["", "customer", "proprietary"]
SelfTradeAction = Literal["incoming", "resting", "both"]
RfqSide = Literal["buy", "sell", "cross"]
# Trades that are agreed off the book and reported: a block, or an exchange for physical, for swap or for risk.
BlockType = Literal["block", "efp", "efs", "efr"]
BLOCK_NAMES: dict[BlockType, str] = {"block": "block", "efp": "EFP", "efs": "EFS", "efr": "EFR"}


@final
@dataclass(slots=True)
class NewOrder:
    """An order, or one side of a cross or a block."""

    owner: str
    firm: str
    client_id: str
    symbol: str
    side: Side
    quantity: str
    price: str = ""
    order_type: OrderType = "limit"
    time_in_force: TimeInForce = "day"
    account: str = ""
    trader: str = ""
    route: str = ""
    echo: str = ""
    source: int = NO_SOURCE
    stop_price: str = ""
    shown_quantity: str = ""
    least_quantity: str = ""
    expire_ns: int | None = None
    expire_date: str = ""  # ISO 8601
    capacity: Capacity = ""
    link_id: str = ""
    self_trade_id: str = ""
    self_trade_action: SelfTradeAction = "incoming"
    possible_resend: bool = False
    objection: Refusal | None = None  # the gateway's own reason to refuse it
    block_type: BlockType | None = None

    @property
    def has_reserve(self) -> bool:
        """Engines that always send the field put zero in it for none."""
        return bool(self.shown_quantity) and number(self.shown_quantity) != 0


@final
@dataclass(slots=True)
class ReplaceOrder:
    """Names the order by its client id, or else by the exchange's id."""

    new: NewOrder
    original_id: str = ""
    order_id: str = ""
    may_end: bool = False  # a total of no more than is filled ends the order, where it would be refused


@final
@dataclass(slots=True)
class CancelOrder:
    """Names the order by its client id, or else by the exchange's id."""

    owner: str
    client_id: str = ""
    original_id: str = ""
    order_id: str = ""
    symbol: str = ""
    side: Side | None = None
    route: str = ""
    source: int = NO_SOURCE
    possible_resend: bool = False
    objection: Refusal | None = None
    firm: str = ""  # where the owner may cancel all of this firm's orders


@dataclass(slots=True)
class MassCancel:
    """Cancels an owner's orders: all, or those that the other fields pick."""

    owner: str
    client_id: str = ""
    symbol: str = ""  # an instrument or a root
    side: Side | None = None
    on_disconnect: bool = False  # spares GTC and GTD orders
    route: str = ""
    echo: str = ""
    objection: Refusal | None = None
    selection: Selection | None = None
    account: str = ""
    possible_resend: bool = False
    firm: str = ""  # as in CancelOrder


@dataclass(slots=True)
class CancelAll:
    """The operator cancels every order and pending cross."""


@dataclass(slots=True)
class NewCross:
    """A buy and a sell in one request."""

    cross_id: str
    sides: list[NewOrder]


@dataclass(slots=True)
class ChangeCross:
    """An attempt to replace or cancel a cross, which is always refused."""

    original_cross_id: str
    sides: list[CancelOrder]
    is_replace: bool


@dataclass(slots=True)
class ReportBlock:
    """Reports a trade that was agreed off the book. Its sides have its type, and need no client ids."""

    owner: str
    client_id: str
    sides: list[NewOrder]
    executed_ns: int | None = None  # None: now
    trade_date: str = ""  # ISO 8601
    as_cross: bool = False  # it came as a cross, so each side is refused as an order is
    route: str = ""
    echo: str = ""
    possible_resend: bool = False
    objection: Refusal | None = None


@dataclass(slots=True)
class RequestQuote:
    """Asks for an RFQ to be broadcast."""

    owner: str
    firm: str
    client_id: str
    symbol: str
    quantity: str = ""
    side: RfqSide | None = None
    account: str = ""
    trader: str = ""
    route: str = ""
    echo: str = ""
    source: int = NO_SOURCE
    objection: Refusal | None = None
    possible_resend: bool = False


@dataclass(slots=True)
class DefineInstrument:
    """Opens an instrument's market, so that it is listed and its market id is known."""

    symbol: str


@dataclass(slots=True)
class PublishSettlement:
    """The operator sets a settlement price."""

    symbol: str
    price: str
    day: str = "today"  # or "previous", or an ISO 8601 date


@dataclass(slots=True)
class SetMarketState:
    """The operator halts, closes or reopens a market."""

    symbol: str  # an instrument, or a root for all of a product
    state: Literal["open", "halted", "closed"]


@dataclass(slots=True)
class BustTrade:
    """The operator cancels a trade."""

    trade_id: int
    force: bool = False  # even inside the no-cancellation range


@dataclass(slots=True)
class CorrectTrade:
    """The operator gives a trade a new price or a lower quantity."""

    trade_id: int
    price: str = ""
    quantity: str = ""


@dataclass(slots=True)
class FillOrder:
    """The operator trades with one order, off the book and at any price."""

    order_id: int
    price: str
    quantity: str


@dataclass(slots=True)
class ExpireOrder:
    """The operator ends an order as though its time had come."""

    order_id: int


@dataclass(slots=True)
class RestateOrder:
    """The operator gives an order a new price or a lower quantity, or with neither renews it."""

    order_id: int
    price: str = ""
    quantity: str = ""


@dataclass(slots=True)
class KillSwitch:
    """The operator cancels all of a firm's orders and refuses any more; or takes them again."""

    firm: str
    on: bool


@dataclass(slots=True)
class SkipIds:
    """The next order and the next report get ids that are just short of gaining a digit."""


@dataclass(slots=True)
class FollowNewRules:
    """The settings have changed at a restart: timetables move, and what they would refuse is cancelled."""


Command = (
    NewOrder
    | ReplaceOrder
    | CancelOrder
    | MassCancel
    | CancelAll
    | NewCross
    | ChangeCross
    | ReportBlock
    | RequestQuote
    | DefineInstrument
    | PublishSettlement
    | SetMarketState
    | BustTrade
    | CorrectTrade
    | FillOrder
    | ExpireOrder
    | RestateOrder
    | KillSwitch
    | SkipIds
    | FollowNewRules
)

copy_order, copy_cancel, make_replace = copier(NewOrder), copier(CancelOrder), maker(ReplaceOrder)
