"""A story's events. Those that are gone are made again from what the engine's own records still know."""

from collections.abc import Iterable, Iterator, Reversible, Sequence
from dataclasses import replace

from crossgate.server.backlog import Loss
from crossgate_engine.engine import Engine
from crossgate_engine.events import (
    CrossChanged,
    Event,
    Execution,
    ExecutionKind,
    Finding,
    Rfq,
    StopElected,
    Traded,
    TradeTerms,
)
from crossgate_engine.views import CrossView, OrderView, TradeView

from . import words
from .models import StoryGap
from .ways import wording

NO_REPORT = 0  # the exec id of a report that is made again
_OF_A_TRADE = ("CUSTOMER_CROSS", "POSSIBLE_CROSS")  # findings that follow their fill
# An event's time, and its place among those of that time. A fill's place is its trade's id.
_Placed = tuple[int, float, Event]
_ENTRY, _PENDING, _RFQ, _FINDING, _ACTIVATION, _LAST = -5, -4, -3, -2, -1, float("inf")


def _is_entry(event: Event, order_id: int) -> bool:
    return type(event) is Execution and event.order_id == order_id and event.kind == "new"


def before_entry(history: Reversible[Event], order_id: int) -> Iterator[Event]:
    """The events that came before an order, newest first."""
    backwards = reversed(history)
    if any(_is_entry(event, order_id) for event in backwards):
        yield from backwards


def _since_entry(history: Reversible[Event], order_id: int) -> tuple[list[Event], bool]:
    """The events from an order's entry on, and whether the history still goes back that far."""
    found: list[Event] = []
    for event in reversed(history):
        found.append(event)
        if _is_entry(event, order_id):
            return found[::-1], True
    return found[::-1], False


