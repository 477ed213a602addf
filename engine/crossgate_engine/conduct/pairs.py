"""Two opposite orders of one firm: those that it declares to be a pair, and those that just meet in the book."""

from typing import NamedTuple

from ..commands import NewOrder
from ..reference.calendar import limit_text, seconds_text
from ..reference.instruments import Instrument
from ..reference.rulebook import Rulebook
from .verdicts import KEPT, Broken, CannotTell, Verdict


class Pair(NamedTuple):
    """The facts about two such orders."""

    instrument: Instrument
    first: NewOrder  # the one that was in the book
    second: NewOrder
    apart_ns: int  # for how long the first had been shown at its price
    thin_book: bool | None  # the book lacked a bid or an offer when the first came; None if that is not known
    since_submission_ns: int | None = None  # of the earlier one, if replaces make that more than `apart_ns`
    hides_lots: bool = False  # the second would take lots of the first's reserve

    @property
    def rulebook(self) -> Rulebook:
        return self.instrument.product.rulebook

    @property
    def orders(self) -> tuple[NewOrder, NewOrder]:
        return self.first, self.second


def two_orders_allowed(pair: Pair) -> Verdict:
    """Some instruments may be crossed by a Crossing Order alone (question 4)."""
    method = pair.instrument.method
    if method.two_orders:
        return KEPT
    instead = f"; it needs a {'Crossing Order' if method.crossing_order else 'cross'}" if method.for_a_cross else ""
    text = f"{pair.instrument.symbol} may not be crossed with two orders{instead}."
    return Broken("CROSSING_ORDER_REQUIRED", "violation", text, pair.orders)


def exposed_long_enough(pair: Pair) -> Verdict:
    """The first order is shown to the market before the second is sent (questions 4 and 19)."""
    too_soon = _too_soon(pair)
    if too_soon is None:
        return CannotTell("EXPOSURE_TOO_SHORT", "whether the book had a bid and an offer")
    if too_soon:
        least = limit_text(pair.rulebook.least_exposure_ns)
        text = f"{_came(pair, pair.apart_ns)} was shown at its price; wait at least {least}."
        return Broken("EXPOSURE_TOO_SHORT", "violation", text, pair.orders)
    if pair.hides_lots and _too_soon(pair._replace(apart_ns=0)):
        text = f"The first order of pair {pair.second.link_id} is a reserve order, so the market saw only part of it."
        return Broken("EXPOSURE_TOO_SHORT", "review", text, pair.orders)
    return KEPT


def exposed_to_a_stop(pair: Pair) -> Verdict:
    """Of a pair that traded when a stop was elected, at a moment that its firm may not have chosen."""
    text = f"{_came(pair, pair.apart_ns)} was shown, as an elected stop."
    return Broken("EXPOSURE_TOO_SHORT", "review", text, pair.orders) if _too_soon(pair) else KEPT


def completed_in_time(pair: Pair) -> Verdict:
    """Where the rulebook sets a limit, the second order follows within it of the first's submission (IFEU 3(i)(c))."""
    most_ns, taken_ns = pair.rulebook.most_exposure_ns, pair.since_submission_ns or pair.apart_ns
    if most_ns is None or taken_ns <= most_ns:
        return KEPT
    text = f"{_came(pair, taken_ns, up=True)}; send it within {limit_text(most_ns)}."
    return Broken("EXPOSURE_TOO_LONG", "violation", text, pair.orders)


def customer_first(pair: Pair) -> Verdict:
    """Where the rulebook says so, the customer's order goes in before the firm's own (IFUS 2012, question 5)."""
    first, second = pair.first.capacity, pair.second.capacity
    if not pair.rulebook.customer_first or first == "customer" or second == "proprietary":
        return KEPT
    if not (first and second):
        return CannotTell("CUSTOMER_NOT_FIRST", "the capacity of each order")
    text = f"In pair {pair.second.link_id} the proprietary order came first; enter the customer's first."
    return Broken("CUSTOMER_NOT_FIRST", "violation", text, pair.orders)


def not_against_own_customer(pair: Pair) -> Verdict:
    """Of two orders that traded: a firm faces its customer only through a Crossing Order (question 20)."""
    if not pair.rulebook.review_customer_cross:
        return KEPT
    if not (pair.first.capacity and pair.second.capacity):
        return CannotTell("CUSTOMER_CROSS", "the capacity of each order")
    text = "The firm's proprietary order traded with its own customer's order outside a Crossing Order."
    return (
        KEPT if pair.first.capacity == pair.second.capacity else Broken("CUSTOMER_CROSS", "review", text, pair.orders)
    )


def independent(pair: Pair) -> Verdict:
    """Of two orders that traded: unless they kept the rules for a pair, they must be independent (question 19)."""
    first, second = pair.orders
    if first.link_id and first.link_id == second.link_id:  # declared, and judged as that
        return KEPT
    suspect = two_orders_allowed(pair) != KEPT or _too_soon(pair)
    if suspect is False or (first.account and first.account == second.account):
        return KEPT
    if not (first.account and second.account):
        return CannotTell("POSSIBLE_CROSS", "the account of each order")
    if suspect is None:
        return CannotTell("POSSIBLE_CROSS", "whether the book had a bid and an offer")
    text = (
        f"Orders for accounts {first.account} and {second.account}, entered {seconds_text(pair.apart_ns)} apart, "
        "traded with each other; that is allowed only if they were independent."
    )
    return Broken("POSSIBLE_CROSS", "review", text, pair.orders)


def _too_soon(pair: Pair) -> bool | None:
    if pair.apart_ns >= pair.rulebook.least_exposure_ns:
        return False
    return pair.thin_book if pair.rulebook.exposure_only_on_thin_book else True


def _came(pair: Pair, after_ns: int, up: bool = False) -> str:
    return f"The second order of pair {pair.second.link_id} came {seconds_text(after_ns, up)} after the first"
