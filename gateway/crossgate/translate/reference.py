"""Reference data: security lists, definitions and status, and the definition of combinations."""

from dataclasses import dataclass

from crossgate.fix.dictionary.model import Values
from crossgate.fix.message import Message, reply_route
from crossgate_engine.commands import DefineInstrument
from crossgate_engine.events import CommandRefused, MarketState
from crossgate_engine.reference import catalogue
from crossgate_engine.reference.instruments import Instrument
from crossgate_engine.reference.ticks import whole_lots
from crossgate_engine.refusals import Refusal, quote
from crossgate_engine.views import MarketView

from . import naming
from .dialect import Dialect
from .dialect.names import security_type
from .participant import OTHER, UNKNOWN_ID, UNKNOWN_SECURITY, Participant, Venue
from .reports import transact_time
from .subscriptions import Subscriptions
from .versions import NO_SYMBOL, SIDE_VALUES, SIDES

_FRAGMENT = 100  # instruments in one SecurityList, which keeps it well under any engine's frame limit
_TRADING_STATUS: dict[MarketState, str] = {"open": "17", "halted": "2", "closed": "18", "pre-open": "21"}
_NOT_AVAILABLE = "18"
# Other ways to ask for a SecurityType(167): by the first letter of a CFICode(461), or by FIX 5.0's name for it.
_SECURITY_TYPES = {"F": "FUT", "O": "OPT", "M": "MLEG", "OOF": "OPT"}


@dataclass(eq=False)
class _StatusWatch:
    instrument: Instrument
    named: dict[int, str]
    route: str
    state: MarketState


