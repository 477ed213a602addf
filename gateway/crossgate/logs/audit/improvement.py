"""An order that a party to a cross enters in its window, against the book that it would rest in."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from crossgate.fix import tags
from crossgate_engine.conduct import window
from crossgate_engine.conduct.verdicts import KEPT, CannotTell, Verdict
from crossgate_engine.reference.instruments import Instrument

from .. import records
from ..records import Order, Step
from ..sessions import Session
from ..shelf import Shelf
from ..values import Fields, amount, decimal
from .books import Top
from .judge import Judge
from .windows import Windows

_AT_ONCE_NS = 1_000_000


class _IfItRests(NamedTuple):
    """A verdict on an order that may trade at once, which holds only for what it leaves (question 12)."""

    order: str
    instrument: Instrument
    time_ns: int
    verdict: Verdict


class Improvement:
    """`tops` are what the top of the book may have been before the order."""

    def __init__(self, judge: Judge, windows: Windows, orders: Shelf[Order]) -> None:
        self._judge, self._windows, self._orders = judge, windows, orders
        self.deferred: dict[Session, _IfItRests] = {}

    def see(self, session: Session, instrument: Instrument, order: Order, tops: Sequence[Top], now_ns: int) -> None:
        verdict = self.verdict(session, order.fields, order.terms_place, instrument, tops, now_ns)
        if verdict == KEPT or order.limit is None:
            return
        opposite = (top.on(-order.sign) for top in tops)
        if tops and not any(level and (order.limit - level[0]) * order.sign >= 0 for level in opposite):
            self._judge.record(instrument, now_ns, order.terms_place, verdict)
        else:
            self.deferred[session] = _IfItRests(order.key, instrument, now_ns, verdict)

    def verdict(
        self, session: Session, terms: Fields, place: int, instrument: Instrument, tops: Sequence[Top], now_ns: int
    ) -> Verdict:
        """If the order were to rest. A stop waits unseen, and some orders never rest."""
        if not (crosses := self._windows.pending(session.firm, now_ns, instrument.symbol)):
            return KEPT
        entry, price = self._judge.entry(session.number, terms, place), amount(terms.get(tags.Price))
        if price is None or entry.order_type in ("market", "stop") or entry.time_in_force in ("ioc", "fok"):
            return KEPT
        tick = session.dialect.names.tick(instrument).size

        def ticks(price: int) -> int:
            return round(Decimal(decimal(price)) / tick)

        levels = (top.on(1 if entry.side == "buy" else -1) for top in tops)
        bests = [ticks(level[0]) if level else None for level in levels]
        verdicts = [
            window.no_improvement(entry, ticks(price), "none" if each is None else each, crosses, now_ns)
            for each in bests
        ]
        if len(set(map(type, verdicts))) != 1:
            verdicts = [window.no_improvement(entry, ticks(price), "unknown", crosses, now_ns)]
        if entry.order_type == "stop-limit" and verdicts[0] != KEPT:
            # Only one that has been elected, and is then replaced, rests where the market sees it.
            return CannotTell("WINDOW_IMPROVEMENT", "when a stop was elected") if tags.OrigClOrdID in terms else KEPT
        return verdicts[0]

    def settle(self, step: Step, now_ns: int) -> None:
        """What an order does as it comes is all reported before anything else is answered or published."""
        deferred = self.deferred.get(step.message.session)
        if deferred and (step.request or step.kind == records.OTHER or now_ns > deferred.time_ns + _AT_ONCE_NS):
            self._judge_rest(self.deferred.pop(step.message.session), step)

    def finish(self) -> None:
        for deferred in self.deferred.values():
            self._judge_rest(deferred, None)

    def _judge_rest(self, deferred: _IfItRests, following: Step | None) -> None:
        order = self._orders[deferred.order]
        assert order is not None
        if not (following.was_ended if following and following.is_applied and following.order is order else order.end):
            self._judge.record(deferred.instrument, deferred.time_ns, order.terms_place, deferred.verdict)
