"""What an Exchange answers with. The fields are the control API's, with prices as Decimals and times as datetimes."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

Side = Literal["buy", "sell"]
RfqSide = Literal["buy", "sell", "cross"]
BlockType = Literal["block", "efp", "efs", "efr"]
PortName = Literal["primary", "backup"]


@dataclass(frozen=True)
class Info:
    """An exchange's version, ports and clock."""

    version: str
    run_id: str
    host: str
    fix_port: int
    http_port: int
    tls: bool
    fix_versions: list[str]
    any_comp_ids: bool
    now: datetime
    clock: str
    speed: Decimal
    hours: str
    conduct: str
    rulebooks: dict[str, str]
    sample_symbols: list[str]
    application_versions: list[str] = field(default_factory=list)
    dialect: str = "default"
    dialects: dict[str, str | None] = field(default_factory=dict)
    backup_fix_port: int | None = None
    id_series: str = ""


@dataclass(frozen=True)
class Port:
    """A FIX port, and whether it takes connections."""

    name: PortName
    number: int
    up: bool
    problem: str | None


@dataclass(frozen=True)
class Order:
    """An order as it stands."""

    order_id: str
    client_id: str | None
    session: str | None
    firm: str
    account: str | None
    trader: str | None
    symbol: str
    side: Side
    order_type: str
    time_in_force: str
    price: Decimal | None
    stop_price: Decimal | None
    quantity: int
    filled_quantity: int
    leaves_quantity: int
    shown_quantity: int
    average_price: Decimal | None
    status: str
    time: datetime
    expire_time: datetime | None
    cross_id: str | None
    block_type: BlockType | None = None
    cross_way: str | None = None


@dataclass(frozen=True)
class Cross:
    """A cross, with its two sides."""

    cross_id: str
    client_id: str
    rfq_id: str | None
    session: str | None
    firm: str
    symbol: str
    price: Decimal
    quantity: int
    state: Literal["pending", "activated", "cancelled"]
    time: datetime
    activation_time: datetime
    buy: Order
    sell: Order
    way: str = "crossing_order"
    guaranteed_quantity: int = 0


@dataclass(frozen=True)
class Rfq:
    """An RFQ, with who asked for it."""

    rfq_id: str
    time: datetime
    symbol: str
    quantity: int | None
    side: RfqSide | None
    firm: str
    session: str | None
    cross_id: str | None


@dataclass(frozen=True)
class TradeLeg:
    """One leg of a trade in a spread or a combination."""

    symbol: str
    side: Side
    price: Decimal
    quantity: int


@dataclass(frozen=True)
class Trade:
    """A trade as it stands, after any correction or bust."""

    trade_id: str
    time: datetime
    trade_date: date
    symbol: str
    price: Decimal
    quantity: int
    tas_offset: Decimal | None
    awaits_settlement: bool
    busted: bool
    aggressor: Side | None
    basis: str
    buy_order_id: str | None  # these four are None only for an implied side
    sell_order_id: str | None
    buy_firm: str | None
    sell_firm: str | None
    legs: list[TradeLeg]
    implied_side: Side | None = None
    implied_trade_ids: list[str] = field(default_factory=list)


class Level(NamedTuple):
    """One price in a book."""

    price: Decimal
    quantity: int


@dataclass(frozen=True)
class PriceRange:
    """Both ends are in it."""

    low: Decimal
    high: Decimal


@dataclass(frozen=True)
class Band:
    """The prices at which a future may trade until its interval, or a hold, ends."""

    low: Decimal
    high: Decimal
    on_hold: bool
    until: datetime


@dataclass(frozen=True)
class Book:
    """An instrument's real bids and offers, best first; its best implied ones; and its price controls."""

    symbol: str
    state: str
    bids: list[Level]
    offers: list[Level]
    last_price: Decimal | None
    implied_bid: Level | None = None
    implied_offer: Level | None = None
    anchor_price: Decimal | None = None
    reasonable_range: PriceRange | None = None
    band: Band | None = None


class Holding(NamedTuple):
    """What is held of one future or option. Below zero is short."""

    symbol: str
    quantity: int


