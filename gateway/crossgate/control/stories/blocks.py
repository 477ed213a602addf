"""The story of one side of a block, an EFP, an EFS or an EFR."""

from collections.abc import Reversible
from itertools import takewhile

from crossgate_engine.commands import BLOCK_NAMES
from crossgate_engine.events import ChangeRefused, Event, Execution, Finding
from crossgate_engine.reference.calendar import seconds_text
from crossgate_engine.views import OrderView

from ..views import average_price_of, block_name, symbol_of, text_of
from . import words
from .models import Story
from .timeline import Timeline, before_entry, is_evidence, since_entry, standing


def block_story(history: Reversible[Event], side: OrderView) -> Story:
    assert side.entry.block_type
    events, complete = since_entry(history, side.id)
    reports = [each for each in events if type(each) is Execution and each.order_id == side.id]
    timeline = Timeline()
    if (fill := next((each for each in reports if each.kind == "fill"), None)) and (trade := fill.trade):
        _reported(timeline, fill)
        first_id = min(trade.buy.order_id, trade.sell.order_id)  # its findings came just before that side
        for event in takewhile(lambda each: type(each) is Finding, before_entry(history, first_id)):
            if type(event) is Finding and is_evidence(event, [side.entry]):
                timeline.finding(event)
    for event in events:
        if type(event) is Execution and event.order_id == side.id:
            timeline.report(event, "It")
        elif type(event) is ChangeRefused and event.order_id == side.id:
            timeline.refusal(event)
    return Story(
        kind="order",
        title=f"The {side.side} side of {block_name(side.entry.block_type)}",
        symbol=symbol_of(side.market.instrument),
        firm=words.firm(side.entry),
        session=text_of(side.entry.owner),
        summary=_summary(side, block_name(side.entry.block_type), {each.kind for each in reports}),
        complete=complete,
        live=False,
        orders=[standing(side)],
        steps=timeline.steps(),
    )


def _summary(side: OrderView, name: str, changes: set[str]) -> str:
    if not side.filled_lots:
        return f"Nothing is filled, because it was a side of {name} that the operator busted."
    done = f"{words.BOUGHT[side.side]} {words.lots(side.filled_lots)} at {average_price_of(side)}"
    return f"It {done} off the book, as {name}{' that has since been corrected' if 'corrected' in changes else ''}."


def _reported(timeline: Timeline, fill: Execution) -> None:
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
    timeline.add(trade.time_ns, "executed", text, why, words.cite(fill.instrument, "BLOCK_TOO_SMALL"))
    delay = (
        f"{seconds_text(fill.time_ns - trade.time_ns, up=True)} later" if fill.time_ns > trade.time_ns else "at once"
    )
    limit = f"within {product.block_report_minutes} min" if product.block_report_minutes else "at any time"
    text, why = f"The {BLOCK_NAMES[trade.block_type]} was reported {delay}", f"One firm reports both sides, {limit}."
    timeline.add(fill.time_ns, "accepted", text, why, words.cite(fill.instrument, "BLOCK_LATE"))
