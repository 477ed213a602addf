"""Trade capture: a firm's own sides of its trades, as they stand and as they happen."""

from dataclasses import dataclass

from crossgate.fix import msg_types, tags
from crossgate.fix.dictionary.model import Values
from crossgate.fix.message import Message, reply_route
from crossgate_engine.events import Traded, TradeSide, TradeTerms
from crossgate_engine.reference.instruments import Instrument
from crossgate_engine.refusals import Code, Refusal

from . import naming
from .dialect import Dialect, echo
from .participant import OTHER, Participant, Venue
from .reports import Fields, trade_date, transact_time
from .subscriptions import SUBSCRIBE, UNSUBSCRIBE, Subscriptions
from .versions import ALL_LEGS, NO_SYMBOL, OTHER_REASON, SIDE_VALUES, TradeKind

_NEW, _CANCEL, _REPLACE = range(3)  # places in a version's `trade_report_types`
# With ExecType(150)
_KINDS: dict[TradeKind, tuple[int, str]] = {"new": (_NEW, "F"), "busted": (_CANCEL, "H")}
_KINDS |= {"corrected": (_REPLACE, "G"), "final-price": (_REPLACE, "G")}
_CRITERIA = (tags.OrderID, tags.ClOrdID, tags.Side, tags.ExecID, tags.TrdMatchID, tags.TradeID)
_ALL_TRADES, _MATCHING = "0", "1"  # TradeRequestType(569)
_SUCCESSFUL = "0"  # TradeRequestResult(749)
_RESULTS: dict[Code, str] = {"UNKNOWN_SYMBOL": "1", "TAS_NOT_ELIGIBLE": "1", "UNSUPPORTED": "8"}
_ACCEPTED, _COMPLETED, _REJECTED = "0", "1", "2"  # TradeRequestStatus(750)


@dataclass(eq=False)
class _Request:
    """Which trades a TradeCaptureReportRequest asks for."""

    firm: str
    scope: Instrument | str  # a root, or empty for all
    criteria: dict[int, str]
    dates: list[str]  # the first and the last
    route: str

    def sides(self, trade: TradeTerms) -> list[TradeSide]:
        instrument = trade.instrument
        if self.scope not in ("", instrument, instrument.product.root):
            return []
        if self.dates and not self.dates[0] <= trade_date(trade.day) <= self.dates[-1]:
            return []
        return [
            order for order in (trade.buy, trade.sell) if order.entry.firm == self.firm and self._fits(trade, order)
        ]

    def _fits(self, trade: TradeTerms, order: TradeSide) -> bool:
        own = _side_fields(order) | _trade_ids(trade, order)
        return all(str(own[tag]) == value for tag, value in self.criteria.items())


