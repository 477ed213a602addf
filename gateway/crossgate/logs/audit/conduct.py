"""Gives the engine's conduct rules a log's facts, at the moments at which the engine would ask."""

from typing import NamedTuple

from crossgate.fix import msg_types, tags
from crossgate_engine.commands import RequestQuote
from crossgate_engine.conduct import window
from crossgate_engine.conduct.sides import consent, different_owners
from crossgate_engine.conduct.verdicts import KEPT, CannotTell, Verdict
from crossgate_engine.reference.instruments import Instrument

from .. import records
from ..log import Log
from ..records import Order, Request, Step
from ..sessions import Session
from ..tracker import SIGNS, Tracker, is_from_firm
from ..values import SECOND_NS, Fields, amount, happened_ns, sent_ns
from .books import Books, Top
from .findings import Findings
from .judge import Judge, ticks
from .pairs import STOPS, Pairs
from .windows import Window, Windows

UNKNOWN_RULEBOOK = "UNKNOWN_RULEBOOK"
_NEVER_RESTING = ("3", "4")  # TimeInForce(59): IOC and FOK
_MARKET_DATA = (msg_types.MarketDataSnapshotFullRefresh, msg_types.MarketDataIncrementalRefresh)
_ACKNOWLEDGING = ("new", "replaced", records.ACCEPTED)
_NOT_TAKEN = (*records.PENDING, "refused", records.CHANGE_REFUSED, records.REJECTED, "status")


class _IfItRests(NamedTuple):
    """A verdict on an order that may trade at once, which holds only for what it leaves (question 12)."""

    order: str
    instrument: Instrument
    time_ns: int
    verdict: Verdict


