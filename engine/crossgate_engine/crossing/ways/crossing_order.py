"""The Crossing Order: it raises an RFQ, waits out a window, and is matched against the book (questions 4 to 16)."""

from collections import OrderedDict

from ... import surveillance
from ...book import matching
from ...commands import NewOrder
from ...conduct import window
from ...conduct.sides import consent, different_owners
from ...events import Rfq
from ...exchange import Exchange
from ...refusals import Refusal
from ...state.records import Cross, Market, Order
from ..way import CrossWay, cancel_remainder, check_limit_order, match_sides


class CrossingOrder(CrossWay):
    """Its methods are in the order in which they happen."""

    def check_form(self, market: Market, sides: list[NewOrder]) -> Refusal | None:
        if refusal := check_limit_order(market, sides):
            return refusal
        if any(side.time_in_force != "day" for side in sides):
            return Refusal(
                "UNSUPPORTED", "A cross lives for its window only; send it as Day, or with no time in force."
            )
        return None

    def check(self, exchange: Exchange, first: Order, second: Order) -> Refusal | None:
        assert first.price_ticks is not None
        orders, one, other = (first, second), first.entry, second.entry
        only_one = window.one_cross_at_a_time(one, exchange.parties.near(one), exchange.now_ns)
        consented = consent(one, other, exchange.settings.accounts_without_consent)
        return (
            _check_fair_value(first.market, first.price_ticks)
            or surveillance.enforce(exchange, orders, only_one, consented)
            or surveillance.enforce(exchange, orders, different_owners(one, other))
        )

    def start(self, exchange: Exchange, cross: Cross) -> None:
        # The market sees the instrument and the quantity: no price, no side, no firm (questions 6 and 7).
        exchange.events.append(Rfq(exchange.now_ns, cross.rfq_id, cross.buy.market.instrument, cross.buy.lots, None))

    def activate(self, exchange: Exchange, cross: Cross) -> None:
        buy, sell, price_ticks, market = cross.buy, cross.sell, cross.price_ticks, cross.buy.market
        unfair = _check_fair_value(market, price_ticks)
        exchange.end_window(cross, unfair)
        if unfair:
            return
        # Better prices, real or implied, trade first, each at its own price (question 9).
        matching.sweep(exchange, buy, price_ticks - 1, "cross-better")
        matching.sweep(exchange, sell, price_ticks + 1, "cross-better")
        # The cross has priority from its submission, so only orders from before it come next (question 10).
        if exchange.settings.earlier_orders_trade:
            _serve_earlier_orders(exchange, cross, buy)
            _serve_earlier_orders(exchange, cross, sell)
        # Then the two sides match each other (question 9).
        if lots := min(buy.leaves_lots, sell.leaves_lots):
            match_sides(exchange, cross, lots, "cross")
        # Nothing ever rests (question 11).
        for side in cross.sides:
            if side.leaves_lots:
                cancel_remainder(exchange, side)
        matching.run_elected_stops(exchange)


def _serve_earlier_orders(exchange: Exchange, cross: Cross, side: Order) -> None:
    level = side.market.opposite[side.side].levels.get(cross.price_ticks)
    if level is None:
        return
    # They keep their claim, hidden part and all, when a refilled slice goes to the back (assumed).
    queue = OrderedDict((order, order.sequence) for order in level.orders if order.sequence < cross.sequence)
    while queue and side.leaves_lots:
        level = side.market.opposite[side.side].levels[cross.price_ticks]
        for order in matching.take(exchange, side, level, queue, "cross-earlier"):
            if not order.leaves_lots:
                del queue[order]
            elif order.sequence != queue[order]:
                queue[order] = order.sequence
                queue.move_to_end(order)


def _check_fair_value(market: Market, price_ticks: int) -> Refusal | None:
    """IFEU's test: within the reasonability limit of the instrument's own mark, or of its legs' (assumed)."""
    product = market.instrument.product
    limit_ticks = product.reasonability_ticks if product.rulebook.fair_value else None
    if market.is_tas or limit_ticks is None:
        return None
    limit_ticks = market.instrument.in_ticks(limit_ticks, product.tick)
    of_legs = market.of_legs([leg.mark_ticks for leg in market.legs]) if market.legs else None
    marks = [each for each in (of_legs, market.mark_ticks) if each is not None]
    if not marks or any(abs(price_ticks - each) <= limit_ticks for each in marks):
        return None
    mark_ticks = marks[0]
    price, low, high = map(market.tick.format, (price_ticks, mark_ticks - limit_ticks, mark_ticks + limit_ticks))
    return product.rulebook.refusal("FAIR_VALUE", f"{price} is not fair value; cross between {low} and {high}.")


WAY = CrossingOrder()
