"""The story of an ordinary order."""

from collections.abc import Reversible, Sequence

from crossgate.fix.formats import from_wire
from crossgate.server.backlog import Loss
from crossgate_engine.engine import Engine
from crossgate_engine.events import (
    ChangeRefused,
    CrossChanged,
    CrossTerms,
    Event,
    Execution,
    Finding,
    HoldChanged,
    StopElected,
    Traded,
)
from crossgate_engine.reference.instruments import OPPOSITE, SIGNS
from crossgate_engine.views import OrderView

from ..views import average_price_of, symbol_of, text_of
from . import words
from .models import Story
from .notices import tell_cross_request
from .recall import NO_REPORT, Recall, gap
from .timeline import Timeline, order_terms, standing
from .ways import wording


def order_story(engine: Engine, history: Reversible[Event], order: OrderView, losses: Sequence[Loss] = ()) -> Story:
    recall = Recall(engine, history, [order])
    teller = _Teller(engine, order, recall)
    tell_cross_request(teller.timeline, recall.events, order)
    for event in recall.events:
        teller.hear(event)
    return Story(
        kind="order",
        title=words.sentence(words.order_name(order.client_id, order.id))[:-1],
        symbol=symbol_of(order.market.instrument),
        firm=words.firm(order.entry),
        session=text_of(order.entry.owner),
        summary=_summary(engine, order, teller.ending, recall),
        complete=recall.complete,
        gap=gap(engine, recall, losses),
        live=bool(order.leaves_lots),
        orders=[standing(order)],
        steps=teller.timeline.steps(),
    )


def _summary(engine: Engine, order: OrderView, ending: Execution | None, recall: Recall) -> str:
    price, verb = average_price_of(order), words.BOUGHT[order.side]
    if order.status == "filled":
        return f"It is filled: it {verb} {words.lots(order.lots)} at an average of {price}."
    done = f"It {verb} {order.filled_lots:,} of {words.lots(order.lots)} at an average of {price}"
    done, rest = (done, "the rest") if order.filled_lots else ("Nothing is filled", "the order")
    if order.leaves_lots:
        return f"{done}; {rest} {_waiting(engine, order)}."
    ended = f"{done}; {rest} {'expired' if order.status == 'expired' else 'was cancelled'}"
    busted_lots = sum(each.terms().lots for each in recall.changed.values() if each.busted)
    if ending is None and order.filled_lots + busted_lots != order.lots:
        return f"{ended}, and the cause is not known."
    if ending and ending.reason:
        return f"{ended} ({ending.reason.code}: {from_wire(ending.reason.text).removesuffix('.')})."
    if ending and ending.kind == "cancelled":
        return f"{ended} at its owner's request."
    return f"{done}, because the operator took back lots that it had traded."


def _waiting(engine: Engine, order: OrderView) -> str:
    market, show = order.market, order.market.tick.format
    if order.stop_ticks is not None:
        return f"waits for a trade at or {'above' if order.side == 'buy' else 'below'} {show(order.stop_ticks)}"
    assert order.price_ticks is not None
    rests, best = f"rests at {show(order.price_ticks)}", market.opposite[order.side].best
    if market.state != "open":
        return f"{rests}, because the market is {market.state}"
    wanted, implied = words.QUOTE[OPPOSITE[order.side]], engine.implied_level(market.instrument, OPPOSITE[order.side])
    if implied and (best is None or (best.price_ticks - implied[0]) * SIGNS[order.side] > 0):
        return f"{rests}, because the best {wanted} is an implied one at {show(implied[0])}"
    return f"{rests}, because " + (
        f"the best {wanted} is {show(best.price_ticks)}" if best else f"there is no {wanted}"
    )


