"""What a way to cross has to say for itself."""

from abc import ABC, abstractmethod

from ..commands import NewOrder
from ..exchange import Exchange
from ..refusals import Refusal
from ..state.records import Cross, Market, Order


class Way:
    """A way to cross with a pair of ordinary orders, and the base of every other."""

    def check(self, exchange: Exchange, first: Order, second: Order) -> Refusal | None:
        """The last word on the second order of a pair, or on a cross's two sides. Their terms are valid."""
        return None


class CrossWay(Way, ABC):
    """A way that takes a cross, which has both sides in one request."""

    def check_form(self, market: Market, sides: list[NewOrder]) -> Refusal | None:
        """Looks at a cross as it was sent, before its quantities and prices are read."""
        return None

    def start(self, exchange: Exchange, cross: Cross) -> None:
        """A cross has been accepted, and its window opens."""

    @abstractmethod
    def activate(self, exchange: Exchange, cross: Cross) -> None:
        """Its window has run out. This must end it, with `exchange.end_window`."""
