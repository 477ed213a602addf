"""The steps that an order's story and a cross's have in common, and the search for their events."""

from collections import Counter
from collections.abc import Iterable, Reversible

from crossgate.fix.formats import from_wire
from crossgate_engine.commands import NO_SOURCE, NewOrder
from crossgate_engine.events import ChangeRefused, Event, Execution, Finding, TradeTerms
from crossgate_engine.reference.calendar import time_text
from crossgate_engine.reference.instruments import Side
from crossgate_engine.refusals import Refusal
from crossgate_engine.views import OrderView

from . import words
from .models import StepKind, StoryOrder, StoryStep

MOST_OF_A_KIND = 100
FORGOTTEN = "its first steps have left the exchange's history, which server.history bounds"
_ACTIVATION = "When the window ends, book orders that beat the cross price trade first, each at its own price."
_EARLIER = "At the cross price, an order that held its place from before the cross trades ahead of it."


def since_entry(history: Reversible[Event], order: OrderView) -> tuple[list[Event], bool]:
    """The events from an order's entry on, and whether the history still goes back that far."""
    found: list[Event] = []
    backwards = reversed(history)
    for event in backwards:
        found.append(event)
        if type(event) is Execution and event.order_id == order.id and event.kind == "new":
            # What was found against the order was recorded just before it was accepted.
            for earlier in backwards:
                if type(earlier) is not Finding:
                    break
                found.insert(-1, earlier)
            return found[::-1], True
    return found[::-1], False


def standing(order: OrderView) -> StoryOrder:
    return StoryOrder(
        order_id=str(order.id),
        client_id=from_wire(order.client_id),
        side=order.side,
        account=from_wire(order.entry.account),
        status=order.status,
        quantity=order.lots,
        filled_quantity=order.filled_lots,
        leaves_quantity=order.leaves_lots,
        average_price=order.market.tick.mean(order.notional_ticks, order.filled_lots) if order.filled_lots else None,
    )


def is_evidence(finding: Finding, entries: Iterable[NewOrder]) -> bool:
    """Whether a finding names one of these requests. The operator's have no FIX message to point to."""
    return any(
        entry.source in finding.sources
        if entry.source != NO_SOURCE
        else bool(entry.client_id) and entry.firm == finding.firm and entry.client_id in finding.client_ids
        for entry in entries
    )