@dataclass(frozen=True)
class Position:
    """What a firm holds of one product for one account, and what its working orders could add."""

    firm: str
    account: str | None
    root: str
    net_quantity: int
    contracts: list[Holding]
    working_buy_quantity: int
    working_sell_quantity: int
    max_order_quantity: int | None
    max_position: int | None


@dataclass(frozen=True)
class KillSwitch:
    """A firm's kill switch, and what setting it has just cancelled."""

    firm: str
    on: bool
    firm_known: bool
    cancelled_order_ids: list[str]
    cancelled_cross_ids: list[str]


@dataclass(frozen=True)
class Product:
    """A product in the catalogue."""

    root: str
    name: str
    venue: str
    group: str
    rulebook: str
    tick: Decimal
    reference_price: Decimal
    has_options: bool
    has_tas: bool
    ways_to_cross: list[str] = field(default_factory=list)
    guaranteed_percent: int | None = None
    block_minimum: int | None = None
    block_report_minutes: int | None = None
    implied: bool = False
    reasonability_limit: Decimal | None = None
    no_cancellation_range: Decimal | None = None
    interval_limit: Decimal | None = None
    interval_seconds: float | None = None
    interval_hold_seconds: float | None = None


@dataclass(frozen=True)
class Leg:
    """One leg of a spread or a combination."""

    symbol: str
    side: Side
    ratio: int


@dataclass(frozen=True)
class Instrument:
    """An instrument, and the state of its market."""

    symbol: str
    ice_symbol: str | None
    market_id: str
    root: str
    name: str
    kind: str
    legs: list[Leg]
    tick: Decimal
    state: str
    in_use: bool
    trade_date: date
    last_trading_day: date | None
    crossing_order: bool
    crossing_window_seconds: float | None
    last_price: Decimal | None
    settlement: Decimal | None
    previous_settlement: Decimal | None
    low_limit: Decimal | None
    high_limit: Decimal | None
    ways_to_cross: list[str] = field(default_factory=list)
    guaranteed_percent: int | None = None
    block_minimum: int | None = None
    block_report_minutes: int | None = None
    implied: bool = False
    reasonability_limit: Decimal | None = None
    no_cancellation_range: Decimal | None = None
    interval_limit: Decimal | None = None
    interval_seconds: float | None = None
    interval_hold_seconds: float | None = None
    strike_step: Decimal | None = None
    least_exposure_seconds: float | None = None
    most_exposure_seconds: float | None = None


@dataclass(frozen=True)
class Finding:
    """A breach of the conduct rules, or something to review."""

    finding_id: str
    time: datetime
    code: str
    kind: Literal["violation", "review"]
    refused: bool
    note: str
    text: str
    rule: str
    summary_fine: bool
    firm: str
    session: str | None
    trader: str | None
    symbol: str
    client_ids: list[str]
    order_ids: list[str] = field(default_factory=list)
    cross_ids: list[str] = field(default_factory=list)
    rule_text: str | None = None


@dataclass(frozen=True)
class Ending:
    """A connection that ended, or was refused."""

    wall_time: datetime
    peer: str
    client: str | None
    exchange: str | None
    version: str | None
    reason: str


@dataclass(frozen=True)
class SessionHours:
    """When a session may log on, whether it may now, and until when that holds."""

    times: str | None
    days: list[str] | None
    time_zone: str
    reset: str
    open: bool
    until: datetime | None


@dataclass(frozen=True)
class Session:
    """A FIX session, as the exchange sees it."""

    name: str
    client: str
    exchange: str
    version: str | None
    firm: str
    role: str
    state: str
    peer: str | None
    heartbeat_seconds: int | None
    next_in: int
    next_out: int
    needs_password: bool
    cancel_on_disconnect: bool
    last_disconnect: Ending | None
    application_version: str | None = None
    dialect: str = "default"
    port: PortName | None = None
    hours: SessionHours | None = None


@dataclass(frozen=True)
class Event:
    """One entry of the exchange's event stream."""

    number: int
    time: datetime
    type: str
    kind: str
    text: str
    symbol: str | None
    session: str | None
    firm: str | None
    client_id: str | None
    order_id: str | None
    cross_id: str | None
    trade_id: str | None
    rfq_id: str | None
    finding_id: str | None
    side: RfqSide | None
    price: Decimal | None
    quantity: int | None
    code: str | None
    block_type: BlockType | None = None
