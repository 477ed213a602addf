"""Reference data: security lists, definitions and status, and the definition of combinations."""

from dataclasses import dataclass

from crossgate.fix.dictionary import Values
from crossgate.fix.message import Message, reply_route
from crossgate_engine import catalogue, schedule
from crossgate_engine.commands import DefineInstrument
from crossgate_engine.events import CommandRefused
from crossgate_engine.instruments import Instrument
from crossgate_engine.markets import Market, State
from crossgate_engine.refusals import Refusal, quote
from crossgate_engine.ticks import whole_lots

from . import naming
from .participant import OTHER, UNKNOWN_ID, UNKNOWN_SECURITY, Participant, Venue
from .reports import transact_time
from .subscriptions import Subscriptions
from .versions import NO_SYMBOL, SIDE_VALUES, SIDES

_FRAGMENT = 100  # instruments in one SecurityList, which keeps it well under any engine's frame limit
_TRADING_STATUS: dict[State, str] = {"open": "17", "halted": "2", "closed": "18", "pre-open": "21"}
_NOT_AVAILABLE = "18"
# Other ways to ask for a SecurityType(167): by the first letter of a CFICode(461), or by FIX 5.0's name for it.
_SECURITY_TYPES = {"F": "FUT", "O": "OPT", "M": "MLEG", "OOF": "OPT"}
# The group that holds legs, and in it the tags that stand for an instrument's own. FIX 4.2 uses underlyings.
_LEG_TAGS = {
    555: {600: 55, 602: 48, 608: 461, 609: 167, 610: 200, 1358: 201, 612: 202, 623: 38, 624: 54},
    146: {311: 55, 309: 48, 310: 167, 313: 200, 315: 201, 316: 202, 319: 38, 54: 54},
}


@dataclass(eq=False)
class _StatusWatch:
    instrument: Instrument
    named: dict[int, str]
    route: str
    state: State