class TradeCapture:
    """Answers TradeCaptureReportRequests, and reports each trade to subscribers."""

    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self.subscriptions: Subscriptions[_Request] = Subscriptions()

    def request(self, sender: Participant, message: Message) -> None:
        fields = message.fields
        request_id, kind = fields[tags.TradeRequestID], fields.get(tags.SubscriptionRequestType)
        answer: Fields = {
            tags.TradeRequestID: request_id,
            tags.TradeRequestType: fields.get(tags.TradeRequestType, _ALL_TRADES),
        }
        answer |= {tags.SubscriptionRequestType: kind, tags.Symbol: fields.get(tags.Symbol, NO_SYMBOL)}
        request = self.subscriptions.remove(sender, request_id) if kind == UNSUBSCRIBE else self._read(sender, message)
        if kind == SUBSCRIBE and isinstance(request, _Request):
            request = self.subscriptions.add(sender, request_id, request) or request
        if isinstance(request, Refusal):
            answer |= _outcome(_RESULTS.get(request.code, OTHER_REASON), _REJECTED)
            sender.refuse(msg_types.TradeCaptureReportRequestAck, answer, request)
            return
        if kind == UNSUBSCRIBE:
            answer |= _outcome(_SUCCESSFUL, _COMPLETED)
            return sender.answer(message, msg_types.TradeCaptureReportRequestAck, answer)
        standing = (trade.terms() for trade in self._venue.engine.trades if not trade.busted)
        found = [(trade, order) for trade in standing for order in request.sides(trade)]
        # FIX 4.3 has no way to say none.
        if not (found or kind == SUBSCRIBE or sender.dictionary.layout(msg_types.TradeCaptureReportRequestAck)):
            return sender.reject(message, OTHER, Refusal("NO_TRADES", "No trade matches."))
        answer |= {tags.TotNumTradeReports: len(found)} | _outcome(_SUCCESSFUL, _ACCEPTED)
        sender.answer(message, msg_types.TradeCaptureReportRequestAck, answer)
        for number, (trade, order) in enumerate(found, 1):
            report = _report(sender.dialect, trade, order, "new")
            report |= {tags.TradeRequestID: request_id, tags.TotNumTradeReports: len(found)}
            report |= {tags.LastRptRequested: "Y" if number == len(found) else "N", tags.PreviouslyReported: "Y"}
            sender.answer(message, msg_types.TradeCaptureReport, report)

    def _read(self, sender: Participant, message: Message) -> _Request | Refusal:
        fields = message.fields
        if fields.get(tags.TradeRequestType, _ALL_TRADES) not in (_ALL_TRADES, _MATCHING):
            return Refusal("UNSUPPORTED", "TradeRequestType(569) may be 0 (all trades) or 1 (those that match).")
        scope: Instrument | str = naming.root(sender.dialect, fields)
        if not scope and sender.dialect.names.given(fields) not in ("", NO_SYMBOL):
            market = naming.look_up(self._venue, sender.dialect, fields)
            if isinstance(market, Refusal):
                return market
            scope = market.instrument
        criteria: dict[int, str] = {tag: fields[tag] for tag in _CRITERIA if tag in fields}
        dates = sorted(
            each.fields[tags.TradeDate] for each in message.entries(tags.NoDates) if tags.TradeDate in each.fields
        )
        return _Request(sender.firm, scope, criteria, dates, reply_route(fields))

    def publish(self, event: Traded) -> None:
        for receiver, request_id, request in self.subscriptions:
            if event.kind != "final-price" or receiver.options.tas_final_prices:
                for order in request.sides(event.trade):
                    report = _report(receiver.dialect, event.trade, order, event.kind)
                    report |= {
                        tags.TradeRequestID: request_id,
                        tags.UnsolicitedIndicator: "Y",
                        tags.PreviouslyReported: "N",
                    }
                    receiver.tell(msg_types.TradeCaptureReport, report, request.route)


def _outcome(result: str, status: str) -> Fields:
    return {tags.TradeRequestResult: result, tags.TradeRequestStatus: status}


def _side_fields(order: TradeSide) -> Fields:
    return {tags.Side: SIDE_VALUES[order.entry.side], tags.OrderID: order.order_id, tags.ClOrdID: order.client_id}


def _trade_ids(trade: TradeTerms, order: TradeSide) -> Fields:
    return {tags.ExecID: order.fill_exec_id, tags.TrdMatchID: trade.id, tags.TradeID: trade.id}


def _report(dialect: Dialect, trade: TradeTerms, order: TradeSide, kind: TradeKind) -> Fields:
    tick = dialect.names.tick(trade.instrument.product)
    legs: list[Values] = [
        {
            **naming.as_leg(tags.NoLegs, dialect.names.of(leg.instrument)),
            tags.LegRatioQty: leg.ratio,
            tags.LegSide: SIDE_VALUES[leg.side_for(order.entry.side)],
            tags.LegLastPx: tick.format(price_ticks),
        }
        for leg, price_ticks in zip(trade.instrument.legs, trade.leg_ticks, strict=True)
    ]
    own = {tag: value for tag, value in echo.unpack(order.entry.echo).items() if tag in dialect.outliving}
    side = own | _side_fields(order) | {tags.Account: order.entry.account}
    report: Fields = {tags.TradeReportID: order.change_exec_id or order.fill_exec_id}
    report[tags.TradeReportRefID] = None if kind == "new" else order.fill_exec_id
    place, report[tags.ExecType] = _KINDS[kind]
    report[tags.TradeReportTransType] = dialect.version.trade_report_types[place]
    report |= _trade_ids(trade, order) | dialect.named(trade.instrument)
    report |= {tags.LastQty: trade.lots, tags.LastPx: tick.format(trade.booked_ticks)}
    report |= {tags.TradeDate: trade_date(trade.day), tags.TransactTime: transact_time(trade.time_ns)}
    report[tags.MultiLegReportingType] = ALL_LEGS if legs else None
    return report | {tags.NoLegs: legs or None, tags.NoSides: [side]}
