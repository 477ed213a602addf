"""Where a firm must tell the market itself before it crosses: CME's R-Cross, and Eurex's cross request."""

from collections.abc import Iterable
from typing import NamedTuple

from ..commands import NewOrder
from ..events import Notice
from ..reference.calendar import seconds_text
from ..reference.instruments import Instrument
from .verdicts import KEPT, Broken, Verdict

MOST_NOTICES = 1000  # of one firm in one instrument


class Crossing(NamedTuple):
    """The facts about a cross, or about a pair of orders."""

    instrument: Instrument
    orders: tuple[NewOrder, NewOrder]
    first_ns: int
    second_ns: int
    lots: int  # that would trade between the two


def with_notice(notices: list[Notice], new: Notice, instrument: Instrument) -> list[Notice]:
    """A new one, after those that may still be followed."""
    most_ns = instrument.product.rulebook.most_exposure_ns
    standing = (each for each in notices if most_ns is None or new.time_ns - each.time_ns <= most_ns)
    return [*standing, new][-MOST_NOTICES:]


def follows_rfq(cross: Crossing, notices: Iterable[Notice]) -> Verdict:
    """An R-Cross follows any RFQ of its firm's in that instrument (CME Rule 539.C). `notices` are oldest first."""
    if not (earlier := list(notices)):
        text = (
            f"A cross in {cross.instrument.symbol} must follow the firm's own RFQ; send one, and cross {_when(cross)}."
        )
        return Broken("RFQ_REQUIRED", "violation", text, cross.orders)
    return KEPT if in_time(cross, earlier) else _untimely(cross, earlier[-1], "The cross", "RFQ", "cross")


def follows_cross_request(pair: Crossing, notices: Iterable[Notice]) -> Verdict:
    """Both orders follow a cross request for their quantity (Eurex 2.6). Several requests add up (assumed)."""
    requests = [each for each in notices if each.request.side == "cross" and each.time_ns <= pair.first_ns]
    timely, link_id = in_time(pair, requests), pair.orders[1].link_id
    left_lots = sum(each.left_lots for each in timely)
    if timely and pair.lots <= left_lots:
        return KEPT
    if requests and not timely:
        return _untimely(pair, requests[-1], f"An order of pair {link_id}", "cross request", "enter both orders")
    lack = "has no cross request before its first order"
    if requests:
        lack = f"would cross {pair.lots} lots, and only {left_lots} that the firm has announced are still to cross"
    text = f"Pair {link_id} {lack}; send a cross request for its quantity, and enter both orders {_when(pair)}."
    return Broken("RFQ_REQUIRED", "violation", text, pair.orders)


def used_by(trade: Crossing, notices: Iterable[Notice]) -> dict[int, int]:
    """The lots that a trade between a firm's own orders takes from its cross requests, by RFQ id, oldest first."""
    used, lots = {}, trade.lots
    for each in in_time(trade, notices):
        if each.request.side == "cross" and (taken := min(lots, each.left_lots)):
            used[each.rfq_id], lots = taken, lots - taken
    return used


def in_time(crossing: Crossing, notices: Iterable[Notice]) -> list[Notice]:
    rulebook = crossing.instrument.product.rulebook
    most_ns = rulebook.most_exposure_ns
    return [
        each
        for each in notices
        if crossing.first_ns - each.time_ns >= rulebook.least_exposure_ns
        and (most_ns is None or crossing.second_ns - each.time_ns <= most_ns)
    ]


def _untimely(crossing: Crossing, notice: Notice, subject: str, name: str, act: str) -> Verdict:
    least_ns, evidence = crossing.instrument.product.rulebook.least_exposure_ns, (notice.request, *crossing.orders)
    if (waited_ns := crossing.first_ns - notice.time_ns) < least_ns:
        text = f"{subject} came {seconds_text(waited_ns)} after its {name}; {act} {_when(crossing)}."
        return Broken("EXPOSURE_TOO_SHORT", "violation", text, evidence)
    waited = seconds_text(crossing.second_ns - notice.time_ns, up=True)
    text = f"{subject} came {waited} after its {name}; send a new one, and {act} {_when(crossing)}."
    return Broken("EXPOSURE_TOO_LONG", "violation", text, evidence)


def _when(crossing: Crossing) -> str:
    return f"{crossing.instrument.product.rulebook.exposure_text} later"