class ReferenceData:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self.watches: Subscriptions[_StatusWatch] = Subscriptions()

    def list_securities(self, sender: Participant, message: Message) -> None:
        fields = message.fields
        answer = {320: fields[320], 322: fields[320]}
        if fields[559] not in ("0", "1", "4"):
            text = "UNSUPPORTED: SecurityListRequestType(559) may be 0 (a symbol or root), 1 (a type) or 4 (all)."
            return sender.answer(message, "y", answer | {560: "1", 58: text})
        found = self._matching({tag: fields[tag] for tag in fields if fields[559] != "4" or tag == 207})
        if isinstance(found, Refusal):
            return sender.answer(message, "y", {**answer, 560: "2", 393: 0, 58: str(found)})
        for start in range(0, len(found), _FRAGMENT):
            entries = [_definition(sender, instrument) for instrument in found[start : start + _FRAGMENT]]
            last = "Y" if start + _FRAGMENT >= len(found) else "N"
            sender.answer(message, "y", {**answer, 560: "0", 393: len(found), 893: last, 146: entries})

    def _matching(self, fields: dict[int, str]) -> list[Instrument] | Refusal:
        x, symbol = self._venue.engine.state, fields.get(55, NO_SYMBOL)
        symbol = fields.get(48, symbol) if symbol == NO_SYMBOL else symbol
        if symbol != NO_SYMBOL and (symbol not in x.settings.products or 200 in fields):
            market = naming.look_up(self._venue, fields)
            return market if isinstance(market, Refusal) else [market.instrument]
        found: dict[Instrument, None] = {}
        for root, product in x.settings.products.items():
            if symbol in (root, NO_SYMBOL) and fields.get(207, product.venue) == product.venue:
                day = schedule.current_day(x, product)
                in_use = [
                    market.instrument for market in day.markets if not catalogue.objection(market.instrument, day.date)
                ]
                found |= dict.fromkeys([*catalogue.listing(product, day.date), *in_use])
        wanted = _SECURITY_TYPES.get(fields.get(167) or fields.get(461, "")[:1], fields.get(167))
        matches = [each for each in found if wanted in (None, naming.security_type(each))]
        return matches or Refusal(
            "UNKNOWN_SYMBOL", "No listed instrument matches; an option is listed once it is used."
        )

    def define(self, sender: Participant, message: Message) -> None:
        fields = message.fields
        legs = [_leg(count, entry.fields) for count in _LEG_TAGS for entry in message.entries(count)]
        answer = {320: fields[320], 322: fields[320]}
        found = self._matching(fields) if fields[321] == "3" else self._defined(fields, legs)
        if isinstance(found, Refusal):
            refusal: Values = {323: "5" if legs else "6", 393: 0, 58: str(found)}
            return sender.answer(message, "d", {**naming.as_given(fields), **answer, **refusal})
        response = sender.allowed(323, "4" if fields[321] == "3" else "1", "1")
        for instrument in found:
            sender.answer(message, "d", {**_definition(sender, instrument), **answer, 323: response, 393: len(found)})

    def _defined(self, fields: dict[int, str], legs: list[dict[int, str]]) -> list[Instrument] | Refusal:
        name = self._combination(legs) if legs else naming.symbol(self._venue, fields)
        market = name if isinstance(name, Refusal) else self._open(name)
        return market if isinstance(market, Refusal) else [market.instrument]

    def _combination(self, legs: list[dict[int, str]]) -> str | Refusal:
        parts = []
        for leg in legs:
            market, ratio = naming.look_up(self._venue, leg), whole_lots(leg.get(38, "1"), "leg's ratio")
            if isinstance(market, Refusal):
                return market
            if isinstance(ratio, Refusal):
                return ratio
            if leg.get(54) not in SIDES:
                return Refusal("UNSUPPORTED", "Each leg needs a side, 1 (buy) or 2 (sell).")
            parts.append(f"{SIDES[leg[54]][0].upper()}{ratio}:{market.instrument.symbol}")
        return "/".join(parts) if len(parts) > 1 else Refusal("UNSUPPORTED", "A combination needs at least two legs.")

    def _open(self, name: str) -> Market | Refusal:
        refused = [event for event in self._venue.submit(DefineInstrument(name)) if isinstance(event, CommandRefused)]
        return refused[0].refusal if refused else self._venue.engine.look_up(name)

    def request_status(self, sender: Participant, message: Message) -> None:
        fields, request_id = message.fields, message.fields[324]
        if fields[263] == "2":
            if watch := self.watches.remove(sender, request_id):
                return self._send_status(sender, request_id, watch)
            return sender.reject(
                message, UNKNOWN_ID, Refusal("UNKNOWN_REQUEST", f"No subscription {quote(request_id)} is in force.")
            )
        name = naming.symbol(self._venue, fields)
        # Only a market that is in use announces its changes.
        find = self._open if fields[263] == "1" else self._venue.engine.look_up
        market = name if isinstance(name, Refusal) else find(name)
        if isinstance(market, Refusal):
            return sender.reject(message, UNKNOWN_SECURITY, market)
        watch = _StatusWatch(market.instrument, naming.as_given(fields), reply_route(fields), market.state)
        if fields[263] == "1" and (refusal := self.watches.add(sender, request_id, watch)):
            return sender.reject(message, OTHER, refusal)
        self._send_status(sender, request_id, watch)

    def announce(self, instrument: Instrument, state: State) -> None:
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
        market = self._venue.engine.view(watch.instrument)
        low, high = map(market.tick.format, market.limits) if market.limits else (None, None)
        status = receiver.allowed(326, _TRADING_STATUS[watch.state], _NOT_AVAILABLE)
        fields = {324: request_id, 325: "Y" if unsolicited else "N", 326: status, 332: high, 333: low}
        receiver.tell("f", {**watch.named, **fields, 60: transact_time(self._venue.now_ns)}, watch.route)


def _leg(count_tag: int, fields: dict[int, str]) -> dict[int, str]:
    return {own: fields[tag] for tag, own in _LEG_TAGS[count_tag].items() if tag in fields}


def _definition(receiver: Participant, instrument: Instrument) -> Values:
    fields = dict(naming.describe(instrument))
    fields[167] = receiver.allowed(167, str(fields[167]))
    legs: list[Values] = [
        {55: leg.instrument.symbol, 38: leg.ratio, 54: SIDE_VALUES[leg.side]} for leg in instrument.legs
    ]
    for count_tag, tags in _LEG_TAGS.items():
        fields[count_tag] = [{tag: leg.get(own) for tag, own in tags.items()} for leg in legs] or None
    return fields
