"""The story of a cross: its RFQ, the responses in its window, and its activation."""

from collections.abc import Reversible, Sequence

from crossgate.server.backlog import Loss
from crossgate_engine.engine import Engine
from crossgate_engine.events import ChangeRefused, CrossChanged, CrossTerms, Event, Execution, Finding, HoldChanged, Rfq
from crossgate_engine.reference.calendar import moment_text, seconds_text
from crossgate_engine.views import CrossView, OrderView

from ..views import price_of, rfq_name, symbol_of, text_of
from . import words
from .models import Story
from .notices import tell_rfq
from .outcome import Outcome, preview, split_at_activation
from .recall import Recall, gap
from .timeline import Timeline, standing
from .ways import wording

_DEEDS = {"replaced": "been changed", "cancelled": "been cancelled", "expired": "expired"}


def cross_story(engine: Engine, history: Reversible[Event], cross: CrossView, losses: Sequence[Loss] = ()) -> Story:
    first = cross.sides[0]
    recall = Recall(engine, history, cross.sides)
    until_activated, later = split_at_activation(cross.terms, recall.events)
    outcome = Outcome(cross.terms, until_activated)
    teller = _Teller(history, recall, outcome)
    for event in until_activated:
        teller.hear(event)
    if recall.is_exact:
        teller.rested()
    for event in later:
        teller.hear(event)
    return Story(
        kind="cross",
        title=words.sentence(words.cross_name(cross.terms))[:-1],
        symbol=symbol_of(first.market.instrument),
        firm=words.firm(first.entry),
        session=text_of(first.entry.owner),
        summary=_summary(engine, cross, outcome if recall.is_exact else None, later),
        complete=recall.complete,
        gap=gap(engine, recall, losses),
        live=cross.state == "pending" or any(side.leaves_lots for side in cross.sides),
        orders=[standing(side) for side in cross.sides],
        steps=teller.timeline.steps(),
    )


def _summary(engine: Engine, cross: CrossView, outcome: Outcome | None, later: list[Event]) -> str:
    if cross.state == "pending":
        would = preview(engine, cross).summary
        return f"If its window ended now, {would[0].lower()}{would[1:]}"
    if outcome is None or outcome.ended_ns is None:
        filled = f"the buy side filled {cross.buy.filled_lots:,} and the sell side {cross.sell.filled_lots:,}"
        return f"Of {words.lots(cross.terms.lots)}, {filled}; the cause is not known."
    summary, traded_lots = outcome.summary()[:-1], 2 * outcome.crossed_lots + outcome.book_lots.total()
    for side in cross.sides:
        if side.side in outcome.rests:
            reports = [each for each in later if type(each) is Execution and each.order_id == side.id]
            later_lots = sum(each.last_lots for each in reports if each.kind == "fill" and each.leg is None)
            summary, traded_lots = summary + _since(side, later_lots, reports), traded_lots + later_lots
    if traded_lots != cross.buy.filled_lots + cross.sell.filled_lots:
        now = f"{cross.buy.filled_lots:,} bought and {cross.sell.filled_lots:,} sold"
        return f"{summary}; the operator's busts or corrections have since left {now}."
    return f"{summary}."


def _since(side: OrderView, traded_lots: int, reports: list[Execution]) -> str:
    """What has become of a remainder that rested."""
    kinds = {report.kind for report in reports}
    deeds = [f"{words.BOUGHT[side.side]} {words.lots(traded_lots)}"] if traded_lots else []
    deeds += [deed for kind, deed in _DEEDS.items() if kind in kinds]
    if not deeds:
        return ""
    left = f", which leaves {side.leaves_lots:,} at {price_of(side.market, side.price_ticks)}"
    return f"; since then that side has {words.listed(deeds)}{left if side.leaves_lots else ''}"


