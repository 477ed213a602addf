"""The engine's records of orders, crosses, trades and markets, which all refer to each other."""

from __future__ import annotations

from collections import defaultdict, deque
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import final

from ..commands import NewOrder
from ..events import Band, Basis, CrossState, CrossTerms, Ending, MarketState, Notice, Status, TradeTerms
from ..quick import maker
from ..reference.instruments import OPPOSITE, Instrument, Side
from ..reference.products import Product
from ..reference.ticks import round_half_up
from ..reference.timetable import Step
from .levels import BookSide
from .statistics import ENDS_KEPT, Statistics

_make_terms = maker(TradeTerms)
_OPEN_TO_CLOSED = ("open", "pre-open", "halted", "closed")


@final
@dataclass(slots=True, eq=False)
class Order:
    """An order as it stands, live or finished."""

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
    first_placed_ns: int = 0  # when it was entered, once `placed_ns` has moved on
    elected_ns: int = 0
    earlier_accounts: list[tuple[int, str]] | None = None  # each after the last trade id before a replace changed it
    ending: Ending | None = None  # of one that was cancelled or expired

    @property
    def submitted_ns(self) -> int:
        return self.first_placed_ns or self.placed_ns

    @property
    def pending_cross(self) -> Cross | None:
        """Once its cross has activated, what is left of a side is an order like any other."""
        return self.cross if self.cross and self.cross.state == "pending" else None

    def account_in(self, trade: Trade) -> str:
        """A fill stays with the account that the order had at the time."""
        earlier = (account for last_id, account in self.earlier_accounts or () if trade.id <= last_id)
        return next(earlier, self.entry.account)


@dataclass(eq=False)
class Cross:
    """A buy and a sell that came as one request."""

    client_id: str
    buy: Order
    sell: Order
    price_ticks: int
    sequence: int
    rfq_id: int
    day: date
    activates_ns: int
    state: CrossState = "pending"
    way: str = "crossing_order"  # its module in crossing/ways
    lots: int = 0  # as it came; format 1 has only its sides', which could not change then
    eligible_lots: int = 0
    guaranteed_lots: int = 0

    @property
    def sides(self) -> list[Order]:
        """In the order that they were sent."""
        return sorted((self.buy, self.sell), key=lambda order: order.id)

    @cached_property
    def terms(self) -> CrossTerms:
        buy, sell = self.buy, self.sell
        sides = buy.market.instrument, buy.id, sell.id, buy.entry, sell.entry, self.lots or buy.lots
        rest = self.price_ticks, self.rfq_id, self.activates_ns, self.way, self.eligible_lots, self.guaranteed_lots
        return CrossTerms(self.client_id, *sides, *rest)


@dataclass(slots=True, eq=False)
class Trade:
    """A trade as it stands, after any bust, correction or final price."""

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
    implied_ids: tuple[int, ...] = ()  # as in TradeTerms
    anchor_ticks: int | None = None  # before the order that made it, where there are price controls

    @property
    def orders(self) -> list[Order]:
        """The buy and the sell, but for an implied side."""
        return [order for order in (self.buy, self.sell) if order.id > 0]

    @property
    def booked_ticks(self) -> int:
        """The price that its parties were last told."""
        return self.price_ticks if self.final_ticks is None else self.final_ticks

    def terms(self) -> TradeTerms:
        buy, sell = self.buy, self.sell
        latest = (self._latest(self.buy_exec_id), self._latest(self.sell_exec_id)) if self.corrections else (0, 0)
        return _make_terms(
            self.id,
            self.time_ns,
            self.day,
            self.market.instrument,
            self.price_ticks,
            self.booked_ticks,
            self.lots,
            self.leg_ticks,
            self.aggressor,
            self.basis,
            self.implied_ids,
            (buy.id, buy.entry, buy.client_id, buy.cross.terms if buy.cross else None, self.buy_exec_id, latest[0]),
            (
                sell.id,
                sell.entry,
                sell.client_id,
                sell.cross.terms if sell.cross else None,
                self.sell_exec_id,
                latest[1],
            ),
        )

    def _latest(self, first: int) -> int:
        # A TAS spread's final prices are reported on its legs alone.
        reports = (first, first + 1) if self.leg_ticks else (first,)
        return max((self.corrections or {}).get(each, 0) for each in reports)


