"""The whole state of an exchange, and the few steps that every rule is made of."""

from __future__ import annotations

import heapq
from collections import deque
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

from .commands import Command, NewOrder
from .events import (
    CommandRefused,
    CrossChanged,
    Event,
    Execution,
    ExecutionKind,
    Finding,
    OrderRefused,
    TradeChange,
    Traded,
)
from .quick import maker
from .reference.settings import Settings
from .refusals import Refusal
from .state.order_index import OrderIndex
from .state.parties import Parties
from .state.positions import Positions
from .state.records import Cross, Market, Order, ProductDay, Trade

_make_execution, _make_traded = maker(Execution), maker(Traded)


class Due(IntEnum):
    """What a deadline is for, in the order that those due together are met."""

    SCHEDULE = 0
    EXPIRY = 1
    CROSS = 2
    HOLD = -1  # what is due with its end has the new band


@dataclass(slots=True)
class Counters:
    """The last number given out of each kind. They outlive a reset, so that no id repeats."""

    order: int = 0
    execution: int = 0
    trade: int = 0
    rfq: int = 0
    finding: int = 0
    sequence: int = 0


class Exchange:
    """Every rule is a function over this."""

    def __init__(self, settings: Settings, now_ns: int, counters: Counters) -> None:
        self.settings = settings
        self.now_ns = now_ns
        self.counters = counters
        self.index = OrderIndex(settings.history)
        self.days: dict[str, ProductDay] = {}  # by root, from a product's first use
        self.markets: dict[str, Market] = {}  # by symbol
        self.tradable: dict[str, Market] = {}  # by any name that was found good today
        self.combinations: dict[str, str] = {}  # symbols by market id, which alone cannot give them
        self.pending: dict[int, Cross] = {}  # by sequence
        self.parties = Parties()
        self.positions = Positions(settings.risk_limits)
        self.stop_firms(frozenset())
        self.maybe_crossed: set[Market] = set()  # spreads where three resting orders may have prices that meet
        self.trades: deque[Trade] = deque(maxlen=settings.history)
        self.findings: deque[Finding] = deque(maxlen=settings.history)
        # The key is a root, an order id, a cross's sequence or a symbol, by what is due.
        self.deadlines: list[tuple[int, Due, int | str]] = []
        self.events: list[Event] = []
        self.refills = 0  # of reserve orders, by the command or deadline in hand
        self.elected: deque[Order] = deque()  # stops that wait for the order in hand
        self.anchors: dict[Market, int | None] = {}  # from before the order in hand

    def stop_firms(self, firms: frozenset[str]) -> None:
        """Those whose kill switch is on."""
        self.stopped_firms = firms
        self.has_controls = bool(firms or self.settings.risk_limits or self.settings.price_controls)

    def add_market(self, market: Market) -> Market:
        instrument = market.instrument
        self.markets[instrument.symbol] = market
        market.day.markets.append(market)
        market.link()
        if instrument.kind == "combination":
            self.combinations[str(instrument.market_id)] = instrument.symbol
        return market

    def watch_spreads(self, market: Market) -> None:
        """For when orders may have come to rest that could not trade with an implied price then."""
        self.maybe_crossed.update(sources.spread for sources in market.implied_by.get("buy", ()))

    def set_deadline(self, deadline_ns: int, due: Due, key: int | str) -> None:
        heapq.heappush(self.deadlines, (deadline_ns, due, key))

    def next_sequence(self) -> int:
        self.counters.sequence += 1
        return self.counters.sequence

    def register(self, order: Order) -> None:
        """Gives an accepted order its id."""
        self.counters.order = order.id = self.counters.order + 1
        self.index.orders[order.id] = order
        if order.client_id:
            self.index.take_id(order, order.client_id)
        if order.expire_ns is not None:
            self.set_deadline(order.expire_ns, Due.EXPIRY, order.id)

    def rest(self, order: Order) -> None:
        """Puts an order, or its next slice, at the back of its level."""
        assert order.price_ticks is not None
        self.counters.sequence = order.sequence = self.counters.sequence + 1
        shown_lots = min(order.slice_lots, order.leaves_lots) if order.slice_lots else order.leaves_lots
        order.market.own[order.side].add(order, order.price_ticks, shown_lots)

    def report(self, kind: ExecutionKind, order: Order) -> Execution:
        counters = self.counters
        counters.execution += 1
        if self.positions.limited:  # every change to an order is reported
            self.positions.follow(order)
        execution = _make_execution(
            self.now_ns,
            kind,
            counters.execution,
            order.id,
            order.market.instrument,
            order.entry,
            order.client_id,
            order.status,
            order.lots,
            order.price_ticks,
            order.filled_lots,
            order.leaves_lots,
            order.notional_ticks,
        )
        if order.cross:
            execution.cross = order.cross.terms
        self.events.append(execution)
        return execution

    def announce(self, trade: Trade, kind: Literal["new"] | TradeChange, reports: list[Execution]) -> None:
        """Tells of a trade, once its parties have had their reports."""
        terms = trade.terms()
        for report in reports:
            report.trade = terms
        self.events.append(_make_traded(self.now_ns, terms, kind))

    def cancel(self, order: Order, reason: Refusal | None, expired: bool = False) -> Execution:
        order.market.remove(order)
        order.ending = self.now_ns, order.leaves_lots, reason
        order.leaves_lots = 0
        order.status = "expired" if expired else "cancelled"
        self.index.finish(order)
        execution = self.report("expired" if expired else "cancelled", order)
        execution.reason = reason
        return execution

    def end_window(self, cross: Cross, cancelled_for: Refusal | None = None) -> None:
        del self.pending[cross.sequence]
        self.parties.remove(cross)
        cross.buy.market.crosses.remove(cross)
        cross.state = "cancelled" if cancelled_for else "activated"
        self.events.append(CrossChanged(self.now_ns, cross.terms, cross.state))
        if cancelled_for:
            for side in cross.sides:
                self.cancel(side, cancelled_for)

    def clear(self, market: Market, reason: Refusal) -> None:
        """Cancels every order and pending cross in a market."""
        for cross in list(market.crosses):
            self.end_window(cross, reason)
        for order in market.orders():
            self.cancel(order, reason)

    def refuse_order(self, entry: NewOrder, refusal: Refusal) -> None:
        self._take_back_ids()
        self.index.note_answer(entry.owner, entry.client_id, self.now_ns)
        holder, namesake = self.index.find(entry.owner, entry.client_id, ""), None
        if isinstance(holder, Order) and holder.leaves_lots:
            namesake = self.report("new", holder)
            self.events.pop()
        else:
            self.counters.execution += 1
        self.events.append(OrderRefused(self.now_ns, self.counters.execution, entry, refusal, namesake))

    def refuse(self, command: Command, refusal: Refusal) -> None:
        self._take_back_ids()
        self.events.append(CommandRefused(self.now_ns, command, refusal))

    def _take_back_ids(self) -> None:
        """What was found against a request names the ids that it would have got."""
        for event in self.events:
            if type(event) is Finding:
                event.order_ids = tuple(each for each in event.order_ids if each <= self.counters.order)
                event.cross_ids = tuple(each for each in event.cross_ids if each <= self.counters.order)

    def trade(self, trade_id: int) -> Trade | None:
        index = trade_id - self.trades[0].id if self.trades else -1
        return self.trades[index] if 0 <= index < len(self.trades) else None
