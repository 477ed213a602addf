"""A feed's items as one subscriber's MDEntries: the plain way, and from templates that the plain way has written."""

from collections.abc import Callable
from dataclasses import dataclass, field

from crossgate.fix import msg_types, tags
from crossgate.fix.dictionary.model import Values
from crossgate_engine.commands import BLOCK_NAMES
from crossgate_engine.reference.ticks import Tick

from . import templates
from .feeds import BID, OFFER, SETTLEMENT, VOLUME, Feed, Item, Kind
from .participant import Participant
from .reports import trade_date, transact_time
from .versions import BLOCK_TYPE_VALUES, IMPLIED

Entry = dict[int, str | int | None]
_OUT_OF_SEQUENCE = "M"  # TradeCondition(277): the nearest that every version has to "not the last price" (assumed)
_INCREMENTAL = msg_types.MarketDataIncrementalRefresh
_FUNCTIONS = templates.Functions("price, lots, trade", transact_time=transact_time)
_PRICE, _LOTS = {tags.MDEntryPx: "format_price(price)"}, {tags.MDEntrySize: "lots"}
_OF_A_TRADE = _PRICE | _LOTS | {tags.MDEntryID: "trade.id", tags.MDEntryDate: "transact_time(trade.time_ns)[:8]"}
_OF_A_TRADE[tags.MDEntryTime] = "transact_time(trade.time_ns)[9:]"
_MOST_KINDS = 100


@dataclass(eq=False)
class Watch:
    """One instrument of a request."""

    feed: Feed
    named: dict[int, str]
    tick: Tick  # the session's
    prices_all: bool  # its dictionary requires a price in every entry
    implied_condition: str | None
    writers: dict[Kind, Callable[..., str]] = field(default_factory=dict)

    def entry(self, item: Item) -> Entry:
        kind, price_ticks, lots, trade = item
        entry: Entry = {tags.MDUpdateAction: kind.action, tags.MDEntryType: kind.type}
        if kind.type == VOLUME:
            return entry | {tags.MDEntryPx: 0 if self.prices_all else None, tags.MDEntrySize: lots}
        entry[tags.MDEntryPx] = self.tick.format(price_ticks)
        if trade:
            day, time = transact_time(trade.time_ns).split("-")
            entry |= {tags.MDEntryID: trade.id, tags.MDEntrySize: lots, tags.MDEntryDate: day, tags.MDEntryTime: time}
        elif kind.type in (BID, OFFER):
            entry[tags.MDEntrySize] = lots
        elif kind.type == SETTLEMENT:
            entry[tags.MDEntryDate] = trade_date(kind.day)
        if kind.block_type:  # only the latest versions have TrdType here
            entry |= {tags.TrdType: BLOCK_TYPE_VALUES[kind.block_type], tags.Text: BLOCK_NAMES[kind.block_type]}
            entry[tags.TradeCondition] = _OUT_OF_SEQUENCE
        if kind.is_implied:  # its id keeps it apart from a real level at the same price
            entry |= {tags.MDEntryID: f"I{kind.type}", tags.QuoteCondition: self.implied_condition, tags.Text: IMPLIED}
        return entry


class Increments:
    """Writes the bodies of one request's MarketDataIncrementalRefreshes."""

    def __init__(self, receiver: Participant, request_id: str, route: str) -> None:
        self._receiver, self._values, self._route = receiver, {tags.MDReqID: request_id}, route
        self._around: tuple[str, str] | None = None  # what comes before the count, and after the entries
        self._has_templates = _INCREMENTAL in receiver.dictionary.message_names

    def bodies(self, changed: list[tuple[Watch, list[Item]]]) -> list[str]:
        texts = []
        for watch, items in changed if self._has_templates else ():
            writers = watch.writers
            for item in items:
                kind, price_ticks, lots, trade = item
                texts.append((writers.get(kind) or self._learn(watch, item))(price_ticks, lots, trade))
        if self._has_templates and (around := self._around):
            body = f"{around[0]}{len(texts)}\x01{''.join(texts)}{around[1]}"
            if len(texts) == 1 or self._receiver.has_room(body):
                return [body]
        return self.plain_bodies(changed)

    def plain_bodies(self, changed: list[tuple[Watch, list[Item]]]) -> list[str]:
        receiver = self._receiver
        if _INCREMENTAL not in receiver.dictionary.message_names:
            return []
        entries: list[Values] = [{**watch.named, **watch.entry(item)} for watch, items in changed for item in items]
        return list(map(self._body, receiver.parts(_INCREMENTAL, self._values, tags.NoMDEntries, entries, self._route)))

    def _body(self, entries: list[Values]) -> str:
        receiver = self._receiver
        values: Values = {**self._values, tags.NoMDEntries: entries}
        return receiver.dialect.render(receiver.id, _INCREMENTAL, values, self._route, None)

    def _learn(self, watch: Watch, item: Item) -> Callable[..., str]:
        """An entry's text is what a second one adds to a message. A dialect's rules may leave no such text."""
        entry, dialect = {**watch.named, **watch.entry(item)}, self._receiver.dialect
        varying = _OF_A_TRADE if item[3] else _LOTS if item[0].type == VOLUME else _PRICE | _LOTS
        entry |= {tag: templates.mark_for(dialect, tag, each) for tag, each in varying.items() if tag in entry}
        once, twice, count = self._body([entry]), self._body([entry, entry]), f"\x01{tags.NoMDEntries}="
        before, _, rest = f"\x01{once}".partition(f"{count}1\x01")
        text, after = rest[: len(twice) - len(once)], rest[len(twice) - len(once) :]
        around = (before + count)[1:], after
        self._around = self._around or around
        if around != self._around or twice != f"{around[0]}2\x01{text}{text}{after}":
            self._has_templates = False
            return lambda *_: ""
        if len(watch.writers) >= _MOST_KINDS:  # each day's settlement is one
            watch.writers.clear()
        watch.writers[item[0]] = _FUNCTIONS.of(text, format_price=watch.tick.format)
        return watch.writers[item[0]]