class Recall:
    """The events since the entry of an order, or of a cross's sides."""

    def __init__(self, engine: Engine, history: Reversible[Event], orders: Sequence[OrderView]) -> None:
        self.events, self.complete = _since_entry(history, orders[0].id)
        self.changed: dict[int, TradeView] = {}  # trades whose first terms are gone, by id
        self.forgotten_lots = 0  # filled in trades that the engine no longer has
        self.knows_endings = True  # format 1 does not keep them
        self._engine, ids = engine, {order.id for order in orders}
        self._reports = [each for each in self.events if type(each) is Execution and each.order_id in ids]
        heard = {each.id for each in self.events if type(each) is Finding}
        findings = [each for each in engine.findings if not ids.isdisjoint(each.order_ids) and each.id not in heard]
        if self.complete:
            # What was found against a request is recorded before it is accepted, and told after.
            accepted = 1
            if orders[0].cross:  # a report for each side, one for itself, and any RFQ
                accepted = 4 if type(self.events[3]) is Rfq else 3
            self.events[accepted:accepted] = findings
            return
        placed: list[_Placed] = [
            (each.time_ns, _LAST if each.code in _OF_A_TRADE else _FINDING, each) for each in findings
        ]
        placed += self._cross(orders[0].cross) if orders[0].cross else ()
        trades = [each for each in engine.trades if each.buy.id in ids or each.sell.id in ids]
        placed += (each for order in orders for each in self._order(order, trades))
        self.events[:0] = [event for *_, event in sorted(placed, key=lambda each: each[:2])]

    @property
    def is_exact(self) -> bool:
        """Whether every fill and cancel is known as it was made."""
        return self.knows_endings and not (self.changed or self.forgotten_lots)

    def _cross(self, cross: CrossView) -> Iterator[_Placed]:
        terms, entered_ns = cross.terms, cross.buy.submitted_ns
        states = {each.state for each in self.events if type(each) is CrossChanged and each.cross is terms}
        if "pending" not in states:
            yield entered_ns, _PENDING, CrossChanged(entered_ns, terms, "pending")
            way, rfq_ids = wording(terms), (each.id for each in self.events if type(each) is Rfq)
            if not way.follows_rfq and terms.rfq_id not in rfq_ids:
                lots = terms.lots if way.rfq_has_lots else None
                yield entered_ns, _RFQ, Rfq(entered_ns, terms.rfq_id, terms.instrument, lots, None)
        if cross.state == "activated" and cross.state not in states:
            yield terms.activates_ns, _ACTIVATION, CrossChanged(terms.activates_ns, terms, "activated")
        elif cross.state == "cancelled" and cross.state not in states:
            ended_ns = cross.buy.ending[0] if cross.buy.ending else entered_ns
            yield ended_ns, _ACTIVATION, CrossChanged(ended_ns, terms, "cancelled")

    def _order(self, order: OrderView, all_trades: list[TradeView]) -> Iterator[_Placed]:
        heard = [each for each in self._reports if each.order_id == order.id and each.leg is None]
        kinds, report = {each.kind for each in heard}, _first_known(order, heard)
        if "new" not in kinds:
            yield report.time_ns, _ENTRY, report
        is_heard = (type(each) is StopElected and each.order_id == order.id for each in self.events)
        if order.elected_ns and not any(is_heard):
            elected = StopElected(order.elected_ns, order.id, report.instrument, report.entry, report.price_ticks, 0)
            yield order.elected_ns, _ACTIVATION, elected
        trades = [each for each in all_trades if order in (each.buy, each.sell)]
        self.forgotten_lots += order.filled_lots - sum(each.terms().lots for each in trades if not each.busted)
        told = {each.trade.id for each in heard if each.kind == "fill" and each.trade}
        yield from self._fills(report, (each for each in trades if each.id not in told))
        if order.status in ("cancelled", "expired") and not kinds & {"cancelled", "expired"}:
            if order.ending:
                time_ns, lots, reason = order.ending
                kind: ExecutionKind = "expired" if order.status == "expired" else "cancelled"
                end = replace(report, time_ns=time_ns, kind=kind, status=order.status, lots=lots, leaves_lots=0)
                # A side's remainder is cancelled once the other side has traded too.
                before = trades + [each for each in all_trades if each.terms().basis.startswith("cross")]
                yield time_ns, max((each.id for each in before), default=0) + 0.5, replace(end, reason=reason)
            else:
                self.knows_endings = False

    def _fills(self, report: Execution, trades: Iterable[TradeView]) -> Iterator[_Placed]:
        for standing in trades:
            as_made = self._as_made(standing)
            trade = as_made or standing.terms()
            if as_made is None:
                self.changed[trade.id] = standing
            time_ns = report.time_ns if trade.block_type else trade.time_ns
            leaves_lots = max(0, report.leaves_lots - (0 if standing.busted and as_made is None else trade.lots))
            report = replace(report, time_ns=time_ns, kind="fill", leaves_lots=leaves_lots, trade=trade)
            report.last_lots, report.last_ticks = trade.lots, trade.price_ticks
            yield time_ns, trade.id, report
            for other in filter(None, map(self._engine.trade, trade.implied_ids)):
                yield time_ns, trade.id, Traded(time_ns, other.terms(), "new")

    def _as_made(self, standing: TradeView) -> TradeTerms | None:
        """A bust or a final price leaves a trade's lots and price alone, and its report names the one before."""
        if not standing.corrections:
            return standing.terms()
        change = next((each for each in self._reports if each.trade and each.trade.id == standing.id), None)
        if change and change.kind != "corrected" and change.ref_exec_id in standing.corrections:
            return change.trade
        return None


def _first_known(order: OrderView, heard: list[Execution]) -> Execution:
    """The report of its entry, with its terms from before the reports that are still there."""
    earlier = next((each.earlier for each in heard if each.earlier), None)
    entry, lots, price_ticks = earlier[:3] if earlier else (order.entry, order.lots, order.price_ticks)
    cross = order.cross.terms if order.cross else None
    is_live = order.leaves_lots or any(each.kind in ("fill", "replaced", "cancelled", "expired") for each in heard)
    leaves_lots = cross.lots if cross else lots if is_live else 0
    who = order.id, order.market.instrument, entry, order.client_id
    return Execution(order.submitted_ns, "new", NO_REPORT, *who, "new", lots, price_ticks, 0, leaves_lots, 0, cross)


def gap(engine: Engine, recall: Recall, losses: Sequence[Loss]) -> StoryGap | None:
    if recall.complete:
        return None
    kept = f"{engine.settings.history:,}"
    causes: dict[Loss, str] = {
        "restart": "its first events did not outlast a restart",
        "history": f"the exchange keeps only its last {kept} events, as server.history sets",
    }
    text = (
        f"This story is rebuilt from the exchange's records, because {', and '.join(causes[each] for each in losses)}. "
        "Earlier replaces, refused changes, holds and what other orders did around it may be missing."
    )
    if not recall.forgotten_lots:
        return StoryGap(causes=list(losses), text=text)
    lots = words.lots(recall.forgotten_lots)
    trades = f"Its fills of {lots} are not listed, since server.history keeps only the last {kept} trades."
    return StoryGap(causes=list(dict.fromkeys([*losses, "history"])), text=f"{text} {trades}")
