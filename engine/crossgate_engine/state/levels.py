"""One side of an order book: price levels, each a queue in time order."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections import OrderedDict
from collections.abc import Iterator
from typing import Generic, Protocol, TypeVar


class _Shown(Protocol):
    shown_lots: int


OrderT = TypeVar("OrderT", bound=_Shown)


class Level(Generic[OrderT]):
    """The orders at one price, oldest first."""

    __slots__ = ("orders", "price_ticks", "shown_lots")

    def __init__(self, price_ticks: int) -> None:
        self.price_ticks = price_ticks
        self.shown_lots = 0
        self.orders: OrderedDict[OrderT, None] = OrderedDict()


class BookSide(Generic[OrderT]):
    """`sign` is 1 where a higher price is better, and -1 where a lower one is."""

    __slots__ = ("_ranks", "best", "levels", "sign")

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.levels: dict[int, Level[OrderT]] = {}
        self.best: Level[OrderT] | None = None
        self._ranks: list[int] = []  # price times sign, best last, where most changes happen

    def __iter__(self) -> Iterator[Level[OrderT]]:
        """Best first."""
        return (self.levels[rank * self.sign] for rank in reversed(self._ranks))

    def orders(self) -> list[OrderT]:
        return [order for level in self for order in level.orders]

    def best_within(self, limit_ticks: int | None) -> Level[OrderT] | None:
        """The best level, if its price is as good as the limit."""
        best = self.best
        if best is None or limit_ticks is None or (best.price_ticks - limit_ticks) * self.sign >= 0:
            return best
        return None

    def add(self, order: OrderT, price_ticks: int, shown_lots: int) -> None:
        level = self.levels.get(price_ticks)
        if level is None:
            level = self.levels[price_ticks] = Level(price_ticks)
            insort(self._ranks, price_ticks * self.sign)
            self.best = self.levels[self._ranks[-1] * self.sign]
        level.orders[order] = None
        level.shown_lots += shown_lots
        order.shown_lots = shown_lots

    def reduce(self, order: OrderT, price_ticks: int, lots: int) -> None:
        """Takes lots off what an order shows. With nothing left to show, it leaves."""
        level = self.levels[price_ticks]
        level.shown_lots -= lots
        order.shown_lots -= lots
        if order.shown_lots:
            return
        del level.orders[order]
        if not level.orders:
            del self.levels[price_ticks]
            del self._ranks[bisect_left(self._ranks, price_ticks * self.sign)]
            self.best = self.levels[self._ranks[-1] * self.sign] if self._ranks else None