class Timeline:
    """Collects steps. Those of one kind beyond a hundred are only counted, so that a story stays readable."""

    def __init__(self) -> None:
        self._steps: list[StoryStep] = []
        self._counts: Counter[StepKind] = Counter()
        self._omissions: dict[StepKind, StoryStep] = {}

    def steps(self) -> list[StoryStep]:
        for kind, step in self._omissions.items():
            step.text = f"{self._counts[kind] - MOST_OF_A_KIND:,} more '{kind}' steps are not listed."
        return self._steps

    def add(
        self,
        time_ns: int,
        kind: StepKind,
        text: str,
        why: str = "",
        rule: str = words.ORDINARY,
        code: str | None = None,
        other_id: int | None = None,
        trade_id: int | None = None,
    ) -> None:
        self._counts[kind] += 1
        if self._counts[kind] <= MOST_OF_A_KIND:
            step = StoryStep(time=time_text(time_ns), kind=kind, text=words.sentence(text), why=why, rule=rule)
            step.code, step.other_order_id = code, str(other_id) if other_id else None
            step.trade_id = str(trade_id) if trade_id else None
            self._steps.append(step)
        elif kind not in self._omissions:
            self._omissions[kind] = StoryStep(time=time_text(time_ns), kind="omitted", text="")
            self._steps.append(self._omissions[kind])

    def report(self, report: Execution, who: str) -> None:
        """A fill, a cancel, or a later change to a trade. `who` is the sentence's subject."""
        if report.kind == "fill" and report.leg is None:
            self._fill(report, who)
        elif report.kind in ("cancelled", "expired"):
            self._cancel(report, who)
        elif report.kind == "final-price" or (report.kind in ("busted", "corrected") and report.leg is None):
            self._amendment(report)

    def refusal(self, event: ChangeRefused) -> None:
        text = f"A request to {'replace' if event.is_replace else 'cancel'} it was refused"
        self._with_reason(event.time_ns, "refused", text, event.refusal)

    def finding(self, finding: Finding) -> None:
        verdict = "refused a request for a" if finding.refused else "recorded a"
        text = f"The exchange {verdict} {'violation' if finding.kind == 'violation' else 'finding for review'}"
        self.add(finding.time_ns, "finding", text, from_wire(finding.text), finding.rule, finding.code)

    def _fill(self, report: Execution, who: str) -> None:
        side, trade = report.entry.side, report.trade
        assert trade is not None
        other = trade.sell if side == "buy" else trade.buy
        amount = f"{words.lots(report.last_lots)} at {report.instrument.product.tick.format(report.last_ticks)}"
        if trade.basis == "cross":
            if side == "buy":
                why = "The two sides then match each other at the cross price, for what both still have."
                rule = words.cite(trade.instrument, "CROSS_ACTIVATION")
                self.add(report.time_ns, "fill", f"The two sides crossed {amount}", why, rule, trade_id=trade.id)
            return
        name = words.cross_name(other.cross) if other.cross else words.order_name(other.client_id, other.order_id)
        party = f"{'from' if side == 'buy' else 'to'} {name} of {words.firm(other.entry)}"
        why, rule = _why_traded(side, trade)
        text = f"{who} {words.BOUGHT[side]} {amount} {party}"
        self.add(report.time_ns, "fill", text, why, rule, other_id=other.order_id, trade_id=trade.id)

    def _cancel(self, report: Execution, who: str) -> None:
        kind: StepKind = "expired" if report.kind == "expired" else "cancelled"
        verb = "expired" if kind == "expired" else "was cancelled"
        text = f"{who} {verb}, with {words.lots(report.lots - report.filled_lots)} unfilled"
        if report.reason:
            self._with_reason(report.time_ns, kind, text, report.reason)
        else:
            self.add(report.time_ns, kind, text, "Its owner asked for that.")

    def _amendment(self, report: Execution) -> None:
        trade, time_ns = report.trade, report.time_ns
        assert trade is not None
        if trade.basis == "cross" and report.entry.side == "sell":
            return
        price = report.instrument.product.tick.format(report.last_ticks)
        if report.kind == "busted":
            why = "Lots that did not trade after all are not offered again."
            text = f"The operator busted trade {trade.id}, of {words.lots(report.last_lots)} at {price}"
            self.add(time_ns, "busted", text, why, trade_id=trade.id)
        elif report.kind == "corrected":
            text = f"Trade {trade.id} was corrected to {words.lots(report.last_lots)} at {price}"
            self.add(time_ns, "corrected", text, "The operator may correct a trade or a settlement.", trade_id=trade.id)
        else:
            legs = report.instrument.legs
            leg = "" if report.leg is None else f" in {legs[report.leg].instrument.symbol}"
            why = "A TAS trade is priced from the settlement and its offset, once the settlement is known."
            text = f"Trade {trade.id} got its final price{leg}, {price}"
            self.add(time_ns, "final-price", text, why, "TAS FAQ", trade_id=trade.id)

    def _with_reason(self, time_ns: int, kind: StepKind, text: str, reason: Refusal) -> None:
        self.add(time_ns, kind, text, from_wire(reason.text), reason.rule or words.ORDINARY, reason.code)


def _why_traded(side: Side, trade: TradeTerms) -> tuple[str, str]:
    if trade.basis == "cross-better":
        return _ACTIVATION, words.cite(trade.instrument, "CROSS_ACTIVATION")
    if trade.basis == "cross-earlier":
        return _EARLIER, f"{words.cite(trade.instrument, 'CROSS_PRIORITY')} (assumed)"
    if trade.basis == "opening":
        return "The opening match trades at the one price that trades most.", words.ORDINARY
    in_time_order = trade.instrument.is_tas or trade.instrument.product.pro_rata_exponent is None
    priority = f"The best price trades first, {'then the oldest order' if in_time_order else 'shared pro rata'}"
    resting = "the other order" if trade.aggressor == side else "this order"
    return f"{priority}. A trade is at the resting order's price, and {resting} was resting.", words.ORDINARY
