"""The steps that an order's story and a cross's have in common, and the search for their events."""

from collections import Counter
from collections.abc import Iterable, Iterator, Reversible, Sequence
from typing import assert_never

from crossgate.fix.formats import from_wire
from crossgate_engine.commands import NO_SOURCE, NewOrder
from crossgate_engine.events import ChangeRefused, Event, Execution, Finding, HoldChanged, TradeChange, TradeTerms
from crossgate_engine.reference.calendar import moment_text, time_text
from crossgate_engine.reference.instruments import Side
from crossgate_engine.refusals import Refusal
from crossgate_engine.views import OrderView

from ..views import average_price_of, symbol_of
from . import implied, words
from .models import StepKind, StoryOrder, StoryStep
from .ways import wording

MOST_OF_A_KIND = 100
FORGOTTEN = "its first steps have left the exchange's history, which server.history bounds"
_EARLIER = "At the cross price, an order that held its place from before the cross trades ahead of it."
_EQUAL = "At the cross price, orders in the book trade ahead of all but a guaranteed share, whenever they came."
_GUARANTEED = "A share of what the cross added to the best bid or offer matches before any order in the book."
_CROSSED = "The two sides then match each other at the cross price, for what both still have."
_TOGETHER = "The three trades of an implied match stand or fall together."
_HOLD = "An order that would trade beyond the band starts a hold, and a new band is set when that ends."
# The rule behind a cancel, where its own sentence gives only the facts.
_RULES = {
    "REASONABILITY": "An order trades no further from the anchor price than the reasonability limit.",
    "INTERVAL_LIMIT": "Nothing trades beyond the band, and in a hold no bid may rest above it nor any offer below it.",
    "KILL_SWITCH": "That cancels all of a firm's orders and pending crosses, and refuses new ones.",
    "OTHER_SESSION": 'With fix.order_scope = "firm", any session of a firm may cancel its orders.',
}
BETWEEN_SIDES = ("cross", "cross-guaranteed")  # the bases on which a cross's sides trade with each other


def _is_entry(event: Event, order_id: int) -> bool:
    return type(event) is Execution and event.order_id == order_id and event.kind == "new"


def before_entry(history: Reversible[Event], order_id: int) -> Iterator[Event]:
    """The events that came before an order, newest first."""
    backwards = reversed(history)
    if any(_is_entry(event, order_id) for event in backwards):
        yield from backwards


def since_entry(history: Reversible[Event], order_id: int) -> tuple[list[Event], bool]:
    """The events from an order's entry on, and whether the history still goes back that far."""
    found: list[Event] = []
    backwards = reversed(history)
    for event in backwards:
        found.append(event)
        if _is_entry(event, order_id):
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
        average_price=average_price_of(order),
    )


