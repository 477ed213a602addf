"""What the parties to a cross may not do until its window ends."""

from collections.abc import Iterable
from typing import Literal

from ..commands import NewOrder, RequestQuote
from ..events import CrossTerms
from ..reference.calendar import seconds_text
from .verdicts import KEPT, Broken, CannotTell, Request, Verdict


def one_cross_at_a_time(side: NewOrder, pending: Iterable[CrossTerms], now_ns: int) -> Verdict:
    """No second cross until the first is done (question 14). `pending` are those of every instrument."""
    first = next((cross for cross in pending if _same_submitter(cross.buy, side)), None)
    if first is None:
        return KEPT
    text = f"A second cross came {_left(first, now_ns)}; wait for the first to activate."
    return Broken("CROSS_PENDING", "violation", text, (first.buy, side), first)


def no_distracting_rfq(request: RequestQuote, pending: Iterable[CrossTerms], now_ns: int) -> Verdict:
    """A party sends no RFQ, or where the rulebook allows them, none that is meant to distract (question 13)."""
    crosses = [cross for cross in pending if _is_party(request, cross)]
    if not crosses:
        return KEPT
    # The pending cross's rulebook decides; of several, the strictest.
    cross = min(crosses, key=lambda cross: cross.instrument.product.rulebook.window_rfqs_allowed)
    rulebook, evidence = cross.instrument.product.rulebook, (cross.buy, request)
    text = f"A party to a cross sent an RFQ {_left(cross, now_ns)}"
    if not rulebook.window_rfqs_allowed:
        return Broken("WINDOW_RFQ", "violation", f"{text}; wait for it to activate.", evidence, cross)
    text += "; that is allowed unless it is meant to distract."
    return Broken("WINDOW_RFQ", "review", text, evidence, cross)


def no_improvement(
    order: NewOrder,
    price_ticks: int,
    best_ticks: int | Literal["none", "unknown"],
    pending: Iterable[CrossTerms],
    now_ns: int,
) -> Verdict:
    """A party's order may join the best price on its side, but not better it (questions 12 and 14).

    The order would rest at `price_ticks`, and `pending` are the crosses in its instrument.
    """
    crosses = list(pending)
    party_to = [cross for cross in crosses if _is_party(order, cross)]
    # Another desk of the firm may know nothing of the cross, so its own order is only for review.
    firms = (cross for cross in crosses if order.capacity == "proprietary" and cross.buy.firm == order.firm)
    cross = party_to[0] if party_to else next(firms, None)
    if cross is None:
        return KEPT
    if best_ticks == "unknown":
        return CannotTell("WINDOW_IMPROVEMENT", "the best price in the book")
    name = "bid" if order.side == "buy" else "offer"
    if best_ticks == "none":
        would = f"be the only {name}"
    elif price_ticks > best_ticks if order.side == "buy" else price_ticks < best_ticks:
        would = f"better the best {name} of {cross.instrument.tick.format(best_ticks)}"
    else:
        return KEPT
    if not party_to:
        text = f"The firm's own {name} at {order.price} would {would}, {_left(cross, now_ns)}; it may not know of that."
        return Broken("WINDOW_IMPROVEMENT", "review", text, (cross.buy, order), cross)
    text = f"A party's {name} at {order.price} would {would}, {_left(cross, now_ns)}; join the best price or wait."
    return Broken("WINDOW_IMPROVEMENT", "violation", text, (cross.buy, order), cross)


def own_order_takes_nothing(resting: NewOrder, side: NewOrder) -> Verdict:
    """Of a firm's orders that traded: a side of a cross, and one that came in its window (questions 12 and 14)."""
    if resting.capacity != "proprietary" or side.capacity == "proprietary":
        return KEPT
    text = "The firm's proprietary order came in the window of its customer's cross, and took lots from it."
    return Broken("CUSTOMER_CROSS", "review", text, (side, resting))


def _same_submitter(one: Request, other: Request) -> bool:
    return (one.owner, one.firm, one.trader) == (other.owner, other.firm, other.trader)


def _is_party(request: Request, cross: CrossTerms) -> bool:
    if request.firm != cross.buy.firm:
        return False
    if request.account and request.account in (cross.buy.account, cross.sell.account):
        return True
    # Without a trader id a session may carry a whole broker's flow, so another customer is not a party (assumed).
    is_own = isinstance(request, NewOrder) and request.capacity == "proprietary"
    return _same_submitter(request, cross.buy) and bool(request.trader or is_own or not request.account)


def _left(cross: CrossTerms, now_ns: int) -> str:
    left = seconds_text(cross.activates_ns - now_ns, up=True)
    return f"with {left} left in the window of cross {cross.client_id} in {cross.instrument.symbol}"
