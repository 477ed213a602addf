"""What a way to cross has to say for itself."""

from typing import Literal

from ..commands import NewOrder
from ..exchange import Exchange
from ..refusals import Refusal
from ..state.records import Cross, Market, Order


class Way:
    """A way takes either a cross, which has both sides in one request, or a pair of ordinary orders."""

    takes: Literal["cross", "pair"]

    def check_form(self, market: Market, sides: list[NewOrder]) -> Refusal | None:
        """Looks at a cross as it was sent, before its quantities and prices are read."""
        return None

    def check(self, exchange: Exchange, first: Order, second: Order) -> Refusal | None:
        """The last word on a cross's two sides, or on the second order of a pair. Their terms are valid."""
        return None

    def start(self, exchange: Exchange, cross: Cross) -> None:
        """A cross has been accepted, and its window opens."""

    def activate(self, exchange: Exchange, cross: Cross) -> None:
        """Its window has run out. This must end it, with `exchange.end_window`."""
        raise NotImplementedError