class ReferenceData:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self.watches: Subscriptions[_StatusWatch] = Subscriptions()

    def list_securities(self, sender: Participant, message: Message) -> None:
        fields = message.fields
        answer = {320: fields[320], 322: fields[320]}
        if (kind := fields.get(559, "0")) not in ("0", "1", "4"):
            text = "SecurityListRequestType(559) may be 0 (a symbol or root), 1 (a type) or 4 (all)."
            sender.refuse("y", answer | {560: "1"}, Refusal("UNSUPPORTED", text))
            return
        found = self._matching(sender.dialect, {tag: fields[tag] for tag in fields if kind != "4" or tag == 207})
        if isinstance(found, Refusal):
            sender.refuse("y", {**answer, 560: "2", 393: 0}, found)
            return
        for start in range(0, len(found), _FRAGMENT):
            entries = [_definition(sender, instrument) for instrument in found[start : start + _FRAGMENT]]
            last = "Y" if start + _FRAGMENT >= len(found) else "N"
            sender.answer(message, "y", {**answer, 560: "0", 393: len(found), 893: last, 146: entries})

    def _matching(self, dialect: Dialect, fields: dict[int, str]) -> list[Instrument] | Refusal:
        engine, symbol = self._venue.engine, naming.plain_name(dialect, fields) or NO_SYMBOL
        if symbol != NO_SYMBOL and not naming.root(dialect, fields):
            market = naming.look_up(self._venue, dialect, fields)
            return market if isinstance(market, Refusal) else [market.instrument]
        found: dict[Instrument, None] = {}
        for root, product in engine.settings.products.items():
            if symbol in (root, NO_SYMBOL) and fields.get(207, product.venue) == product.venue:
                today = engine.trading_date(product)
                in_use = [
                    market.instrument
                    for market in engine.markets_in_use(product)
                    if not catalogue.objection(market.instrument, today)
                ]
                found |= dict.fromkeys([*catalogue.listing(product, today), *in_use])
        wanted = _SECURITY_TYPES.get(fields.get(167) or fields.get(461, "")[:1], fields.get(167))
        matches = [each for each in found if wanted in (None, security_type(each))]
        return matches or Refusal(
            "UNKNOWN_SYMBOL", "No listed instrument matches; an option is listed once it is used."
        )

    def define(self, sender: Participant, message: Message) -> None:
        fields = message.fields
        legs = [_leg(count, entry.fields) for count in naming.LEG_TAGS for entry in message.entries(count)]
        answer = {320: fields[320], 322: fields[320]}
        dialect, is_list = sender.dialect, fields.get(321, "0" if legs else "3") == "3"
        found = self._matching(dialect, fields) if is_list else self._defined(dialect, fields, legs)
        if isinstance(found, Refusal):
            sender.refuse("d", {**naming.as_given(dialect, fields), **answer, 323: "5" if legs else "6", 393: 0}, found)
            return
        response = sender.allowed(323, "4" if is_list else "1", "1")
        for instrument in found:
            sender.answer(message, "d", {**_definition(sender, instrument), **answer, 323: response, 393: len(found)})

    def _defined(
        self, dialect: Dialect, fields: dict[int, str], legs: list[dict[int, str]]
    ) -> list[Instrument] | Refusal:
        name = self._combination(dialect, legs) if legs else naming.symbol(dialect, fields)
        market = name if isinstance(name, Refusal) else self._open(name)
        return market if isinstance(market, Refusal) else [market.instrument]

    def _combination(self, dialect: Dialect, legs: list[dict[int, str]]) -> str | Refusal:
        parts = []
        for leg in legs:
            market, ratio = naming.look_up(self._venue, dialect, leg), whole_lots(leg.get(38, "1"), "leg's ratio")
            if isinstance(market, Refusal):
                return market
            if isinstance(ratio, Refusal):
                return ratio
            if leg.get(54) not in SIDES:
                return Refusal("UNSUPPORTED", "Each leg needs a side, 1 (buy) or 2 (sell).")
            parts.append(f"{SIDES[leg[54]][0].upper()}{ratio}:{market.instrument.symbol}")
        return "/".join(parts) if len(parts) > 1 else Refusal("UNSUPPORTED", "A combination needs at least two legs.")

    def _open(self, name: str) -> MarketView | Refusal:
        refused = [event for event in self._venue.submit(DefineInstrument(name)) if isinstance(event, CommandRefused)]
        return refused[0].refusal if refused else self._venue.engine.look_up(name)

    def request_status(self, sender: Participant, message: Message) -> None:
        fields, request_id, kind = message.fields, message.fields[324], message.fields.get(263)
        if kind == "2":
            if watch := self.watches.remove(sender, request_id):
                return self._send_status(sender, request_id, watch)
            return sender.reject(
                message, UNKNOWN_ID, Refusal("UNKNOWN_REQUEST", f"No subscription {quote(request_id)} is in force.")
            )
        name = naming.symbol(sender.dialect, fields)
        # Only a market that is in use announces its changes.
        find = self._open if kind == "1" else self._venue.engine.look_up
        market = name if isinstance(name, Refusal) else find(name)
        if isinstance(market, Refusal):
            return sender.reject(message, UNKNOWN_SECURITY, market)
        named = naming.as_given(sender.dialect, fields, market.instrument)
        watch = _StatusWatch(market.instrument, named, reply_route(fields), market.state)
        if kind == "1" and (refusal := self.watches.add(sender, request_id, watch)):
            return sender.reject(message, OTHER, refusal)
        self._send_status(sender, request_id, watch)

    def announce(self, instrument: Instrument, state: MarketState) -> None:
        for receiver, request_id, watch in self.watches:
            if watch.instrument == instrument and watch.state != state:
                watch.state = state
                self._send_status(receiver, request_id, watch, unsolicited=True)

    def start_again(self) -> None:
        """After a reset, puts the watched markets back into use."""
        for _, _, watch in self.watches:
            market = self._open(watch.instrument.symbol)
            self.announce(watch.instrument, "closed" if isinstance(market, Refusal) else market.state)

    def _send_status(
        self, receiver: Participant, request_id: str, watch: _StatusWatch, unsolicited: bool = False
    ) -> None:
        market, tick = self._venue.engine.view(watch.instrument), receiver.dialect.names.tick(watch.instrument.product)
        low, high = map(tick.format, market.limits) if market.limits else (None, None)
        status = receiver.allowed(326, _TRADING_STATUS[watch.state], _NOT_AVAILABLE)
        fields = {324: request_id, 325: "Y" if unsolicited else "N", 326: status, 332: high, 333: low}
        receiver.tell("f", {**watch.named, **fields, 60: transact_time(self._venue.now_ns)}, watch.route)


def _leg(count_tag: int, fields: dict[int, str]) -> dict[int, str]:
    return {own: fields[tag] for tag, own in naming.LEG_TAGS[count_tag].items() if tag in fields}


def _definition(receiver: Participant, instrument: Instrument) -> Values:
    fields = dict(naming.describe(receiver.dialect, instrument))
    fields[167] = fields[167] if receiver.dialect.expects(167, str(fields[167])) else None
    legs: list[Values] = [
        {**receiver.dialect.names.of(leg.instrument), 38: leg.ratio, 54: SIDE_VALUES[leg.side]}
        for leg in instrument.legs
    ]
    for count_tag in naming.LEG_TAGS:
        fields[count_tag] = [naming.as_leg(count_tag, leg) for leg in legs] or None
    return fields
