"""The story of one side of a block, an EFP, an EFS or an EFR."""

from collections.abc import Reversible, Sequence

from crossgate.server.backlog import Loss
from crossgate_engine.commands import BLOCK_NAMES
from crossgate_engine.engine import Engine
from crossgate_engine.events import ChangeRefused, Event, Execution, Finding
from crossgate_engine.reference.calendar import seconds_text
from crossgate_engine.views import OrderView

from ..views import average_price_of, block_name, symbol_of, text_of
from . import words
from .models import Story
from .recall import Recall, gap
from .timeline import Timeline, standing


def block_story(engine: Engine, history: Reversible[Event], side: OrderView, losses: Sequence[Loss] = ()) -> Story:
    assert side.entry.block_type
    recall = Recall(engine, history, [side])
    reports = [each for each in recall.events if type(each) is Execution and each.order_id == side.id]
    timeline = Timeline(recall)
    if fill := next((each for each in reports if each.kind == "fill"), None):
        _reported(timeline, fill, is_changed=bool(recall.changed))
    else:
        timeline.add(side.submitted_ns, "accepted", f"The {BLOCK_NAMES[side.entry.block_type]} was reported")
    for event in recall.events:
        if type(event) is Execution and event.order_id == side.id:
            timeline.report(event, "It")
        elif type(event) is ChangeRefused and event.order_id == side.id:
            timeline.refusal(event)
        elif type(event) is Finding and side.id in event.order_ids:
            timeline.finding(event)
    return Story(
        kind="order",
        title=f"The {side.side} side of {block_name(side.entry.block_type)}",
        symbol=symbol_of(side.market.instrument),
        firm=words.firm(side.entry),
        session=text_of(side.entry.owner),
        summary=_summary(side, block_name(side.entry.block_type), {each.kind for each in reports}),
        complete=recall.complete,
        gap=gap(engine, recall, losses),
        live=False,
        orders=[standing(side)],
        steps=timeline.steps(),
    )


def _summary(side: OrderView, name: str, changes: set[str]) -> str:
    if not side.filled_lots:
        return f"Nothing is filled, because it was a side of {name} that the operator busted."
    done = f"{words.BOUGHT[side.side]} {words.lots(side.filled_lots)} at {average_price_of(side)}"
    return f"It {done} off the book, as {name}{' that has since been corrected' if 'corrected' in changes else ''}."


def _reported(timeline: Timeline, fill: Execution, is_changed: bool) -> None:
    trade, product = fill.trade, fill.instrument.product
    assert trade and trade.block_type
    terms = (
        f"{words.lots(trade.lots)} of {symbol_of(fill.instrument)} at {fill.instrument.tick.format(trade.price_ticks)}"
    )
    if trade.block_type != "block":
        why = "It has no minimum quantity."
    elif product.block_minimum_lots:
        why = f"A block in this product is {words.lots(product.block_minimum_lots)} or more."
    else:
        why = "This product has no minimum for a block."
    text = f"{block_name(trade.block_type)} of {terms} was executed, as its report says"
    if is_changed:  # the terms that it was reported with are gone
        text = f"{block_name(trade.block_type)} in {symbol_of(fill.instrument)} was executed, as its report says"
    timeline.add(trade.time_ns, "executed", text, why, words.cite(fill.instrument, "BLOCK_TOO_SMALL"))
    delay = (
        f"{seconds_text(fill.time_ns - trade.time_ns, up=True)} later" if fill.time_ns > trade.time_ns else "at once"
    )
    limit = f"within {product.block_report_minutes} min" if product.block_report_minutes else "at any time"
    text, why = f"The {BLOCK_NAMES[trade.block_type]} was reported {delay}", f"One firm reports both sides, {limit}."
    timeline.add(fill.time_ns, "accepted", text, why, words.cite(fill.instrument, "BLOCK_LATE"))