def order_terms(report: Execution) -> str:
    entry, tick = report.entry, report.instrument.tick
    price = "the market" if report.price_ticks is None else tick.format(report.price_ticks)
    details = [entry.time_in_force.upper() if entry.time_in_force != "day" else "Day"]
    if entry.order_type in ("stop", "stop-limit"):
        details.append(f"stop {entry.stop_price}")
    if entry.has_reserve:
        details.append(f"showing {entry.shown_quantity}")
    terms = f"{entry.side} {words.lots(report.lots)} of {symbol_of(report.instrument)} at {price}"
    return f"{terms} ({', '.join(details)})"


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

    def __init__(self, events: Sequence[Event] = ()) -> None:
        """`events` have what a report does not say: the rest of its implied match."""
        self._matches = implied.Matches(events)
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
        implied_ids: Iterable[int] = (),
    ) -> None:
        self._counts[kind] += 1
        if self._counts[kind] <= MOST_OF_A_KIND:
            step = StoryStep(time=time_text(time_ns), kind=kind, text=words.sentence(text), why=why, rule=rule)
            step.code, step.other_order_id = code, str(other_id) if other_id else None
            step.trade_id, step.implied_order_ids = str(trade_id) if trade_id else None, list(map(str, implied_ids))
            self._steps.append(step)
        elif kind not in self._omissions:
            self._omissions[kind] = StoryStep(time=time_text(time_ns), kind="omitted", text="")
            self._steps.append(self._omissions[kind])

    def report(self, report: Execution, who: str) -> None:
        """A fill, a replace, a cancel, or a later change to a trade. `who` is the sentence's subject."""
        match report.kind:
            case "fill":
                if report.leg is None:
                    self._fill(report, who)
            case "cancelled" | "expired":
                self._cancel(report, who)
            case "busted" | "corrected" | "final-price":
                if report.leg is None or report.kind == "final-price":
                    self._amendment(report, report.kind)
            case "replaced":
                self._replaced(report, who)
            case "new":
                pass  # each kind of story has its own words for this
            case _:
                assert_never(report.kind)

    def refusal(self, event: ChangeRefused) -> None:
        text = f"A request to {'replace' if event.is_replace else 'cancel'} it was refused"
        self._with_reason(event.time_ns, "refused", text, event.refusal)

    def finding(self, finding: Finding) -> None:
        verdict = "refused a request for a" if finding.refused else "recorded a"
        text = f"The exchange {verdict} {'violation' if finding.kind == 'violation' else 'finding for review'}"
        self.add(finding.time_ns, "finding", text, from_wire(finding.text), finding.rule, finding.code)

    def hold(self, hold: HoldChanged) -> None:
        assert hold.band is not None
        low, high = map(hold.instrument.tick.format, (hold.band.low_ticks, hold.band.high_ticks))
        text = f"It put {symbol_of(hold.instrument)} on hold until {moment_text(hold.band.ends_ns)}"
        self.add(hold.time_ns, "hold", f"{text}, with a band of {low} to {high}", _HOLD, code="INTERVAL_LIMIT")

    def _fill(self, report: Execution, who: str) -> None:
        side, trade = report.entry.side, report.trade
        assert trade is not None
        other = trade.sell if side == "buy" else trade.buy
        amount = f"{words.lots(report.last_lots)} at {report.instrument.tick.format(report.last_ticks)}"
        why, rule = _why_traded(side, trade)
        if trade.basis in BETWEEN_SIDES:
            if side == "buy":
                text = f"The two sides crossed {amount}{'' if trade.basis == 'cross' else ', as guaranteed'}"
                self.add(report.time_ns, "fill", text, why, rule, trade_id=trade.id)
            return
        did = f"{who} {words.BOUGHT[side]} {amount}"
        if other.is_implied:
            others = self._matches.others(trade)
            text, ids = f"{did} {implied.how_it_traded(side, trade, others)}", [each.order_id for each in others]
            if trade.basis == "book":
                why = implied.WHY
            else:
                why, rule = f"{why} {implied.WHY}", f"{rule} (assumed for an implied price)"
            self.add(report.time_ns, "fill", text, why, rule, trade_id=trade.id, implied_ids=ids)
        else:
            text = f"{did} {words.FROM[side]} {'the other side' if trade.block_type else words.party(other)}"
            self.add(report.time_ns, "fill", text, why, rule, other_id=other.order_id, trade_id=trade.id)

    def _replaced(self, report: Execution, who: str) -> None:
        why = "An order keeps its place if its quantity is lowered, and loses it with a new price or a larger quantity."
        how = f"The operator restated {who.lower()} as" if report.reason else f"{who} was replaced by"
        self.add(report.time_ns, "replaced", f"{how} an order to {order_terms(report)}", why)

    def _cancel(self, report: Execution, who: str) -> None:
        kind: StepKind = "expired" if report.kind == "expired" else "cancelled"
        verb = "expired" if kind == "expired" else "was cancelled"
        text = f"{who} {verb}, with {words.lots(report.lots - report.filled_lots)} unfilled"
        if report.reason:
            self._with_reason(report.time_ns, kind, text, report.reason, _RULES.get(report.reason.code, ""))
        else:
            self.add(report.time_ns, kind, text, "Its owner asked for that.")

    def _amendment(self, report: Execution, change: TradeChange) -> None:
        trade = report.trade
        assert trade is not None
        if trade.basis in BETWEEN_SIDES and report.entry.side == "sell":
            return
        price = report.instrument.tick.format(report.last_ticks)
        match change:
            case "busted":
                text = f"The operator busted trade {trade.id}, of {words.lots(report.last_lots)} at {price}"
                why, rule = "Lots that did not trade after all are not offered again.", words.ORDINARY
            case "corrected":
                text = f"Trade {trade.id} was corrected to {words.lots(report.last_lots)} at {price}"
                why, rule = "The operator may correct a trade or a settlement.", words.ORDINARY
            case "final-price":
                leg = "" if report.leg is None else f" in {report.instrument.legs[report.leg].instrument.symbol}"
                text, rule = f"Trade {trade.id} got its final price{leg}, {price}", "TAS FAQ"
                why = "A TAS trade is priced from the settlement and its offset, once the settlement is known."
            case _:
                assert_never(change)
        why = f"{why} {_TOGETHER}" if trade.implied_ids else why
        self.add(report.time_ns, change, text, why, rule, trade_id=trade.id)

    def _with_reason(self, time_ns: int, kind: StepKind, text: str, reason: Refusal, more: str = "") -> None:
        why = f"{from_wire(reason.text)} {more}" if more else from_wire(reason.text)
        self.add(time_ns, kind, text, why, reason.rule or words.ORDINARY, reason.code)


def _why_traded(side: Side, trade: TradeTerms) -> tuple[str, str]:
    match trade.basis:
        case "cross-better":
            cross = (trade.buy if trade.aggressor == "buy" else trade.sell).cross
            assert cross is not None
            return wording(cross).better_first, words.cite(trade.instrument, "CROSS_ACTIVATION")
        case "cross-earlier":
            return _EARLIER, f"{words.cite(trade.instrument, 'CROSS_PRIORITY')} (assumed)"
        case "cross-guaranteed":
            return _GUARANTEED, words.cite(trade.instrument, "CROSS_GUARANTEE")
        case "cross-equal":
            return _EQUAL, words.cite(trade.instrument, "CROSS_PRIORITY")
        case "block" | "efp" | "efs" | "efr":
            return "It was agreed off the book, and sets no price there.", words.ORDINARY
        case "cross":
            return _CROSSED, words.cite(trade.instrument, "CROSS_ACTIVATION")
        case "opening":
            return "The opening match trades at the one price that trades most.", words.ORDINARY
        case "book":
            in_time_order = trade.instrument.pro_rata_exponent is None
            priority = f"The best price trades first, {'then the oldest order' if in_time_order else 'shared pro rata'}"
            resting = "the other order" if trade.aggressor == side else "this order"
            return f"{priority}. A trade is at the resting order's price, and {resting} was resting.", words.ORDINARY
        case _:
            assert_never(trade.basis)
