"""Market data: answers requests for it, and tells subscribers what each input has changed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from crossgate.fix import msg_types, tags
from crossgate.fix.dictionary.model import Values
from crossgate.fix.message import Message, reply_route
from crossgate_engine.events import Event, Execution, MarketStateChanged, Settled
from crossgate_engine.refusals import Code, Refusal

from . import feeds, naming, unserved
from .entries import Increments, Watch
from .feeds import Activity, Feed, Item
from .participant import Participant, Venue
from .reports import transact_time
from .subscriptions import SUBSCRIBE, UNSUBSCRIBE, Subscriptions
from .versions import IMPLIED_PRICE

_SERVED = feeds.STATISTICS | {feeds.BID, feeds.OFFER, feeds.TRADE, feeds.SETTLEMENT}
_INCREMENTAL = "1"  # MDUpdateType(265)
_UNKNOWN_SYMBOL, _BAD_DEPTH, _BAD_AGGREGATION, _BAD_ENTRY_TYPE = "0", "5", "7", "8"  # MDReqRejReason(281)
_REASONS: dict[Code, str] = {"DUPLICATE_ID": "1", "TOO_MANY_REQUESTS": "2"}
_MOST_AUDIENCES = 10_000

Update = tuple[Participant, str, str]  # a message that is written and not yet sent: to whom, its type and its body


@dataclass(eq=False)
class _Request:
    """What a MarketDataRequest asks for."""

    receiver: Participant
    id: str
    types: frozenset[str]
    depth: int  # 0: all
    route: str
    watches: dict[str, Watch]  # by symbol
    increments: Increments | None  # None for a snapshot at each change


class MarketData:
    """Answers MarketDataRequests, and keeps subscribers up to date."""

    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self.subscriptions: Subscriptions[_Request] = Subscriptions()
        self.feeds: dict[tuple[str, frozenset[str], int], Feed] = {}  # by symbol, types and depth
        self._audiences: dict[tuple[str, ...], list[tuple[_Request, list[tuple[str, Watch]]]]] = {}  # by symbols
        self._implied_feeds = 0

    def request(self, sender: Participant, message: Message) -> None:
        request_id, kind = message.fields[tags.MDReqID], message.fields.get(tags.SubscriptionRequestType)
        if kind == UNSUBSCRIBE:
            # FIX has no acknowledgement for this, and every request gets an answer: a last snapshot.
            request = self._unsubscribe(sender, request_id)
            if isinstance(request, Refusal):
                return _refuse(sender, request_id, None, request)
        else:
            read = self._read(sender, message)
            if isinstance(read, tuple):
                return _refuse(sender, request_id, *read)
            request = read
        if kind == SUBSCRIBE and (refusal := self._subscribe(request)):
            return _refuse(sender, request_id, _REASONS[refusal.code], refusal)
        updates: list[Update] = []
        for symbol in request.watches:
            if not self._add_snapshot(updates, request, symbol):
                break
        send(updates)

    def _subscribe(self, request: _Request) -> Refusal | None:
        if refusal := self.subscriptions.add(request.receiver, request.id, request):
            return refusal
        for symbol, watch in request.watches.items():
            watch.feed = self.feeds.setdefault((symbol, request.types, request.depth), watch.feed)
            if not watch.feed.subscribers:
                watch.feed.changes(None, [])  # which the first snapshot tells
        self._count(request, 1)
        return None

    def _unsubscribe(self, receiver: Participant, request_id: str) -> _Request | Refusal:
        request = self.subscriptions.remove(receiver, request_id)
        if not isinstance(request, Refusal):
            self._count(request, -1)
        return request

    def _count(self, request: _Request, step: int) -> None:
        self._audiences.clear()
        for symbol, watch in request.watches.items():
            watch.feed.subscribers += step
            self._implied_feeds += step * watch.feed.has_implied
            if not watch.feed.subscribers:
                del self.feeds[symbol, request.types, request.depth]

    def end(self, receiver: Participant) -> None:
        for request_id in list(self.subscriptions.of(receiver)):
            self._unsubscribe(receiver, request_id)

    def _read(self, sender: Participant, message: Message) -> _Request | tuple[str | None, Refusal]:
        """The request, or else an MDReqRejReason(281) and the refusal."""
        dialect, fields = sender.dialect, message.fields
        if objection := unserved.objection(sender, message, self._venue.now_ns):
            return None, objection
        types = frozenset(entry.fields.get(tags.MDEntryType, "") for entry in message.entries(tags.NoMDEntryTypes))
        if (depth := int(fields.get(tags.MarketDepth, 0))) < 0:
            return _BAD_DEPTH, Refusal("UNSUPPORTED", "MarketDepth(264) is a number of levels, or 0 for all.")
        if fields.get(tags.AggregatedBook) == "N":
            text = "The book is shown by price level only; send AggregatedBook(266) Y."
            return _BAD_AGGREGATION, Refusal("UNSUPPORTED", text)
        if not types & _SERVED or (types - _SERVED and self._venue.config.fix.validation != "lenient"):
            text = (
                "MDEntryType(269) may be 0 (bid), 1 (offer), 2 (trade), 4 (open), 5 (close), 6 (settlement), 7 (high), "
                '8 (low) or B (volume). With fix.validation = "lenient", others beside them are passed over.'
            )
            return _BAD_ENTRY_TYPE, Refusal("UNSUPPORTED", text)
        entries = (dialect.dictionary.layout(msg_types.MarketDataSnapshotFullRefresh) or {}).get(tags.NoMDEntries)
        price = (entries.group or {}).get(tags.MDEntryPx) if entries else None
        watches, condition = {}, sender.allowed(tags.QuoteCondition, IMPLIED_PRICE)
        for given in naming.instruments_in(dialect, message) or [{}]:
            market = naming.look_up(self._venue, dialect, given)
            if isinstance(market, Refusal):
                return _UNKNOWN_SYMBOL, market
            instrument = market.instrument
            named, tick = naming.as_given(dialect, given, instrument), dialect.names.tick(instrument)
            feed = Feed(self._venue.engine, instrument, types, depth)
            watches[instrument.symbol] = Watch(feed, named, tick, bool(price and price.required), condition)
        request_id, route = fields[tags.MDReqID], reply_route(fields)
        increments = Increments(sender, request_id, route) if fields.get(tags.MDUpdateType) == _INCREMENTAL else None
        return _Request(sender, request_id, types, depth, route, watches, increments)

    def _add_snapshot(self, updates: list[Update], request: _Request, symbol: str, blocks: Iterable[Item] = ()) -> bool:
        """FIX cannot split a snapshot, so one that is too long ends the request."""
        receiver, watch, msg_type = request.receiver, request.watches[symbol], msg_types.MarketDataSnapshotFullRefresh
        entries, now = list(map(watch.entry, watch.feed.snapshot(blocks))), transact_time(self._venue.now_ns)
        values: Values = {**watch.named, tags.MDReqID: request.id, tags.LastUpdateTime: now, tags.NoMDEntries: entries}
        if not (fits := receiver.fits(msg_type, values, request.route)):
            if self.subscriptions.of(receiver).get(request.id) is request:
                self._unsubscribe(receiver, request.id)
            why = Refusal("UNSUPPORTED", f"The book of {symbol} is over MaxMessageSize(383); ask for fewer levels.")
            msg_type = msg_types.MarketDataRequestReject
            values = {tags.MDReqID: request.id, tags.MDReqRejReason: _BAD_DEPTH, tags.Text: str(why)}
        if msg_type in receiver.dictionary.message_names:
            updates.append(
                (receiver, msg_type, receiver.dialect.render(receiver.id, msg_type, values, request.route, None))
            )
        return fits

    def follow(self, events: list[Event], is_deadline: bool) -> list[Update]:
        """What to tell subscribers of an input. It reads the books, so call it before the next is applied."""
        activity = feeds.activity_of(events)
        if is_deadline:  # a trading day can end with no event
            activity = self._with_quiet(activity, lambda feed: feed.has_statistics)
        if self._implied_feeds and (is_deadline or any(map(_may_imply, events))):
            activity = self._with_quiet(activity, lambda feed: feed.has_implied)
        return self._updates(activity)

    def _with_quiet(self, activity: dict[str, Activity], may_change: Callable[[Feed], bool]) -> dict[str, Activity]:
        watches = (each for _, _, request in self.subscriptions for each in request.watches.items())
        quiet = (symbol for symbol, watch in watches if symbol not in activity and may_change(watch.feed))
        return activity | dict.fromkeys(quiet, (set[int](), list[Item]()))

    def start_again(self) -> None:
        """Tells subscribers what a reset has done to their books."""
        send(self._updates({symbol: (None, []) for _, _, each in self.subscriptions for symbol in each.watches}))

    def _updates(self, activity: dict[str, Activity]) -> list[Update]:
        updates: list[Update] = []
        changes: dict[Feed, list[Item]] = {}
        if (audience := self._audiences.get(symbols := tuple(activity))) is None:
            audience = self._audience(symbols)
        for request, watches in audience:
            changed = []
            for symbol, watch in watches:
                if (items := changes.get(feed := watch.feed)) is None:
                    prices, news = activity[symbol]
                    items = changes[feed] = feed.changes(prices, news)
                if items:
                    changed.append((watch, items))
            if not changed:
                continue
            if request.increments:
                for body in request.increments.bodies(changed):
                    updates.append((request.receiver, msg_types.MarketDataIncrementalRefresh, body))
                continue
            for watch, items in changed:
                # A block is no market's last trade, so it is only in the snapshot that it causes.
                blocks = [each for each in items if each[0].block_type and each[0].action != feeds.DELETE]
                if not self._add_snapshot(updates, request, watch.feed.symbol, blocks):
                    break
        return updates

    def _audience(self, symbols: tuple[str, ...]) -> list[tuple[_Request, list[tuple[str, Watch]]]]:
        """The requests that watch any of these, each with those that it does."""
        if len(self._audiences) >= _MOST_AUDIENCES:
            self._audiences.clear()
        everyone = (request for _, _, request in self.subscriptions)
        watching = ((each, [(s, each.watches[s]) for s in symbols if s in each.watches]) for each in everyone)
        self._audiences[symbols] = [each for each in watching if each[1]]
        return self._audiences[symbols]


def send(updates: Iterable[Update]) -> None:
    for receiver, msg_type, body in updates:
        if receiver.connection:  # a subscription ends with its connection
            receiver.send(msg_type, body)


def _may_imply(event: Event) -> bool:
    """Whether it can change an implied price in another market."""
    return isinstance(event, Execution | MarketStateChanged | Settled) and event.instrument.product.implied


def _refuse(sender: Participant, request_id: str, reason: str | None, refusal: Refusal) -> None:
    sender.refuse(msg_types.MarketDataRequestReject, {tags.MDReqID: request_id, tags.MDReqRejReason: reason}, refusal)
