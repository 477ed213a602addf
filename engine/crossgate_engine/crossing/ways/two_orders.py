"""Two ordinary orders with one link id, of which the first is shown to the market for a while (question 4).

They trade in the book like any others, so anyone may take the first before the second comes.
"""

from ... import surveillance
from ...conduct import pairs
from ...exchange import Exchange
from ...refusals import Refusal
from ...state.records import Order
from ..way import Way


class TwoOrders(Way):
    """Judges the second order of a declared pair."""

    def check(self, exchange: Exchange, first: Order, second: Order) -> Refusal | None:
        pair = surveillance.pair(first, second)
        verdicts = pairs.exposed_long_enough(pair), pairs.completed_in_time(pair), pairs.customer_first(pair)
        return surveillance.enforce(exchange, (first, second), *verdicts)


WAY = TwoOrders()
