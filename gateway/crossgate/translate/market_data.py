"""Market data: snapshots by price level, and the changes that each input causes."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from itertools import islice

from crossgate.fix.dictionary.model import Values
from crossgate.fix.message import Message, reply_route
from crossgate_engine.events import Event, Execution, Settled, StopElected, Traded, TradeTerms
from crossgate_engine.reference.instruments import Instrument
from crossgate_engine.reference.ticks import Tick
from crossgate_engine.refusals import Refusal, quote
from crossgate_engine.views import BookSideView, MarketView

from . import naming
from .dialect import Dialect
from .participant import Participant, Venue
from .reports import transact_time
from .subscriptions import Subscriptions

_BID, _OFFER, _TRADE, _SETTLEMENT = "0", "1", "2", "6"  # MDEntryType(269)
_NEW, _CHANGE, _DELETE = "0", "1", "2"  # MDUpdateAction(279)
_TRADE_ACTIONS = {"new": _NEW, "corrected": _CHANGE, "busted": _DELETE}
_UNKNOWN_SYMBOL, _REASONS = "0", {"DUPLICATE_ID": "1", "TOO_MANY_REQUESTS": "2"}  # MDReqRejReason(281)

Entry = dict[int, str | int | None]


@dataclass(eq=False)
class _Watch:
    """One instrument of a request, and the levels that the client was last shown."""

    instrument: Instrument
    named: dict[int, str]
    tick: Tick  # the session's
    shown: dict[str, dict[int, int]] = field(default_factory=dict)  # by entry type: lots by price


@dataclass(eq=False)
class _Request:
    types: frozenset[str]
    depth: int  # 0: all
    incremental: bool
    route: str
    watches: dict[str, _Watch]  # by symbol


@dataclass
class _Activity:
    """What one input did in one market."""

    prices: set[int] | None = field(default_factory=set)  # the levels that may have changed; None for any
    news: list[tuple[Entry, int]] = field(default_factory=list)  # trades and settlements, each with its price


class MarketData:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self.subscriptions: Subscriptions[_Request] = Subscriptions()

    def request(self, sender: Participant, message: Message) -> None:
        request_id, kind = message.fields[262], message.fields.get(263, "0")
        request: _Request | tuple[str | None, Refusal]
        if kind == "2":
            # FIX has no acknowledgement for this, and every request gets an answer: a last snapshot.
            unknown = None, Refusal("UNKNOWN_REQUEST", f"No subscription {quote(request_id)} is in force.")
            request = self.subscriptions.remove(sender, request_id) or unknown
        else:
            request = self._read(sender.dialect, message)
        if (
            kind == "1"
            and isinstance(request, _Request)
            and (refusal := self.subscriptions.add(sender, request_id, request))
        ):
            request = _REASONS[refusal.code], refusal
        if isinstance(request, tuple):
            sender.refuse("Y", {262: request_id, 281: request[0]}, request[1])
            return
        for watch in request.watches.values():
            self._send_snapshot(sender, request_id, request, watch)

    def _read(self, dialect: Dialect, message: Message) -> _Request | tuple[str | None, Refusal]:
        fields, types = message.fields, frozenset(entry.fields.get(269, "") for entry in message.entries(267))
        if (depth := int(fields.get(264, 0))) < 0:
            return "5", Refusal("UNSUPPORTED", "MarketDepth(264) is a number of levels, or 0 for all.")
        if fields.get(266) == "N":
            return "7", Refusal("UNSUPPORTED", "The book is shown by price level only; send AggregatedBook(266) Y.")
        if not types or types - {_BID, _OFFER, _TRADE, _SETTLEMENT}:
            return "8", Refusal(
                "UNSUPPORTED", "MDEntryType(269) may be 0 (bid), 1 (offer), 2 (trade) or 6 (settlement)."
            )
        watches = {}
        for given in naming.instruments_in(dialect, message) or [{}]:
            market = naming.look_up(self._venue, dialect, given)
            if isinstance(market, Refusal):
                return _UNKNOWN_SYMBOL, market
            instrument = market.instrument
            named, tick = naming.as_given(dialect, given, instrument), dialect.names.tick(instrument.product)
            watches[instrument.symbol] = _Watch(instrument, named, tick)
        return _Request(types, depth, fields.get(265) == "1", reply_route(fields), watches)

    def _send_snapshot(self, receiver: Participant, request_id: str, request: _Request, watch: _Watch) -> None:
        market = self._venue.engine.view(watch.instrument)
        watch.shown = {kind: _levels(side, request.depth) for kind, side in _sides(market, request)}
        entries: list[Entry] = [
            {269: kind, 270: watch.tick.format(price), 271: lots}
            for kind, levels in watch.shown.items()
            for price, lots in levels.items()
        ]
        if _TRADE in request.types and (last := market.last_trade):
            entries.append(_trade_entry(last.terms()) | {270: watch.tick.format(last.price_ticks)})
        if _SETTLEMENT in request.types and market.settlements:
            day, price_ticks = max(market.settlements.items())
            entries.append(_settlement_entry(day) | {270: watch.tick.format(price_ticks)})
        values: Values = {**watch.named, 262: request_id, 779: transact_time(self._venue.now_ns), 268: entries}
        receiver.tell("W", values, request.route)

    def publish(self, events: list[Event]) -> None:
        self._send_changes(_activity(events))

    def start_again(self) -> None:
        """Tells subscribers what a reset has done to their books."""
        self._send_changes({symbol: _Activity(None) for _, _, each in self.subscriptions for symbol in each.watches})

    def _send_changes(self, activity: dict[str, _Activity]) -> None:
        for receiver, request_id, request in self.subscriptions:
            entries: list[Values] = []
            for symbol, done in activity.items():
                if watch := request.watches.get(symbol):
                    changes = [
                        entry | {270: watch.tick.format(price)}
                        for entry, price in done.news
                        if entry[269] in request.types
                    ]
                    changes += self._level_changes(request, watch, done.prices)
                    if request.incremental:
                        entries += [{**watch.named, **change} for change in changes]
                    elif changes:
                        self._send_snapshot(receiver, request_id, request, watch)
            if entries:
                receiver.tell("X", {262: request_id, 268: entries}, request.route)

    def _level_changes(self, request: _Request, watch: _Watch, prices: set[int] | None) -> list[Entry]:
        market = self._venue.engine.view(watch.instrument)
        changes: list[Entry] = []
        for kind, side in _sides(market, request):
            shown = watch.shown[kind]
            if request.depth or prices is None:
                now = _levels(side, request.depth)
                candidates: Iterable[int] = shown.keys() | now.keys()
            else:
                now, candidates = (
                    {price: side.levels[price].shown_lots for price in prices & side.levels.keys()},
                    prices,
                )
            for price in sorted(candidates, reverse=side.sign > 0):
                before, after = shown.pop(price, None), now.get(price)
                if after:
                    shown[price] = after
                if before != after:
                    action = _DELETE if after is None else _NEW if before is None else _CHANGE
                    changes.append({279: action, 269: kind, 270: watch.tick.format(price), 271: after or 0})
        # Deletes go first, so that a client's book is never crossed or too deep on the way.
        return sorted(changes, key=lambda change: change[279] != _DELETE)


def _sides(market: MarketView, request: _Request) -> list[tuple[str, BookSideView]]:
    return [(kind, side) for kind, side in ((_BID, market.bids), (_OFFER, market.offers)) if kind in request.types]


def _levels(side: BookSideView, depth: int) -> dict[int, int]:
    return {level.price_ticks: level.shown_lots for level in islice(side, depth or None)}


def _activity(events: list[Event]) -> dict[str, _Activity]:
    activity: defaultdict[str, _Activity] = defaultdict(_Activity)
    for event in events:
        if isinstance(event, Execution | StopElected):
            prices = activity[event.instrument.symbol].prices
            assert prices is not None
            prices.add(event.price_ticks or 0)
            if isinstance(event, Execution) and event.kind == "replaced":
                prices.add(event.last_ticks)
        elif isinstance(event, Traded) and event.kind in _TRADE_ACTIONS:
            entry = _trade_entry(event.trade) | {279: _TRADE_ACTIONS[event.kind]}
            activity[event.trade.instrument.symbol].news.append((entry, event.trade.price_ticks))
        elif isinstance(event, Settled):
            entry = _settlement_entry(event.day) | {279: _NEW}
            activity[event.instrument.symbol].news.append((entry, event.price_ticks))
    return activity


def _trade_entry(trade: TradeTerms) -> Entry:
    day, time = transact_time(trade.time_ns).split("-")
    return {269: _TRADE, 278: trade.id, 271: trade.lots, 272: day, 273: time}


def _settlement_entry(day: date) -> Entry:
    return {269: _SETTLEMENT, 272: f"{day:%Y%m%d}"}
