"""Trade capture: a firm's own sides of its trades, as they stand and as they happen."""

from dataclasses import dataclass

from crossgate.fix.dictionary.model import Values
from crossgate.fix.message import Message, reply_route
from crossgate_engine.events import Traded, TradeSide, TradeTerms
from crossgate_engine.reference.instruments import OPPOSITE, Instrument
from crossgate_engine.refusals import Refusal, quote

from . import naming
from .dialect import Dialect, echo
from .participant import OTHER, Participant, Venue
from .reports import transact_time
from .subscriptions import Subscriptions
from .versions import NO_SYMBOL, SIDE_VALUES

# TradeReportTransType(487) and ExecType(150)
_KINDS = {"new": ("0", "F"), "busted": ("1", "H"), "corrected": ("2", "G"), "final-price": ("2", "G")}
_RESULTS = {"UNKNOWN_SYMBOL": "1", "TAS_NOT_ELIGIBLE": "1", "UNSUPPORTED": "8"}
_ACCEPTED, _COMPLETED, _REJECTED = "0", "1", "2"  # TradeRequestStatus(750)


@dataclass(eq=False)
class _Request:
    firm: str
    scope: Instrument | str  # a root, or empty for all
    criteria: dict[int, str]
    dates: list[str]  # the first and the last
    route: str

    def sides(self, trade: TradeTerms) -> list[TradeSide]:
        instrument = trade.instrument
        if self.scope not in ("", instrument, instrument.product.root):
            return []
        if self.dates and not self.dates[0] <= f"{trade.day:%Y%m%d}" <= self.dates[-1]:
            return []
        return [
            order for order in (trade.buy, trade.sell) if order.entry.firm == self.firm and self._fits(trade, order)
        ]

    def _fits(self, trade: TradeTerms, order: TradeSide) -> bool:
        own = {
            37: order.order_id,
            11: order.client_id,
            54: SIDE_VALUES[order.entry.side],
            17: order.fill_exec_id,
            880: trade.id,
            1003: trade.id,
        }
        return all(str(own[tag]) == value for tag, value in self.criteria.items())


class TradeCapture:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self.subscriptions: Subscriptions[_Request] = Subscriptions()

    def request(self, sender: Participant, message: Message) -> None:
        fields, request_id = message.fields, message.fields[568]
        answer = {568: request_id, 569: fields.get(569, "0"), 263: fields.get(263), 55: fields.get(55, NO_SYMBOL)}
        request = self._read(sender, message)
        if fields.get(263) == "2":
            if self.subscriptions.remove(sender, request_id):
                return sender.answer(message, "AQ", answer | {749: "0", 750: _COMPLETED})
            request = Refusal("UNKNOWN_REQUEST", f"No subscription {quote(request_id)} is in force.")
        elif fields.get(263) == "1" and isinstance(request, _Request):
            request = self.subscriptions.add(sender, request_id, request) or request
        if isinstance(request, Refusal):
            sender.refuse("AQ", answer | {749: _RESULTS.get(request.code, "99"), 750: _REJECTED}, request)
            return
        standing = (trade.terms() for trade in self._venue.engine.trades if not trade.busted)
        found = [(trade, order) for trade in standing for order in request.sides(trade)]
        if not (found or fields.get(263) == "1" or sender.dictionary.layout("AQ")):  # FIX 4.3 has no way to say none
            return sender.reject(message, OTHER, Refusal("NO_TRADES", "No trade matches."))
        sender.answer(message, "AQ", {**answer, 748: len(found), 749: "0", 750: _ACCEPTED})
        for number, (trade, order) in enumerate(found, 1):
            place: Values = {568: request_id, 748: len(found), 912: "Y" if number == len(found) else "N", 570: "Y"}
            sender.answer(message, "AE", {**_report(sender.dialect, trade, order, "new"), **place})

    def _read(self, sender: Participant, message: Message) -> _Request | Refusal:
        fields = message.fields
        if fields.get(569, "0") not in ("0", "1"):
            return Refusal("UNSUPPORTED", "TradeRequestType(569) may be 0 (all trades) or 1 (those that match).")
        scope: Instrument | str = naming.root(sender.dialect, fields)
        if not scope and sender.dialect.names.given(fields) not in ("", NO_SYMBOL):
            market = naming.look_up(self._venue, sender.dialect, fields)
            if isinstance(market, Refusal):
                return market
            scope = market.instrument
        criteria: dict[int, str] = {tag: fields[tag] for tag in (37, 11, 54, 17, 880, 1003) if tag in fields}
        dates = sorted(entry.fields[75] for entry in message.entries(580) if 75 in entry.fields)
        return _Request(sender.firm, scope, criteria, dates, reply_route(fields))

    def publish(self, event: Traded) -> None:
        for receiver, request_id, request in self.subscriptions:
            if event.kind != "final-price" or receiver.options.tas_final_prices:
                for order in request.sides(event.trade):
                    fields = {
                        **_report(receiver.dialect, event.trade, order, event.kind),
                        568: request_id,
                        325: "Y",
                        570: "N",
                    }
                    receiver.tell("AE", fields, request.route)


def _report(dialect: Dialect, trade: TradeTerms, order: TradeSide, kind: str) -> Values:
    first, latest = order.fill_exec_id, order.latest_exec_id
    tick = dialect.names.tick(trade.instrument.product)
    legs: list[Values] = [
        {
            **naming.as_leg(555, dialect.names.of(leg.instrument)),
            623: leg.ratio,
            624: SIDE_VALUES[leg.side if order.entry.side == "buy" else OPPOSITE[leg.side]],
            637: tick.format(price_ticks),
        }
        for leg, price_ticks in zip(trade.instrument.legs, trade.leg_ticks, strict=True)
    ]
    own = {tag: value for tag, value in echo.unpack(order.entry.echo).items() if tag in dialect.outliving}
    side: Values = {
        **own,
        54: SIDE_VALUES[order.entry.side],
        37: order.order_id,
        11: order.client_id,
        1: order.entry.account,
    }
    return {
        571: latest,
        572: None if kind == "new" else first,
        487: _KINDS[kind][0],
        150: _KINDS[kind][1],
        17: first,
        880: trade.id,
        1003: trade.id,
        **dialect.named(trade.instrument),
        32: trade.lots,
        31: tick.format(trade.booked_ticks),
        75: f"{trade.day:%Y%m%d}",
        60: transact_time(trade.time_ns),
        442: "3" if legs else None,
        555: legs or None,
        552: [side],
    }
