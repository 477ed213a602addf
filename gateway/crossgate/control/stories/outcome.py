"""What became of a cross at the end of its window, or would, in one sentence."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from crossgate.fix.formats import from_wire
from crossgate_engine.engine import Engine
from crossgate_engine.events import Basis, CrossChanged, CrossTerms, Event, Execution
from crossgate_engine.reference.instruments import OPPOSITE, Side
from crossgate_engine.reference.ticks import Tick
from crossgate_engine.refusals import Refusal
from crossgate_engine.views import CrossView, OrderView

from . import implied, words
from .models import Preview, PreviewCancel, PreviewFill, PreviewRest, PreviewSource
from .timeline import BETWEEN_SIDES

_QUOTES: dict[Basis, str] = {"cross-better": "better {}", "cross-earlier": "earlier {}", "cross-equal": "{}"}
_CANCELS_IN_ACTIVATION = ("CROSS_REMAINDER", "SELF_TRADE", "REASONABILITY", "INTERVAL_LIMIT")
_MOST_IMPLIED_NAMED = 2  # in one sentence


class Taken(NamedTuple):
    """A price that one side of a cross takes from the market."""

    side: Side
    basis: Basis
    price_ticks: int
    implied_by: tuple[implied.Part, ...]


def split_at_activation(cross: CrossTerms, events: list[Event]) -> tuple[list[Event], list[Event]]:
    """The events up to the end of a cross's activation, and those after it. Both may have one market time."""
    is_activating = False
    for index, event in enumerate(events):
        if is_activating and not (event.time_ns == cross.activates_ns and _is_of_activation(event)):
            return events[:index], events[index:]
        is_activating |= type(event) is CrossChanged and event.cross is cross and event.state == "activated"
    return events, []


def _is_of_activation(event: Event) -> bool:
    if type(event) is not Execution:
        return type(event) is not CrossChanged
    if event.reason:
        return event.reason.code in _CANCELS_IN_ACTIVATION
    if event.kind != "fill" or event.trade is None:
        return False
    # The resting orders of an implied match follow whichever order took their price.
    follows = bool(event.trade.implied_ids) and not implied.is_incoming(event.trade)
    return follows or event.trade.basis.startswith("cross")


