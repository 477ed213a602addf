"""Eurex's way: a cross request tells the market the quantity, and two ordinary orders follow (Conditions 2.6)."""

from ... import surveillance
from ...commands import RequestQuote
from ...conduct import notices, pairs
from ...exchange import Exchange
from ...refusals import Refusal
from ...state.records import Market, Order
from ..way import Way


class CrossRequest(Way):
    """Judges the second order of a declared pair. The two need not be apart. Their trade uses the request up."""

    def check_rfq(self, market: Market, request: RequestQuote) -> Refusal | None:
        if request.side == "cross" and not request.quantity:
            return Refusal("BAD_QUANTITY", "A cross request needs the quantity that is to be crossed.")
        return None

    def check(self, exchange: Exchange, first: Order, second: Order) -> Refusal | None:
        announced = notices.follows_cross_request(*surveillance.announcement(first, second))
        in_order = pairs.customer_first(surveillance.pair(first, second))
        return surveillance.enforce(exchange, (first, second), announced, in_order)


WAY = CrossRequest()