class Conduct:
    """Is shown each step."""

    def __init__(self, log: Log, tracker: Tracker, findings: Findings) -> None:
        self._judge, self._orders, self._turns = Judge(log.sessions, findings), tracker.orders, 0
        self._books, self._windows, self._pairs = Books(), Windows(self._judge), Pairs(self._judge, tracker.orders)
        self._timed: dict[str, Fields] = {}  # each venue's last answer that has a TransactTime
        self._deferred: dict[Session, _IfItRests] = {}
        self._last_cross: dict[int, int] = {}  # its place, by session; each of its sides is acknowledged
        log.callback(self._windows.shelf.close)
        log.callback(self._pairs.linked.close)

    def see(self, step: Step) -> None:
        message = step.message
        if self._deferred and step.kind != records.REQUEST:
            self._settle(step)
        if (self._books or message.type in _MARKET_DATA) and not (message.arrival or is_from_firm(message)):
            self._books.hear(message)
        if step.kind == records.OTHER:
            if message.type in _MARKET_DATA and not message.arrival:
                self._books.update(message)
            elif message.type == msg_types.MarketDataRequest:
                self._books.request(message)
        elif step.kind != records.REQUEST:
            self._answer(step)

    def _answer(self, step: Step) -> None:
        message, order, request = step.message, step.order, step.request
        if tags.TransactTime in step.fields and not message.arrival:
            self._timed[message.session.exchange] = step.fields
        if request and step.kind not in _NOT_TAKEN:
            self._taken(step, request)
        if order and order.is_requested and message.place == order.last_place:
            if step.kind == "fill" and (instrument := self._judge.instrument(message.session, order.symbol)):
                self._pairs.filled(step, instrument, order)
            if order.end and not order.ended_ns:
                order.ended_ns = self._time_of(step)
            if order.cross and (order.end or step.kind == "fill"):
                self._windows.end(message.session.firm, order.cross, self._time_of(step))

    def _time_of(self, step: Step) -> int:
        """A test venue's market time can be far from its SendingTime, so one with no TransactTime is moved as much."""
        timed = None if tags.TransactTime in step.fields else self._timed.get(step.message.session.exchange)
        ahead_ns = happened_ns(timed) - sent_ns(timed) if timed else 0
        return happened_ns(step.fields) + (ahead_ns if abs(ahead_ns) > 60 * SECOND_NS else 0)

    def _taken(self, step: Step, request: Request) -> None:
        session, order, now_ns = step.message.session, step.order, self._time_of(step)
        if step.kind not in _ACKNOWLEDGING:  # the answer is a fill, say, which may have come long after
            later_ns = sent_ns(step.fields) - sent_ns(request.fields)
            now_ns -= later_ns if later_ns > SECOND_NS else 0
        if request.ask == "rfq":
            self._rfq(session, request, now_ns)
        elif (
            order and (request.ask == "order" or step.replaced) and (instrument := self._ruled(session, request, order))
        ):
            if request.sides and request.ask == "order":
                self._place(order, now_ns)
                if self._last_cross.get(session.number) != request.place and self._cross(
                    session, instrument, request, now_ns
                ):
                    self._note_if_late(step, request)
                self._last_cross[session.number] = request.place
            else:
                self._order(step, instrument, order, now_ns)

    def _note_if_late(self, step: Step, request: Request) -> None:
        if step.kind == "fill":
            reason = "A cross had no acknowledgement, so what the firm did in its window is not judged."
            self._judge.findings.cannot_judge("CROSS_PENDING", reason, request.place)

    def _ruled(self, session: Session, request: Request, order: Order | None = None) -> Instrument | None:
        symbol = order.symbol if order else session.symbol(request.fields)
        if (instrument := self._judge.instrument(session, symbol)) is None:
            reason = (
                f"The rulebook of {symbol or 'an order with no symbol'} is not known, so conduct in it is not judged."
            )
            self._judge.findings.cannot_judge(UNKNOWN_RULEBOOK, reason, request.place)
        return instrument

    def _place(self, order: Order, now_ns: int) -> None:
        self._turns += 1
        order.submitted_ns, order.placed_ns, order.turn = order.submitted_ns or now_ns, now_ns, self._turns

    def _cross(self, session: Session, instrument: Instrument, request: Request, now_ns: int) -> bool:
        """Says whether it has a window."""
        judge, sides, place = self._judge, request.sides or [], request.place
        by_sign = {SIGNS.get(session.dialect.ours(side).get(tags.Side, "")): side for side in sides}
        if len(sides) != 2 or by_sign.keys() != {1, -1} or not instrument.method.crossing_order:
            reason = f"A cross in {instrument.symbol} is not a Crossing Order as its rulebook has them."
            judge.findings.cannot_judge("CROSS_PENDING", reason, place)
            return False
        if any(each.buy.source == place for each in self._windows.pending(session.firm, now_ns)):
            return False
        one, other = (judge.entry(session.number, side, place) for side in sides)
        only_one = window.one_cross_at_a_time(one, self._windows.pending(session.firm, now_ns), now_ns)
        consented = consent(one, other, judge.accounts_without_consent)
        judge.record(instrument, now_ns, place, only_one, consented, different_owners(one, other))
        times = now_ns, now_ns + instrument.method.window_ns
        self._windows.open(
            session.firm, Window(session.number, instrument.symbol, place, by_sign[1], by_sign[-1], *times)
        )
        return True

    def _rfq(self, session: Session, request: Request, now_ns: int) -> None:
        if instrument := self._ruled(session, request):
            fields = session.dialect.ours(request.fields)
            rfq = RequestQuote(session.name, session.firm, request.client_id, instrument.symbol, source=request.place)
            rfq.account, rfq.trader = session.dialect.role("account", fields), session.dialect.role("trader", fields)
            verdict = window.no_distracting_rfq(rfq, self._windows.pending(session.firm, now_ns), now_ns)
            self._judge.record(instrument, now_ns, request.place, verdict)

    def _order(self, step: Step, instrument: Instrument, order: Order, now_ns: int) -> None:
        session, before = step.message.session, step.replaced
        fields, tops = session.dialect.ours(order.fields), list[Top]()
        if self._books:
            own = None if order.limit is None else (order.limit, _shown(session, fields, order))
            tops = self._books.before(step.message, order.symbol, order.sign, own)
        if before is None or not _keeps_place(session, before, order):
            self._place(order, now_ns)
            thin = {None in top for top in tops}
            order.thin_book = thin.pop() if len(thin) == 1 else None
        if order.end and before is not None:
            return
        link_id = session.dialect.role("link_id", fields)
        if link_id and (before is None or amount(before.get(tags.Price)) != order.limit):
            self._pairs.declared(session, instrument, order, link_id, before is None)
        verdict = self._improvement(session, order.fields, order.terms_place, order.symbol, tops, now_ns)
        if verdict != KEPT and order.limit is not None:
            opposite = [top.on(-order.sign) for top in tops]
            if tops and not any(level and (order.limit - level[0]) * order.sign >= 0 for level in opposite):
                self._judge.record(instrument, now_ns, order.terms_place, verdict)
            else:
                self._deferred[session] = _IfItRests(order.key, instrument, now_ns, verdict)

    def _improvement(
        self, session: Session, terms: Fields, place: int, symbol: str, tops: list[Top], now_ns: int
    ) -> Verdict:
        """A stop waits unseen, and some orders never rest."""
        if not (crosses := self._windows.pending(session.firm, now_ns, symbol)):
            return KEPT
        fields, instrument = session.dialect.ours(terms), crosses[0].instrument
        entry, price = self._judge.entry(session.number, terms, place), amount(fields.get(tags.Price))
        if price is None or entry.order_type == "market" or fields.get(tags.TimeInForce) in _NEVER_RESTING:
            return KEPT
        price_ticks, levels = (
            ticks(session, instrument, price),
            [top.on(1 if entry.side == "buy" else -1) for top in tops],
        )
        verdicts = [
            window.no_improvement(
                entry, price_ticks, ticks(session, instrument, each[0]) if each else "none", crosses, now_ns
            )
            for each in levels
        ]
        if not verdicts or len(set(map(type, verdicts))) > 1:
            verdicts = [window.no_improvement(entry, price_ticks, "unknown", crosses, now_ns)]
        if fields.get(tags.OrdType) in STOPS and verdicts[0] != KEPT:
            # Only one that has been elected, and is then replaced, rests where the market sees it.
            return (
                KEPT if tags.OrigClOrdID not in fields else CannotTell("WINDOW_IMPROVEMENT", "when a stop was elected")
            )
        return verdicts[0]

    def _settle(self, step: Step) -> None:
        """What an order does as it comes is all reported before anything else is asked or is published."""
        session = step.message.session
        if deferred := self._deferred.get(session):
            is_answer = step.request is not None or step.kind == records.OTHER
            if is_answer or self._time_of(step) > deferred.time_ns + 1_000_000:
                self._judge_rest(self._deferred.pop(session), step)

    def _judge_rest(self, deferred: _IfItRests, following: Step | None = None) -> None:
        order = self._orders.get(deferred.order)
        assert order is not None
        if not (following.was_ended if following and following.message.place == order.last_place else order.end):
            place = order.terms_place
            self._judge.record(deferred.instrument, deferred.time_ns, place, deferred.verdict)

    def unanswered(self, request: Request) -> None:
        """It is taken to have been accepted when it was sent."""
        session, now_ns = self._judge.sessions[request.session], sent_ns(request.fields)
        if request.ask == "rfq":
            return self._rfq(session, request, now_ns)
        if request.ask not in ("order", "replace") or not (instrument := self._ruled(session, request)):
            return
        if request.sides and request.ask == "order":
            self._cross(session, instrument, request, now_ns)
            return
        verdict = self._improvement(session, request.fields, request.place, instrument.symbol, [], now_ns)
        self._judge.record(instrument, now_ns, request.place, verdict)
        if not session.has_answers:
            reason = f"The log has nothing from {session.exchange}, and so no fills to show which orders met."
            self._judge.findings.cannot_judge("POSSIBLE_CROSS", reason, request.place)

    def finish(self) -> None:
        for deferred in self._deferred.values():
            self._judge_rest(deferred)


def _slice(session: Session, fields: Fields) -> int | None:
    return next(filter(None, (amount(fields.get(tag)) for tag in session.dialect.roles["shown_quantity"])), None)


def _shown(session: Session, fields: Fields, order: Order) -> int:
    leaves = (order.quantity or 0) - order.filled
    return min(leaves, _slice(session, fields) or leaves)


def _keeps_place(session: Session, before: Fields, order: Order) -> bool:
    """As on the exchange: with the same prices, and no more lots in all or on show."""
    after, quantity, was = order.fields, order.quantity or 0, amount(before.get(tags.OrderQty)) or 0
    return (
        all(amount(before.get(tag)) == amount(after.get(tag)) for tag in (tags.Price, tags.StopPx))
        and quantity <= was
        and (_slice(session, after) or quantity) <= (_slice(session, before) or was)
    )
