"""The steps that an order's story and a cross's have in common."""

from collections import Counter
from typing import assert_never

from crossgate.fix.formats import from_wire
from crossgate_engine.events import ChangeRefused, Execution, Finding, HoldChanged, TradeChange, TradeTerms
from crossgate_engine.reference.calendar import moment_text, time_text
from crossgate_engine.reference.instruments import Side
from crossgate_engine.refusals import Refusal
from crossgate_engine.views import OrderView, TradeView

from ..views import average_price_of, price_of, symbol_of
from . import implied, words
from .models import StepKind, StoryLeg, StoryOrder, StoryStep
from .recall import Recall
from .ways import wording

MOST_OF_A_KIND = 100
_EARLIER = "At the cross price, an order that held its place from before the cross trades ahead of it."
_EQUAL = "At the cross price, orders in the book trade ahead of all but a guaranteed share, whenever they came."
_GUARANTEED = "A share of what the cross added to the best bid or offer matches before any order in the book."
_CROSSED = "The two sides then match each other at the cross price, for what both still have."
_TAS = "In TAS that price is an offset from the settlement."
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


def standing(order: OrderView) -> StoryOrder:
    return StoryOrder(
        order_id=str(order.id),
        client_id=from_wire(order.client_id),
        side=order.side,
        account=from_wire(order.entry.account),
        status=order.status,
        price=price_of(order.market, order.price_ticks),
        stop_price=_stop_price(order),
        quantity=order.lots,
        filled_quantity=order.filled_lots,
        leaves_quantity=order.leaves_lots,
        average_price=average_price_of(order),
    )


def _stop_price(order: OrderView) -> str | None:
    """An elected stop has it only as its owner wrote it."""
    if order.entry.order_type not in ("stop", "stop-limit"):
        return None
    ticks = order.market.tick.parse(order.entry.stop_price)
    return None if isinstance(ticks, Refusal) else price_of(order.market, ticks)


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


class Timeline:
    """Collects steps. Those of one kind beyond a hundred are only counted, so that a story stays readable."""

    def __init__(self, recall: Recall) -> None:
        """`recall` has what a report does not say: the rest of its implied match, and what became of its trade."""
        self._matches, self._changed = implied.Matches(recall.events), recall.changed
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
    ) -> StoryStep:
        """The step is given back, for what only one kind of step has."""
        step = StoryStep(time=time_text(time_ns), kind=kind, text=words.sentence(text), why=why, rule=rule, code=code)
        step.other_order_id, step.trade_id = (str(each) if each else None for each in (other_id, trade_id))
        self._counts[kind] += 1
        if self._counts[kind] <= MOST_OF_A_KIND:
            self._steps.append(step)
        elif kind not in self._omissions:
            self._omissions[kind] = StoryStep(time=time_text(time_ns), kind="omitted", text="")
            self._steps.append(self._omissions[kind])
        return step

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
        step = self.add(finding.time_ns, "finding", text, from_wire(finding.text), finding.rule, finding.code)
        step.finding_id = str(finding.id)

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
        did, others = f"{who} {words.BOUGHT[side]} {amount}", self._matches.others(trade)
        other_id = None
        if trade.basis in BETWEEN_SIDES:
            if side == "sell":
                return
            text = f"The two sides crossed {amount}{'' if trade.basis == 'cross' else ', as guaranteed'}"
        elif other.is_implied:
            text = f"{did} {implied.how_it_traded(side, trade, others)}"
            if trade.basis == "book":
                why = implied.WHY
            else:
                why, rule = f"{why} {implied.WHY}", f"{rule} (assumed for an implied price)"
        else:
            text = f"{did} {words.FROM[side]} {'the other side' if trade.block_type else words.party(other)}"
            other_id = other.order_id
        changed, is_tas = self._changed.get(trade.id), trade.instrument.is_tas
        kind: StepKind = "busted" if changed and changed.busted else "fill"
        text, why = text + _since_then(changed) if changed else text, f"{why} {_TAS}" if is_tas else why
        step = self.add(report.time_ns, kind, text, why, rule, other_id=other_id, trade_id=trade.id)
        step.implied_order_ids = [str(each.order_id) for each in others]
        if not is_tas or (changed and changed.priced):
            step.legs = _legs(side, trade)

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
        step = self.add(report.time_ns, change, text, why, rule, trade_id=trade.id)
        if change == "corrected" and not trade.instrument.is_tas:
            step.legs = _legs(report.entry.side, trade)

    def _with_reason(self, time_ns: int, kind: StepKind, text: str, reason: Refusal, more: str = "") -> None:
        why = f"{from_wire(reason.text)} {more}" if more else from_wire(reason.text)
        self.add(time_ns, kind, text, why, reason.rule or words.ORDINARY, reason.code)


def _legs(side: Side, trade: TradeTerms) -> list[StoryLeg]:
    show = trade.instrument.tick.format
    return [
        StoryLeg(
            symbol=symbol_of(leg.instrument),
            side=leg.side_for(side),
            price=show(ticks),
            quantity=trade.lots * leg.ratio,
        )
        for leg, ticks in zip(trade.instrument.legs, trade.leg_ticks, strict=True)
    ]


def _since_then(standing: TradeView) -> str:
    """Of a trade that is known only as it stands. When it was changed is not kept."""
    trade = standing.terms()
    if standing.busted:
        return "; the operator has since busted that trade"
    if not (trade.instrument.is_tas and standing.priced):
        return ", as that trade has since been corrected"
    if trade.leg_ticks:
        return ", and its legs have since got their final prices"
    return f", and its final price is {trade.instrument.tick.format(trade.booked_ticks)}"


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
