"""What CME's two kinds of Request for Cross share: the book trades first, and a remainder may rest."""

from .. import surveillance
from ..book import implied, matching, price_controls
from ..commands import NewOrder
from ..conduct.sides import consent, different_owners
from ..conduct.verdicts import KEPT, Verdict
from ..exchange import Exchange
from ..refusals import Refusal
from ..state.records import Cross, Market, Order
from .way import CrossWay, cancel_remainder, check_limit_order, match_sides


class RequestForCross(CrossWay):
    """Its parties are as free in a window as anyone else (assumed)."""

    restricts_parties = False

    def check_form(self, market: Market, sides: list[NewOrder]) -> Refusal | None:
        if any(side.time_in_force not in ("day", "ioc") for side in sides):
            return Refusal("UNSUPPORTED", "Send each side as Day to rest what is left of it, or as IOC to cancel that.")
        if any(side.least_quantity.strip("0.") for side in sides):
            return Refusal("UNSUPPORTED", "A cross cannot have a minimum quantity; leave it out.")
        return check_limit_order(market, sides)

    def check(self, exchange: Exchange, first: Order, second: Order) -> Refusal | None:
        orders, sides = (first, second), (first.entry, second.entry)
        consented = consent(*sides, exchange.settings.accounts_without_consent)
        refusal = surveillance.enforce(exchange, orders, consented, self.announcement(first, second))
        return refusal or surveillance.enforce(exchange, orders, different_owners(*sides))

    def announcement(self, first: Order, second: Order) -> Verdict:
        return KEPT

    def activate(self, exchange: Exchange, cross: Cross) -> None:
        (first, second), price_ticks, market = cross.sides, cross.price_ticks, cross.buy.market
        exchange.end_window(cross)
        lots = min(cross.guaranteed_lots, first.leaves_lots, second.leaves_lots)  # the operator may have filled a side
        if lots and not is_beaten(market, price_ticks):
            match_sides(exchange, cross, lots, "cross-guaranteed")
        # Then the book, at the price or better, whenever its orders came.
        for side, better_ticks in ((cross.buy, price_ticks - 1), (cross.sell, price_ticks + 1)):
            matching.sweep(exchange, side, better_ticks, "cross-better")
            matching.sweep(exchange, side, price_ticks, "cross-equal")
        if lots := min(first.leaves_lots, second.leaves_lots):
            match_sides(exchange, cross, lots, "cross")
        for side in cross.sides:
            if side.leaves_lots and side.entry.time_in_force == "ioc":
                cancel_remainder(exchange, side)
            elif side.leaves_lots and (refusal := price_controls.check_rest(exchange, side)):
                exchange.cancel(side, refusal)
            elif side.leaves_lots:
                exchange.rest(side)
        matching.run_elected_stops(exchange)


def is_beaten(market: Market, price_ticks: int) -> bool:
    """Whether a bid stands above the price, or an offer below it, real or implied."""
    return implied.would_trade(market, "sell", price_ticks + 1) or implied.would_trade(market, "buy", price_ticks - 1)