class Outcome:
    """The sum of the reports on a cross's sides, up to the end of its activation. `events` may be a preview's."""

    def __init__(self, cross: CrossTerms, events: Sequence[Event], sides: Iterable[OrderView] = ()) -> None:
        """`sides` are given where `events` start at the activation."""
        self.cross, self.crossed_lots, self.guaranteed_lots = cross, 0, 0
        self.ended_ns: int | None = None  # None if `events` do not have the end of its window
        self._is_activated = self._had_both_sides = False
        self._left_lots = dict.fromkeys(OPPOSITE, cross.lots) | {side.side: side.leaves_lots for side in sides}
        self._matches, self.book_lots = implied.Matches(events), Counter[Taken]()
        self.cancels: list[tuple[Side, int, Refusal]] = []
        for event in events:
            if type(event) is Execution and event.leg is None and event.cross and event.cross.id == cross.id:
                self._add(event)
            elif type(event) is CrossChanged and event.cross.id == cross.id and event.state != "pending":
                self.ended_ns, self._is_activated = event.time_ns, event.state == "activated"
                self._had_both_sides = all(self._left_lots.values())  # the operator may have filled one

    @property
    def rests(self) -> dict[Side, int]:
        return {side: lots for side, lots in self._left_lots.items() if lots and self._is_activated}

    @property
    def lost_guarantee(self) -> bool:
        was_due = self._is_activated and self._had_both_sides and self.cross.guaranteed_lots > 0
        return was_due and not self.guaranteed_lots

    def _add(self, report: Execution) -> None:
        side = report.entry.side
        self._left_lots[side] = report.leaves_lots
        if report.reason:
            self.cancels.append((side, report.lots - report.filled_lots, report.reason))
        elif report.kind == "fill" and report.trade:
            if report.trade.basis not in BETWEEN_SIDES:
                taken = Taken(side, report.trade.basis, report.last_ticks, self._matches.others(report.trade))
                self.book_lots[taken] += report.last_lots
            elif side == "buy":
                self.crossed_lots += report.last_lots
                self.guaranteed_lots += report.last_lots if report.trade.basis == "cross-guaranteed" else 0

    def summary(self, would: bool = False) -> str:
        cross, crossed = self.cross, "would cross" if would else "crossed"
        price, total = cross.instrument.tick.format(cross.price_ticks), words.lots(cross.lots)
        if self.crossed_lots == cross.lots:
            whole = total if self.crossed_lots == 1 else f"All {total}"
            if self.guaranteed_lots == cross.lots:
                return f"{whole} {crossed} at {price}, as guaranteed."
            return f"{whole} {crossed} at {price}, because no order in the book {'comes' if would else 'came'} first."
        result = f"Only {self.crossed_lots:,} of {total}" if self.crossed_lots else "Nothing"
        causes = [f"a better price {'would void' if would else 'voided'} its guarantee"] if self.lost_guarantee else []
        causes += [cause for side in OPPOSITE if (cause := self._book_trades(side, would))]
        # A remainder follows from the trades; any other cancel is a cause of its own.
        left = [(side, lots) for side, lots, reason in self.cancels if reason.code == "CROSS_REMAINDER"]
        for reason in dict.fromkeys(reason for _, _, reason in self.cancels if reason.code != "CROSS_REMAINDER"):
            sides = [side for side, _, its_reason in self.cancels if its_reason == reason]
            who = f"the {sides[0]} side" if len(sides) == 1 else "the rest" if causes else "it"
            detail = from_wire(reason.text).removesuffix(".")
            causes.append(f"{who} {'would be' if would else 'was'} cancelled ({reason.code}: {detail})")
        causes = causes or ["the operator had filled a side in the window"]
        share = f", {self.guaranteed_lots:,} of them guaranteed" if self.guaranteed_lots else ""
        text = f"{result} {crossed} at {price}{share}, because {words.listed(causes)}"
        for side, lots in left:
            verb = "would be" if would else "was" if lots == 1 else "were"
            text += f"; the {words.lots(lots)} left on the {side} side {verb} cancelled"
        for side, lots in self.rests.items():
            text += f"; the {words.lots(lots)} left on the {side} side {'would rest' if would else 'rested'}"
        return text + "."

    def _book_trades(self, side: Side, would: bool) -> str:
        parts, quote = [], words.QUOTE[OPPOSITE[side]]
        for basis, which in _QUOTES.items():
            taken = [each for each in self.book_lots if (each.side, each.basis) == (side, basis)]
            if real := [each for each in taken if not each.implied_by]:
                parts.append(self._amount(real, which.format(f"{quote}s")))
            matches, implied_quote = [each for each in taken if each.implied_by], which.format(f"implied {quote}")
            for each in matches[:_MOST_IMPLIED_NAMED]:
                sources = words.listed([f"{part.name} in {part.symbol} at {part.price}" for part in each.implied_by])
                parts.append(f"{self._amount([each], f'the {implied_quote}')} (made by {sources})")
            if rest := matches[_MOST_IMPLIED_NAMED:]:
                parts.append(self._amount(rest, f"other {implied_quote}s"))
        when = "then" if self.guaranteed_lots else "first"
        verb = f"would {when} {side}" if would else f"{when} {words.BOUGHT[side]}"
        return f"the {side} side {verb} {words.listed(parts)}" if parts else ""

    def _amount(self, taken: list[Taken], quotes: str) -> str:
        first, last = (self.cross.instrument.tick.format(each.price_ticks) for each in (taken[0], taken[-1]))
        lots, prices = sum(self.book_lots[each] for each in taken), first if first == last else f"{first} to {last}"
        return f"{lots:,} {words.FROM[taken[0].side]} {quotes} at {prices}"


def preview(engine: Engine, cross: CrossView) -> Preview:
    outcome, market = Outcome(cross.terms, engine.preview(cross), cross.sides), cross.buy.market
    return Preview(
        summary=outcome.summary(would=True),
        crossed_quantity=outcome.crossed_lots,
        guaranteed_quantity=outcome.guaranteed_lots,
        book_fills=[_fill(market.tick, taken, lots) for taken, lots in outcome.book_lots.items()],
        cancels=[PreviewCancel(side=side, quantity=lots, code=reason.code) for side, lots, reason in outcome.cancels],
        rests=[PreviewRest(side=side, quantity=lots) for side, lots in outcome.rests.items()],
        crosses_ahead=market.crosses.index(cross),
    )


def _fill(tick: Tick, taken: Taken, lots: int) -> PreviewFill:
    sources = [
        PreviewSource(order_id=str(each.order_id), symbol=each.symbol, side=each.side, price=each.price)
        for each in taken.implied_by
    ]
    price = tick.format(taken.price_ticks)
    return PreviewFill(side=taken.side, price=price, quantity=lots, basis=taken.basis, implied_by=sources)