@dataclass(slots=True, eq=False)
class ProductDay:
    """Where a product stands in its schedule."""

    product: Product
    date: date
    phase: MarketState = "open"
    window_ns: tuple[int, int] = (0, 0)  # the settlement window
    window_ended: bool = False
    stopped: frozenset[str] = frozenset()  # "futures" and "options", once today's hour for expiring ones has passed
    override: MarketState | None = None  # the operator's, for the whole product
    steps: tuple[Step, ...] = ()  # from today's open to tomorrow's start, once they have been worked out
    markets: list[Market] = field(default_factory=list)
    shared: list[Market] = field(default_factory=list)  # other products' strategies that have a leg in this one
    expired: dict[str, Market] = field(default_factory=dict)  # by symbol: those that no later day can change
    taken_ids: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))  # by owner

    def put_expired_aside(self) -> None:
        for market in self.markets:
            if market.instrument.has_expired(self.date) and not (
                market.tas_trades or market.crosses or market.orders()
            ):
                self.expired[market.instrument.symbol] = market
                market.unlink()
        self.markets = [market for market in self.markets if market.instrument.symbol not in self.expired]


@dataclass(frozen=True, slots=True)
class Sources:
    """Two books whose best prices, each times its sign, add up to an implied price in a third."""

    one: BookSide[Order]
    one_sign: int
    other: BookSide[Order]
    other_sign: int
    markets: tuple[Market, Market]
    spread: Market  # whichever of the three it is


