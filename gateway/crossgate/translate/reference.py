"""Reference data: security lists, definitions and status, and the definition of combinations."""

from dataclasses import dataclass, replace

from crossgate.fix import msg_types, tags
from crossgate.fix.dictionary.model import Values
from crossgate.fix.message import Message, reply_route
from crossgate_engine.commands import DefineInstrument
from crossgate_engine.events import Band, CommandRefused, HoldChanged, MarketState
from crossgate_engine.reference import catalogue
from crossgate_engine.reference.calendar import moment_text
from crossgate_engine.reference.instruments import Instrument
from crossgate_engine.reference.selection import selects
from crossgate_engine.refusals import Refusal
from crossgate_engine.views import MarketView

from . import legs, naming, selection, unserved
from .dialect import Dialect
from .participant import Participant, Venue
from .reports import Fields, transact_time
from .subscriptions import SUBSCRIBE, UNSUBSCRIBE, Subscriptions
from .versions import SIDE_VALUES

_FRAGMENT = 100  # instruments in one SecurityList, which keeps it well under any engine's frame limit
_TRADING_STATUS: dict[MarketState, str] = {"open": "17", "halted": "2", "closed": "18", "pre-open": "21"}
_TRADING_RANGE = "6"  # SecurityTradingStatus(326), for a hold (assumed)
_BY_SYMBOL, _BY_TYPE, _ALL = "0", "1", "4"  # SecurityListRequestType(559)
_VALID, _INVALID, _NONE_FOUND = "0", "1", "2"  # SecurityRequestResult(560)
_DEFINE, _LIST = "0", "3"  # SecurityRequestType(321)
_ACCEPTED, _LISTED, _REJECTED, _NO_MATCH = "1", "4", "5", "6"  # SecurityResponseType(323)


@dataclass(eq=False)
class _StatusWatch:
    """The instrument of a SecurityStatusRequest, and the state that the client was last told."""

    instrument: Instrument
    named: dict[int, str]
    route: str
    state: MarketState
    hold: Band | None