class _Teller:
    """Turns the events since a cross's entry into its timeline."""

    def __init__(self, history: Reversible[Event], recall: Recall, outcome: Outcome) -> None:
        self.timeline, self._is_exact = Timeline(recall), recall.is_exact
        self._history, self._outcome = history, outcome
        self._cross, self._tick, self._way = outcome.cross, outcome.cross.instrument.tick, wording(outcome.cross)
        self._in_window = False

    def hear(self, event: Event) -> None:
        cross = self._cross
        if type(event) is Execution:
            if event.cross is cross:
                self.timeline.report(event, f"The {event.entry.side} side")
            elif self._in_window and event.instrument == cross.instrument and _is_in_book(event):
                self._response(event)
        elif type(event) is CrossChanged and event.cross is cross:
            self._in_window = event.state == "pending"
            if event.state == "pending":
                self._accepted(event.time_ns)
            elif event.state == "activated":
                self._activated(event.time_ns)
        elif type(event) is HoldChanged and event.order_id in (cross.buy_id, cross.sell_id):
            self.timeline.hold(event)
        elif type(event) is Rfq and event.id == cross.rfq_id:
            self._rfq(event.time_ns, event.lots)
        elif type(event) is ChangeRefused and event.order_id in (cross.buy_id, cross.sell_id):
            self.timeline.refusal(event)
        elif type(event) is Finding and {cross.buy_id, cross.sell_id} & {*event.order_ids}:
            self.timeline.finding(event)

    def rested(self) -> None:
        """No event says so: it is what the activation has left."""
        price = self._tick.format(self._cross.price_ticks)
        for side, lots in self._outcome.rests.items():
            assert self._outcome.ended_ns is not None
            text = f"The {side} side went into the book, with {words.lots(lots)} at {price}"
            why = (
                "Unless a side is IOC, what is left of it joins the back of the queue, and is an order like any other."
            )
            self.timeline.add(self._outcome.ended_ns, "rested", text, why, self._cite("CROSS_REMAINDER"))

    def _cite(self, code: str) -> str:
        return words.cite(self._cross.instrument, code)

    def _accepted(self, time_ns: int) -> None:
        terms = f"{words.lots(self._cross.lots)} of {symbol_of(self._cross.instrument)}"
        text = f"A cross of {terms} at {self._tick.format(self._cross.price_ticks)} was accepted"
        why = f"{self._way.name} has a buy side and a sell side, with one quantity and one limit price."
        if self._way.follows_rfq:
            tell_rfq(self.timeline, self._history, self._cross)
        self.timeline.add(time_ns, "accepted", text, why, self._cite("CROSS_SIDES"))
        if self._way.has_guarantee:
            self.timeline.add(time_ns, "guarantee", *_guarantee(self._cross), self._cite("CROSS_GUARANTEE"))

    def _activated(self, time_ns: int) -> None:
        self.timeline.add(time_ns, "activated", *self._way.activated, self._cite("CROSS_WINDOW"))
        if self._outcome.lost_guarantee and self._is_exact:
            text = f"The guarantee of {words.lots(self._cross.guaranteed_lots)} was lost"
            why = "Nothing is guaranteed if a better price stands in the book when the window ends."
            self.timeline.add(time_ns, "guarantee", text, why, self._cite("CROSS_GUARANTEE"))

    def _rfq(self, time_ns: int, lots: int | None) -> None:
        cross, add = self._cross, self.timeline.add
        text = f"{rfq_name(cross.rfq_id)} for {words.lots(lots) if lots else 'a cross'} went to the market"
        add(time_ns, "rfq", text, self._way.market_sees, self._cite("CROSS_RFQ"))
        until = moment_text(cross.activates_ns)
        text = f"A window of {seconds_text(cross.activates_ns - time_ns)} opened, until {until}"
        why = "Anyone may respond with a bid or an offer. Nothing trades with the cross until the window ends."
        add(time_ns, "window", text, why, self._cite("CROSS_WINDOW"))

    def _response(self, report: Execution) -> None:
        """Whatever an order in this book did in the window that could matter to the cross."""
        order, price_ticks = report.entry, report.price_ticks
        if price_ticks is None or report.entry.stop_price or report.entry.time_in_force in ("ioc", "fok"):
            return  # it does not rest at a price, or is a leg's report
        edge = words.edge(order.side, price_ticks, self._cross)
        quote = f"{words.QUOTE[order.side]} at {self._tick.format(price_ticks)}"
        if report.kind == "new":
            verb = "bid for" if order.side == "buy" else "offered"
            text = f"{words.firm(order)} {verb} {words.lots(report.lots)} at {self._tick.format(price_ticks)}"
            why, code = self._prospect(edge, is_new=True)
        elif report.kind == "replaced":
            text = f"{words.firm(order)} changed an order to a {report.leaves_lots:,}-lot {quote}"
            why, code = self._prospect(edge, is_new=False)
        elif edge >= 0 and report.kind in ("fill", "cancelled", "expired"):
            how = "in an implied match" if report.trade and report.trade.implied_ids else "with another order"
            gone = f"traded {words.lots(report.last_lots)} {how}" if report.kind == "fill" else "left"
            text = f"{words.firm(order)}'s {quote} {gone} before the window ended"
            why, code = "Only what still rests when the window ends can trade with the cross.", "CROSS_ACTIVATION"
        else:
            return
        self.timeline.add(report.time_ns, "response", text, why, self._cite(code), other_id=report.order_id)

    def _prospect(self, edge: int, is_new: bool) -> tuple[str, str]:
        """What a response at this price can expect, and the code of the rule that says so."""
        if edge > 0:
            first = "trades first, and voids the guarantee," if self._cross.guaranteed_lots else "trades first"
            return f"That beats the cross price, so it {first} if it rests until the window ends.", "CROSS_ACTIVATION"
        if edge < 0:
            return "That is worse than the cross price, so the cross does not reach it.", "CROSS_ACTIVATION"
        if self._way.book_first:
            return "That equals the cross price, so it trades ahead of all but a guaranteed share.", "CROSS_PRIORITY"
        if is_new:
            return "That only equals the cross price, where the cross came first and has priority.", "CROSS_PRIORITY"
        return "At the cross price, only a place held from before the cross comes ahead of it.", "CROSS_PRIORITY"


def _guarantee(cross: CrossTerms) -> tuple[str, str]:
    """What a committed cross was guaranteed on entry, and why."""
    percent, lots, eligible = cross.instrument.product.guaranteed_percent, cross.guaranteed_lots, cross.eligible_lots
    text = f"{words.lots(lots)} {'was' if lots == 1 else 'were'} guaranteed" if lots else "Nothing was guaranteed"
    if not percent:
        return text, "The product has no guaranteed share."
    if eligible == cross.lots:
        cause = "Its price was better than both sides of the book, so all of it was eligible."
    elif eligible:
        cause = f"The book showed {words.lots(cross.lots - eligible)} at its price, so only the rest was eligible."
    else:
        cause = "The book had a better price, or as many lots at this one, so nothing was eligible."
    share = f"The product guarantees {percent}% of what is eligible, rounded down."
    return f"{text}, of {eligible:,} eligible" if eligible else text, f"{cause} {share}"


def _is_in_book(report: Execution) -> bool:
    """A side of a block never is, and a side of a cross only if its remainder rests."""
    return not report.entry.block_type and (report.cross is None or report.instrument.method.remainder_rests)