class _Teller:
    """Turns the events since an order's entry into its timeline."""

    def __init__(self, engine: Engine, order: OrderView, recall: Recall) -> None:
        self.timeline, events = Timeline(recall), recall.events
        self.ending: Execution | None = None  # the report that left it cancelled or expired
        self._order, self._earlier_orders_trade = order, engine.settings.earlier_orders_trade
        reports = [event for event in events if type(event) is Execution and event.order_id == order.id]
        self._is_complete = recall.complete
        self._crosses: set[CrossTerms] = set()  # those whose entry has been heard
        in_crosses = [each.trade for each in reports if each.trade and each.trade.basis.startswith("cross")]
        self._met = {side.cross for trade in in_crosses for side in (trade.buy, trade.sell)}
        trades = (event.trade for event in events if type(event) is Traded)
        self._guaranteed = {trade.buy.cross for trade in trades if trade.basis == "cross-guaranteed"}
        self._last: Execution | None = None
        self._is_stop = False
        self._later_crosses: set[CrossTerms] = set()  # those that came after the order took its place

    def hear(self, event: Event) -> None:
        order = self._order
        if type(event) is Execution:
            if event.order_id == order.id:
                self._report(event)
        elif type(event) is CrossChanged and event.cross.instrument == order.market.instrument:
            if event.state == "pending":
                self._crosses.add(event.cross)
                self._later_crosses.add(event.cross)
            elif event.state == "activated" and event.cross not in self._met and self._knows_who_was_first(event.cross):
                self._passed_over(event.time_ns, event.cross)
        elif type(event) is StopElected and event.order_id == order.id:
            self._is_stop = False
            self._later_crosses.clear()
            why = "A trade at or beyond a stop's price sends the order to the book."
            text = f"Trade {event.trade_id} elected it" if event.trade_id else "A trade elected it"
            self.timeline.add(event.time_ns, "elected", text, why, trade_id=event.trade_id)
        elif type(event) is HoldChanged and event.order_id == order.id:
            self.timeline.hold(event)
        elif type(event) is ChangeRefused and event.order_id == order.id:
            self.timeline.refusal(event)
        elif type(event) is Finding and order.id in event.order_ids:
            self.timeline.finding(event)

    def _knows_who_was_first(self, cross: CrossTerms) -> bool:
        return self._is_complete or cross in self._crosses

    def _report(self, report: Execution) -> None:
        if report.kind == "new":
            self._is_stop = report.entry.order_type in ("stop", "stop-limit")
            text = f"An order to {order_terms(report)} was accepted"
            if report.exec_id == NO_REPORT:  # a replace that is gone may have changed them
                text = f"It was accepted; the earliest terms on record are to {order_terms(report)}"
            self.timeline.add(report.time_ns, "accepted", text, self._handling(report))
        else:
            if report.kind == "replaced":
                self._note_place(report)
            self.timeline.report(report, "It")
        if report.leg is None:
            self._last = report
            if self.ending is None and report.status in ("cancelled", "expired"):
                self.ending = report

    def _handling(self, report: Execution) -> str:
        if self._is_stop:
            return "A stop order waits outside the book until a trade elects it."
        if report.entry.time_in_force == "fok":
            return "It trades in full at once, or not at all."
        if report.entry.time_in_force == "ioc" or report.price_ticks is None:
            return "It trades what it can at once, and the rest is cancelled."
        return "It trades with whatever meets its price, and the rest joins the back of the queue at that price."

    def _note_place(self, report: Execution) -> None:
        before = self._last
        if before and (report.price_ticks != before.price_ticks or report.lots > before.lots):
            self._later_crosses.clear()

    def _passed_over(self, time_ns: int, cross: CrossTerms) -> None:
        """A cross that activated without this order, although the order's price might have earned it a fill."""
        last, order = self._last, self._order
        if last is None or not last.leaves_lots or last.price_ticks is None or self._is_stop:
            return
        edge, came_first = words.edge(order.side, last.price_ticks, cross), cross in self._later_crosses
        if edge < 0 and came_first:
            return
        has_priority = edge == 0 and not wording(cross).book_first
        if edge < 0:
            why, code = "This order's price was worse than the cross's.", "CROSS_ACTIVATION"
        elif has_priority and not came_first:
            why, code = "At its own price, a cross has priority over orders that came in its window.", "CROSS_PRIORITY"
        elif has_priority and not self._earlier_orders_trade:
            why, code = 'With earlier_orders_at_cross_price = "skip", only better prices trade.', "CROSS_PRIORITY"
        elif edge == 0 and cross in self._guaranteed:
            why, code = "The cross's guaranteed share and the orders ahead left nothing for it.", "CROSS_GUARANTEE"
        else:
            why, code = "The cross had nothing left when this order's turn came.", "CROSS_ACTIVATION"
        price = order.market.tick.format(cross.price_ticks)
        text = f"{words.cross_name(cross)} activated at {price} and did not trade with it"
        self.timeline.add(time_ns, "passed-over", text, why, words.cite(cross.instrument, code), other_id=cross.buy_id)
