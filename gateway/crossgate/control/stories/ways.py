"""Where the story of a cross depends on its way."""

from typing import NamedTuple

from crossgate_engine.events import CrossTerms


class Wording(NamedTuple):
    """The defaults are a Crossing Order's."""

    name: str = "A Crossing Order"
    market_sees: str = "The market sees the instrument and the quantity: no price, no side and no firm."
    activated: tuple[str, str] = "The window ended", "A cross activates when its window ends, and never sooner."
    better_first: str = (
        "When the window ends, book orders that beat the cross price trade first, each at its own price."
    )
    rfq_has_lots: bool = True
    book_first: bool = False  # at the cross's own price, whenever its orders came
    has_guarantee: bool = False
    follows_rfq: bool = False


_WAYS = {
    "committed_cross": Wording(
        "A committed cross",
        market_sees="The market sees the instrument, and that a cross is coming: no quantity, no price and no firm.",
        rfq_has_lots=False,
        book_first=True,
        has_guarantee=True,
    ),
    "rfq_cross": Wording(
        "An RFQ cross",
        activated=("It activated at once", "An RFQ cross has no window: the market has had its time since the RFQ."),
        better_first="Book orders that beat the cross price trade first, each at its own price.",
        book_first=True,
        follows_rfq=True,
    ),
}


def wording(cross: CrossTerms) -> Wording:
    return _WAYS.get(cross.way) or Wording()
