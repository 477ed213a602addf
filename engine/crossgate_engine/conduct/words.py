"""What each rule of conduct says, in our own words, with the figures of the rulebook in force."""

from typing import assert_never

from ..reference.calendar import limit_text
from ..reference.instruments import Instrument
from ..reference.rulebook import Rulebook
from ..refusals import ConductCode

# For each way, who must wait, and after what.
_WAITS = {
    "two_orders": ("the second order of a pair", "the first was {first}"),
    "rfq_cross": ("a cross", "the firm's own RFQ"),
    "cross_request": ("both orders of a pair", "the firm's cross request"),
}
_NOTICES = {
    "rfq_cross": "a cross must follow the firm's own RFQ in that instrument",
    "cross_request": "both orders of a pair must follow a cross request for their quantity",
}


def rule_text(code: ConductCode, instrument: Instrument, rulebook: Rulebook) -> str:
    ways = instrument.method.ways
    match code:
        case "NO_CONSENT":
            return "A firm may discuss a customer's order before it is entered only if that customer has consented."
        case "SAME_OWNER":
            return "The two sides must have different beneficial owners, or the trade may be a wash trade."
        case "CROSS_PENDING":
            return "Whoever has submitted a cross may submit no other, in any instrument, until it has activated."
        case "WINDOW_RFQ":
            if rulebook.window_rfqs_allowed:
                return "A party to a cross may send an RFQ in its window, but not to draw attention from the cross."
            return "A party to a cross may send no RFQ, in any instrument, until the cross has activated."
        case "WINDOW_IMPROVEMENT":
            return (
                "Until a cross activates, its parties may not better the best bid or offer in that instrument. "
                "They may join the best price, or trade with orders that rest."
            )
        case "CROSSING_ORDER_REQUIRED":
            method = instrument.method
            name = "a Crossing Order" if method.crossing_order else "one cross, with both sides"
            instead = f"It must be entered as {name}." if method.for_a_cross else "The rulebook has no way to cross it."
            return (
                f"In this instrument, a trade that was discussed beforehand may not be made with two orders. {instead}"
            )
        case "EXPOSURE_TOO_SHORT":
            waits = _waits(ways, f"at least {limit_text(rulebook.least_exposure_ns)}", "shown in the book")
            thin = rulebook.exposure_only_on_thin_book and "two_orders" in ways
            unless = " Two orders need not wait if the book had both a bid and an offer." if thin else ""
            return f"So that the market can respond, {waits}.{unless}"
        case "EXPOSURE_TOO_LONG":
            waits = _waits(ways, f"at most {limit_text(rulebook.most_exposure_ns or 0)}", "submitted")
            return f"So that what the market saw is still fresh, {waits}."
        case "CUSTOMER_NOT_FIRST":
            return "When a firm takes the other side of its customer's order, the customer's must be entered first."
        case "CUSTOMER_CROSS":
            window = "the firm's own order should take no lots from its customer's cross by responding in the window."
            if rulebook.review_customer_cross:
                return f"A firm may knowingly trade against its customer only through a Crossing Order. Also, {window}"
            return f"A customer's interest comes first, so {window}"
        case "POSSIBLE_CROSS":
            return (
                "A firm's orders for different accounts may meet in the book if they were entered independently. "
                "If the trade was discussed beforehand, it must keep the rules for crossing."
            )
        case "RFQ_REQUIRED":
            notices = ", and ".join(_NOTICES[way] for way in ways if way in _NOTICES)
            return f"The market must be told first: {notices}, {rulebook.exposure_text} later."
        case "BLOCK_LATE":
            limit = f"{instrument.product.block_report_minutes} min"
            return f"A trade that is agreed off the book must be reported within {limit} of its execution."
        case _:
            assert_never(code)


def _waits(ways: tuple[str, ...], limit: str, first: str) -> str:
    waits = [_WAITS[way] for way in ways if way in _WAITS] or [_WAITS["two_orders"]]
    return ", and ".join(f"{who} must come {limit} after {what.format(first=first)}" for who, what in waits)
