"""The requests that a load session sends, without end. Each is its MsgType and its fields, but for TransactTime."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import count, cycle

from crossgate.fix import msg_types
from crossgate.fix.formats import to_wire

from .plan import Plan

Request = tuple[str, str]
DESK_BOOKS, DESK_PRICES = 3, 30
_REST, _TAKE, _CANCEL = 0.45, 0.05, 0.30  # a desk's shares of its requests; the other 20% replace
_MOST_LOTS = 50
_BUY, _SELL = "1", "2"


def requests(plan: Plan, symbols: list[str], id_prefix: str, seed: str) -> Iterator[Request]:
    ids = (f"{id_prefix}{number}" for number in count(1))
    if plan.pattern == "desk":
        return _Desk(plan, symbols, ids, random.Random(seed)).requests()
    # To trade, each buy is followed by a sell of the same size.
    terms = [
        _terms(_instrument(symbols[0], side), lots, plan.price)
        for lots in range(1, _MOST_LOTS + 1)
        for side in ((_BUY, _SELL) if plan.pattern == "trade" else (_BUY,))
    ]
    return ((msg_types.NewOrderSingle, f"11={each}\x01{its}") for each, its in zip(ids, cycle(terms)))


def _instrument(symbol: str, side: str) -> str:
    return f"55={to_wire(symbol)}\x0154={side}\x01"


def _terms(instrument: str, lots: int, price: str) -> str:
    return f"1=LOAD\x0121=1\x01{instrument}38={lots}\x0140=2\x0144={price}\x0159=0\x01"


class _Side:
    """The desk's own orders on one side of one book."""

    opposite: "_Side"

    def __init__(self, symbol: str, side: str, plan: Plan) -> None:
        self.instrument = _instrument(symbol, side)
        step = Decimal(plan.tick) * (-1 if side == _BUY else 1)
        self.prices = [f"{Decimal(plan.price) + step * away:f}" for away in range(1, DESK_PRICES + 1)]  # best first
        self.queues: list[dict[_Order, None]] = [{} for _ in self.prices]


@dataclass(slots=True, eq=False)
class _Order:
    id: str
    side: _Side
    level: int
    lots: int
    filled_lots: int = 0


class _Desk:
    """It matches its own orders as an exchange would, so it knows which are live without waiting for reports."""

    def __init__(self, plan: Plan, symbols: list[str], ids: Iterator[str], chance: random.Random) -> None:
        self._ids, self._random = ids, chance.random
        self._sides: list[_Side] = []
        self._orders: list[_Order] = []  # a filled one stays until it is picked
        for symbol in symbols:
            bids, offers = _Side(symbol, _BUY, plan), _Side(symbol, _SELL, plan)
            bids.opposite, offers.opposite = offers, bids
            self._sides += bids, offers

    def requests(self) -> Iterator[Request]:
        while True:
            draw = self._random()
            if draw < _REST:
                yield self._rest()
            elif draw < _REST + _TAKE:
                yield self._take() or self._rest()
            elif order := self._pick():
                yield self._cancel(order) if draw < _REST + _TAKE + _CANCEL else self._replace(order)
            else:
                yield self._rest()

    def _below(self, limit: int) -> int:
        return int(self._random() * limit)  # a quarter of the cost of `randrange`

    def _rest(self) -> Request:
        side, level = self._sides[self._below(len(self._sides))], self._below(DESK_PRICES)
        order = _Order(next(self._ids), side, level, 1 + self._below(_MOST_LOTS))
        side.queues[level][order] = None
        self._orders.append(order)
        return msg_types.NewOrderSingle, f"11={order.id}\x01{_terms(side.instrument, order.lots, side.prices[level])}"

    def _take(self) -> Request | None:
        """An order that fills at once, at as many prices as it needs."""
        side, wanted_lots = self._sides[self._below(len(self._sides))], 1 + self._below(2 * _MOST_LOTS)
        lots, price = 0, ""
        for its_price, queue in zip(side.prices, side.queues, strict=True):
            while queue and lots < wanted_lots:
                first, price = next(iter(queue)), its_price
                share = min(first.lots - first.filled_lots, wanted_lots - lots)
                first.filled_lots += share
                lots += share
                if first.filled_lots == first.lots:
                    del queue[first]
        if not lots:
            return None
        return msg_types.NewOrderSingle, f"11={next(self._ids)}\x01{_terms(side.opposite.instrument, lots, price)}"

    def _pick(self) -> _Order | None:
        """Takes a live order out of the list."""
        orders = self._orders
        while orders:
            index = self._below(len(orders))
            orders[index], orders[-1] = orders[-1], orders[index]
            if (order := orders.pop()).filled_lots < order.lots:
                return order
        return None

    def _cancel(self, order: _Order) -> Request:
        del order.side.queues[order.level][order]
        fields = f"11={next(self._ids)}\x0141={order.id}\x01{order.side.instrument}38={order.lots}\x01"
        return msg_types.OrderCancelRequest, fields

    def _replace(self, order: _Order) -> Request:
        side, original_id, level = order.side, order.id, self._below(DESK_PRICES)
        lots = order.filled_lots + 1 + self._below(_MOST_LOTS)
        if level != order.level or lots > order.lots:  # which costs it its place
            del side.queues[order.level][order]
            side.queues[level][order] = None
        order.id, order.level, order.lots = next(self._ids), level, lots
        self._orders.append(order)
        fields = f"11={order.id}\x0141={original_id}\x01{_terms(side.instrument, lots, side.prices[level])}"
        return msg_types.OrderCancelReplaceRequest, fields