class ReferenceData:
    """Answers requests for lists, definitions and status, and announces changes of status."""

    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self.watches: Subscriptions[_StatusWatch] = Subscriptions()

    def list_securities(self, sender: Participant, message: Message) -> None:
        fields, answer = message.fields, _ids(message)
        kind = fields.get(tags.SecurityListRequestType, _BY_SYMBOL)
        if kind not in (_BY_SYMBOL, _BY_TYPE, _ALL):
            text = "SecurityListRequestType(559) may be 0 (a symbol or root), 1 (a type) or 4 (all)."
            answer[tags.SecurityRequestResult] = _INVALID
            sender.refuse(msg_types.SecurityList, answer, Refusal("UNSUPPORTED", text))
            return
        if objection := unserved.objection(sender, message, self._venue.now_ns):
            return sender.reject(message, objection)  # before FIX 5.0 SP2 a list has no Text(58) to say why
        if kind == _ALL:
            on_venue: dict[int, str] = {
                tag: fields[tag] for tag in (tags.SecurityExchange, tags.MarketID) if tag in fields
            }
            message = replace(message, fields=on_venue, groups={})
        found = self._matching(sender.dialect, message)
        if isinstance(found, Refusal):
            answer |= {tags.SecurityRequestResult: _NONE_FOUND, tags.TotNoRelatedSym: 0}
            sender.refuse(msg_types.SecurityList, answer, found)
            return
        answer |= {tags.SecurityRequestResult: _VALID, tags.TotNoRelatedSym: len(found)}
        answer[tags.LastFragment], route = "N", reply_route(fields)
        entries = [_definition(sender, instrument) for instrument in found]
        runs = (entries[start : start + _FRAGMENT] for start in range(0, len(found), _FRAGMENT))
        parts = [
            each for run in runs for each in sender.parts(msg_types.SecurityList, answer, tags.NoRelatedSym, run, route)
        ]
        for part in parts:
            fragment: Fields = {tags.LastFragment: "Y" if part is parts[-1] else "N", tags.NoRelatedSym: part}
            sender.answer(message, msg_types.SecurityList, answer | fragment)

    def _matching(self, dialect: Dialect, message: Message) -> list[Instrument] | Refusal:
        engine, wanted = self._venue.engine, selection.of_query(self._venue, dialect, message)
        if isinstance(wanted, Refusal):
            return wanted
        if "symbol" in wanted and isinstance(named := engine.instrument(wanted["symbol"]), Instrument):
            found = dict.fromkeys([named])
        else:
            found = {}
            for root, product in engine.settings.products.items():
                if wanted.get("root", root) == root:
                    in_use = filter(engine.is_listed, (each.instrument for each in engine.markets_in_use(product)))
                    found |= dict.fromkeys([*catalogue.listing(product, engine.trading_date(product)), *in_use])
        matches = [each for each in found if selects(wanted, each)]
        return matches or Refusal(
            "UNKNOWN_SYMBOL", "No listed instrument matches; an option is listed once it is used."
        )

    def define(self, sender: Participant, message: Message) -> None:
        fields = message.fields
        given = [leg for count_tag in naming.LEG_TAGS for leg in legs.given(message, count_tag)]
        dialect, answer = sender.dialect, _ids(message)
        is_list = fields.get(tags.SecurityRequestType, _DEFINE if given else _LIST) == _LIST
        objection = unserved.objection(sender, message, self._venue.now_ns)
        if is_list and given:
            objection = Refusal("UNSUPPORTED", "A list cannot be narrowed by legs; to define them, send 321=0.")
        found = objection or (self._matching(dialect, message) if is_list else self._defined(dialect, fields, given))
        if isinstance(found, Refusal):
            answer |= {
                tags.SecurityResponseType: _REJECTED if given or objection else _NO_MATCH,
                tags.TotNoRelatedSym: 0,
            }
            sender.refuse(msg_types.SecurityDefinition, naming.as_given(dialect, fields) | answer, found)
            return
        response = sender.allowed(tags.SecurityResponseType, _LISTED if is_list else _ACCEPTED, _ACCEPTED)
        answer |= {tags.SecurityResponseType: response, tags.TotNoRelatedSym: len(found)}
        for instrument in found:
            sender.answer(message, msg_types.SecurityDefinition, {**_definition(sender, instrument), **answer})

    def _defined(
        self, dialect: Dialect, fields: dict[int, str], given: list[dict[int, str]]
    ) -> list[Instrument] | Refusal:
        named = legs.combination(self._venue, dialect, given) if given else naming.symbol(dialect, fields)
        name = named.symbol if isinstance(named, Instrument) else named
        market = name if isinstance(name, Refusal) else self._open(name)
        return market if isinstance(market, Refusal) else [market.instrument]

    def _open(self, name: str) -> MarketView | Refusal:
        refused = [event for event in self._venue.submit(DefineInstrument(name)) if isinstance(event, CommandRefused)]
        return refused[0].refusal if refused else self._venue.engine.look_up(name)

    def request_status(self, sender: Participant, message: Message) -> None:
        fields = message.fields
        request_id, kind = fields[tags.SecurityStatusReqID], fields.get(tags.SubscriptionRequestType)
        if kind == UNSUBSCRIBE:
            watch = self.watches.remove(sender, request_id)
            if isinstance(watch, Refusal):
                return sender.reject(message, watch)
            return self._send_status(sender, request_id, watch)
        name = unserved.objection(sender, message, self._venue.now_ns) or naming.symbol(sender.dialect, fields)
        # Only a market that is in use announces its changes.
        find = self._open if kind == SUBSCRIBE else self._venue.engine.look_up
        market = name if isinstance(name, Refusal) else find(name)
        if isinstance(market, Refusal):
            return sender.reject(message, market)
        named = naming.as_given(sender.dialect, fields, market.instrument)
        watch = _StatusWatch(market.instrument, named, reply_route(fields), market.state, self._hold(market))
        if kind == SUBSCRIBE and (refusal := self.watches.add(sender, request_id, watch)):
            return sender.reject(message, refusal)
        self._send_status(sender, request_id, watch)

    def announce(self, instrument: Instrument, state: MarketState) -> None:
        for receiver, request_id, watch in self.watches:
            if watch.instrument == instrument and watch.state != state:
                watch.state = state
                self._send_status(receiver, request_id, watch, unsolicited=True)

    def announce_hold(self, event: HoldChanged) -> None:
        for receiver, request_id, watch in self.watches:
            if watch.instrument == event.instrument:
                watch.hold = event.band if event.is_on else None
                self._send_status(receiver, request_id, watch, unsolicited=True)

    def _hold(self, market: MarketView) -> Band | None:
        band = self._venue.engine.band(market.instrument)
        return band if band and band.is_hold else None

    def start_again(self) -> None:
        """After a reset, puts the watched markets back into use."""
        for _, _, watch in self.watches:
            market = self._open(watch.instrument.symbol)
            if watch.hold:
                self.announce_hold(HoldChanged(self._venue.now_ns, watch.instrument, None))
            self.announce(watch.instrument, "closed" if isinstance(market, Refusal) else market.state)

    def _send_status(
        self, receiver: Participant, request_id: str, watch: _StatusWatch, unsolicited: bool = False
    ) -> None:
        market, tick = self._venue.engine.view(watch.instrument), receiver.dialect.names.tick(watch.instrument)
        low, high = map(tick.format, market.limits) if market.limits else (None, None)
        status = receiver.allowed(tags.SecurityTradingStatus, _TRADING_STATUS[watch.state], _TRADING_STATUS["closed"])
        fields: Fields = {**watch.named, tags.SecurityStatusReqID: request_id}
        fields |= {tags.UnsolicitedIndicator: "Y" if unsolicited else "N", tags.SecurityTradingStatus: status}
        fields |= {tags.HighPx: high, tags.LowPx: low, tags.TransactTime: transact_time(self._venue.now_ns)}
        if watch.hold and watch.state == "open":
            fields[tags.SecurityTradingStatus] = receiver.allowed(tags.SecurityTradingStatus, _TRADING_RANGE, status)
            fields |= {tags.LowPx: tick.format(watch.hold.low_ticks), tags.HighPx: tick.format(watch.hold.high_ticks)}
            fields[tags.Text] = (
                f"INTERVAL_LIMIT: Trading is held within this range until {moment_text(watch.hold.ends_ns)}."
            )
        receiver.tell(msg_types.SecurityStatus, fields, watch.route)


def _ids(request: Message) -> Fields:
    """An answer takes the request's id as its own."""
    return dict.fromkeys((tags.SecurityReqID, tags.SecurityResponseID), request.fields[tags.SecurityReqID])


def _definition(receiver: Participant, instrument: Instrument) -> Values:
    fields = dict(naming.describe(receiver.dialect, instrument))
    if not receiver.dialect.expects(tags.SecurityType, str(fields[tags.SecurityType])):
        fields[tags.SecurityType] = None
    entries: list[Values] = [
        {**receiver.dialect.names.of(leg.instrument), tags.OrderQty: leg.ratio, tags.Side: SIDE_VALUES[leg.side]}
        for leg in instrument.legs
    ]
    for count_tag in naming.LEG_TAGS:
        fields[count_tag] = [naming.as_leg(count_tag, leg) for leg in entries] or None
    return fields
