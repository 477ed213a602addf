"""What each input changes in a market's data. It is worked out once for all who watch that market in the same way."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import islice
from typing import TypeVar

from crossgate_engine.commands import BlockType
from crossgate_engine.engine import Engine
from crossgate_engine.events import Event, Execution, Settled, StopElected, Traded, TradeTerms
from crossgate_engine.reference.instruments import Instrument, Side
from crossgate_engine.views import BookSideView, MarketView

from .versions import TradeKind

K = TypeVar("K")
BID, OFFER, TRADE, SETTLEMENT = "0", "1", "2", "6"  # MDEntryType(269)
_OPEN, _CLOSE, _HIGH, _LOW, VOLUME = "4", "5", "7", "8", "B"
STATISTICS = frozenset((_OPEN, _CLOSE, _HIGH, _LOW, VOLUME))
NEW, CHANGE, DELETE = "0", "1", "2"  # MDUpdateAction(279)
_TRADE_ACTIONS: dict[TradeKind, str | None] = {"new": NEW, "corrected": CHANGE, "busted": DELETE}
_TRADE_ACTIONS["final-price"] = None  # not published
_BOOK_SIDES: dict[str, Side] = {BID: "buy", OFFER: "sell"}


@dataclass(frozen=True, slots=True, eq=False)
class Kind:
    """All that an entry says, but for its price, its size and its trade."""

    action: str | None  # None in a snapshot
    type: str
    is_implied: bool = False
    block_type: BlockType | None = None
    day: date | None = None  # of a settlement


_kind = lru_cache(1000)(Kind)  # one object for each, which is quick to look up
Item = tuple[Kind, int, int, TradeTerms | None]  # with the price and the lots, or twice a statistic
# What one input did in one market: the prices whose levels may have changed, or None for any; and its news.
Activity = tuple[set[int] | None, list[Item]]


def activity_of(events: list[Event]) -> dict[str, Activity]:
    """By symbol."""
    activity: dict[str, tuple[set[int], list[Item]]] = {}
    for event in events:
        if type(event) is Execution or type(event) is StopElected:
            symbol = event.instrument.symbol
            prices, _ = activity.get(symbol) or activity.setdefault(symbol, (set(), []))
            prices.add(event.price_ticks or 0)
            if type(event) is Execution and event.kind == "replaced":
                prices.add(event.last_ticks)
        elif type(event) is Traded and (action := _TRADE_ACTIONS[event.kind]):
            activity.setdefault(event.trade.instrument.symbol, (set(), []))[1].append(_trade(action, event.trade))
        elif type(event) is Settled:
            item = _kind(NEW, SETTLEMENT, day=event.day), event.price_ticks, 0, None
            activity.setdefault(event.instrument.symbol, (set(), []))[1].append(item)
    return activity  # type: ignore[return-value]


class Feed:
    """Some types of entry in one market, to some depth, as its subscribers were last told them."""

    def __init__(self, engine: Engine, instrument: Instrument, types: frozenset[str], depth: int) -> None:
        """A `depth` of 0 is all of the book. It has told nothing until `changes` is first called."""
        self._engine, self._instrument, self._types, self._depth = engine, instrument, types, depth
        self.has_statistics = not STATISTICS.isdisjoint(types)
        self.has_implied = instrument.product.implied
        self.symbol, self.subscribers = instrument.symbol, 0
        self._sides = [
            (side, dict[int, int](), _kind(NEW, kind), _kind(CHANGE, kind), _kind(DELETE, kind))
            for kind, side in _BOOK_SIDES.items()
            if kind in types
        ]
        self._implied: dict[tuple[str, int], int] = {}
        self._statistics: dict[str, int] = {}

    def snapshot(self, blocks: Iterable[Item] = ()) -> list[Item]:
        market, items = self._engine.view(self._instrument), list[Item]()
        for side, _, new, _, _ in self._sides:
            levels = islice(market.own[side], self._depth or None)
            items += [(_kind(None, new.type), level.price_ticks, level.shown_lots, None) for level in levels]
        items += [(_kind(None, kind, True), price, lots, None) for (kind, price), lots in self._implied_now().items()]
        if TRADE in self._types and (last := market.last_trade):
            items.append(_trade(None, last.terms()))
        items += blocks
        if SETTLEMENT in self._types and market.settlements:
            day, price_ticks = max(market.settlements.items())
            items.append((_kind(None, SETTLEMENT, day=day), price_ticks, 0, None))
        return items + [(_kind(None, kind), value, value, None) for kind, value in self._statistics_now(market).items()]

    def changes(self, prices: set[int] | None, news: list[Item]) -> list[Item]:
        """Deletes go before the other levels, so that a client's book is never crossed or too deep on the way."""
        market = self._engine.view(self._instrument)
        items = [each for each in news if each[0].type in self._types] if news else []
        others: list[Item] = []
        for side, shown, new, change, delete in self._sides:
            book = market.own[side]
            if self._depth or prices is None:
                if prices is not None and not _reaches(prices, book, shown, self._depth):
                    continue
                levels = {level.price_ticks: level for level in islice(book, self._depth or None)}
                touched = shown.keys() | levels.keys()
            else:
                levels, touched = book.levels, prices  # type: ignore[assignment]
            for price in sorted(touched, reverse=book.sign > 0) if len(touched) > 1 else touched:
                if price in levels:
                    if (lots := levels[price].shown_lots) != (before := shown.get(price)):
                        shown[price] = lots
                        others.append((change if before else new, price, lots, None))
                elif price in shown:
                    del shown[price]
                    items.append((delete, price, 0, None))
        if self.has_implied:
            was, self._implied = self._implied, self._implied_now()
            for (kind, price), action, lots in _differences(was, self._implied):
                item = _kind(action, kind, True), price, 0 if action == DELETE else lots, None
                (items if action == DELETE else others).append(item)
        if self.has_statistics:
            earlier, self._statistics = self._statistics, self._statistics_now(market)
            for kind, action, value in _differences(earlier, self._statistics):
                others.append((_kind(action, kind), value, value, None))
        return items + others if items else others

    def _implied_now(self) -> dict[tuple[str, int], int]:
        """Lots by entry type and price."""
        best = self._engine.implied_level
        levels = {kind: best(self._instrument, side) for kind, side in _BOOK_SIDES.items() if kind in self._types}
        return {(kind, level[0]): level[1] for kind, level in levels.items() if level}

    def _statistics_now(self, market: MarketView) -> dict[str, int]:
        """By entry type: a price, or lots."""
        if not self.has_statistics:
            return {}
        day = market.statistics
        values = {_OPEN: day.open_ticks, _CLOSE: day.close_ticks, _HIGH: day.high_ticks, _LOW: day.low_ticks}
        values[VOLUME] = day.volume_lots or None
        return {kind: value for kind, value in values.items() if kind in self._types and value is not None}


def _reaches(prices: set[int], book: BookSideView, shown: dict[int, int], depth: int) -> bool:
    """Whether a change at these prices can alter the best `depth` levels."""
    if not prices.isdisjoint(shown):
        return True
    others = [price for price in prices if price in book.levels]
    if not others or len(shown) < depth:
        return bool(others)
    return max(others) > min(shown) if book.sign > 0 else min(others) < max(shown)


def _differences(before: dict[K, int], after: dict[K, int]) -> list[tuple[K, str, int]]:
    """Each with its action, and its value now or else its last."""
    return [
        (key, DELETE if key not in after else CHANGE if key in before else NEW, value)
        for key, value in (before | after).items()
        if before.get(key) != after.get(key)
    ]


def _trade(action: str | None, trade: TradeTerms) -> Item:
    return _kind(action, TRADE, False, trade.block_type), trade.price_ticks, trade.lots, trade