class Market:
    """One instrument's book, prices and state."""

    def __init__(self, instrument: Instrument, day: ProductDay, legs: tuple[Market, ...]) -> None:
        self.instrument = instrument
        self.day = day
        self.legs = legs  # for a TAS outright, its future
        self.tick = instrument.tick
        self.method = instrument.method
        self.is_tas = instrument.is_tas
        self.pro_rata_exponent = instrument.pro_rata_exponent
        self.override: MarketState | None = None
        self.other_days = list(dict.fromkeys(leg.day for leg in legs if leg.day.product is not day.product))
        self.state = self.due_state
        self.bids: BookSide[Order] = BookSide(1)
        self.offers: BookSide[Order] = BookSide(-1)
        self.own: dict[Side, BookSide[Order]] = {"buy": self.bids, "sell": self.offers}
        self.opposite: dict[Side, BookSide[Order]] = {"buy": self.offers, "sell": self.bids}
        # The stop that the next move would elect is the best.
        self.stops: dict[Side, BookSide[Order]] = {"buy": BookSide(-1), "sell": BookSide(1)}
        self.implied_by: dict[Side, list[Sources]] = {}  # what implies its bids and its offers; or neither key
        self.crosses: list[Cross] = []  # pending
        self.notices: dict[str, list[Notice]] = {}  # by firm, where a firm must announce its crosses
        self.recent: deque[Trade] = deque(maxlen=ENDS_KEPT)
        self.statistics = Statistics()
        self.settlements: dict[date, int] = {}
        self.window_volume: dict[date, tuple[int, int]] = {}  # lots and notional ticks
        self.tas_trades: dict[date, list[Trade]] = {}
        self.limits: tuple[int, int] | None = None
        self.band: Band | None = None  # the latest, which may have ended
        # What buying a lot of it buys of each outright, and of each product in all.
        weights = [leg.weight for leg in instrument.legs] or [1]
        self.outrights = list(zip(legs or (self,), weights, strict=True))
        net: defaultdict[Product, int] = defaultdict(int)
        for outright, weight in self.outrights:
            net[outright.day.product] += weight * outright.instrument.direction
        self.net_lots = [(product, lots) for product, lots in net.items() if lots]

    def link(self) -> None:
        """Ties a market that is put into use to its legs' products, and to the prices that its legs imply."""
        for day in self.other_days:
            day.shared.append(self)
        for market in (self, *self.legs):
            for side, sources in self.implying(market).items():
                market.implied_by.setdefault(side, []).extend(sources)

    def implying(self, market: Market) -> dict[Side, list[Sources]]:
        """What a calendar spread adds to the `implied_by` of itself, or of one of its legs."""
        if self.instrument.kind != "spread" or not self.day.product.implied:
            return {}
        weights = dict([(self, -1), *self.outrights])  # the three prices, each times its weight, add up to nothing
        signs = {each: -weights[market] * weight for each, weight in weights.items() if each is not market}
        (one, one_sign), (other, other_sign) = signs.items()
        implied_by = {}
        for side in OPPOSITE:
            its, others = (each.own[side] if sign > 0 else each.opposite[side] for each, sign in signs.items())
            implied_by[side] = [Sources(its, one_sign, others, other_sign, (one, other), self)]
        return implied_by

    def unlink(self) -> None:
        for day in self.other_days:
            day.shared.remove(self)
        for leg in self.legs:
            for its in leg.implied_by.values():
                its[:] = [sources for sources in its if sources.spread is not self]

    @property
    def due_state(self) -> MarketState:
        """By its timetable and the operator's word. A spread between products is open only while all of them are."""
        if self.has_stopped:
            return "closed"
        own = self.override or self.day.override or self.day.phase
        return max((own, *(day.override or day.phase for day in self.other_days)), key=_OPEN_TO_CLOSED.index)

    @property
    def today(self) -> date:
        return self.day.date

    @property
    def has_stopped(self) -> bool:
        """Whether this is its last day, or a leg's, and the hour for that has passed."""
        if not (self.day.stopped or self.other_days):
            return False
        if self.legs:
            return any(leg.has_stopped for leg in self.legs)
        is_due = ("options" if self.instrument.kind == "option" else "futures") in self.day.stopped
        return is_due and self.instrument.last_trading_day == self.day.date

    @property
    def last_trade(self) -> Trade | None:
        return next((trade for trade in reversed(self.recent) if not trade.busted), None)

    def end_day(self) -> None:
        if prices := {each.id: each.price_ticks for each in self.recent if each.day == self.today and not each.busted}:
            self.statistics.closing_prices = prices

    def settlement_before(self, day: date) -> int | None:
        earlier = max((settled for settled in self.settlements if settled < day), default=None)
        return None if earlier is None else self.settlements[earlier]

    @property
    def mark_ticks(self) -> int | None:
        """The last trade's price, else the previous settlement."""
        last = self.last_trade
        return last.price_ticks if last else self.settlement_before(self.day.date)

    @property
    def anchor_ticks(self) -> int | None:
        """Today's last trade; else the previous settlement, unless a trade is newer (assumed)."""
        last, today = self.last_trade, self.day.date
        if last and last.day == today:
            return last.price_ticks
        if self.instrument.legs:  # it has no settlement of its own
            settled = self.of_legs([leg.settlement_before(today) for leg in self.legs])
            of_legs = self.of_legs([leg.anchor_ticks for leg in self.legs]) if settled is None else settled
            return last.price_ticks if last and of_legs is None else of_legs
        if last and not any(last.day <= settled < today for settled in self.settlements):
            return last.price_ticks
        return self.settlement_before(today)

    def of_legs(self, prices: list[int | None]) -> int | None:
        """None unless every leg has a price."""
        return None if None in prices else self.instrument.price_of_legs(ticks or 0 for ticks in prices)

    def limits_on(self, day: date) -> tuple[int, int] | None:
        product, previous = self.instrument.product, self.settlement_before(day)
        if self.instrument.kind != "future" or product.daily_limit_ticks is None or previous is None:
            return None
        if not product.limit_in_notice and product.in_notice(self.instrument.months[0], day):
            return None
        return previous - product.daily_limit_ticks, previous + product.daily_limit_ticks

    def add_window_volume(self, day: date, lots: int, price_ticks: int) -> None:
        total_lots, notional_ticks = self.window_volume.get(day, (0, 0))
        self.window_volume[day] = total_lots + lots, notional_ticks + lots * price_ticks

    def window_price(self, day: date) -> int | None:
        """The volume-weighted price of the settlement window's trades, to the nearest tick."""
        lots, notional_ticks = self.window_volume.get(day, (0, 0))
        return round_half_up(notional_ticks, lots) if lots else None

    def orders(self) -> list[Order]:
        """Resting orders and waiting stops, oldest first."""
        sides = (self.bids, self.offers, *self.stops.values())
        orders = [order for side in sides if side.best for order in side.orders()]
        orders.sort(key=lambda order: order.id)
        return orders

    def reduce(self, order: Order, lots: int) -> None:
        if order.stop_ticks is not None:
            self.stops[order.side].reduce(order, order.stop_ticks, lots)
        elif order.price_ticks is not None:
            self.own[order.side].reduce(order, order.price_ticks, lots)

    def remove(self, order: Order) -> None:
        if order.shown_lots:
            self.reduce(order, order.shown_lots)
