"""Booking a trade to its two parties, and apart from that, what a trade does to its market."""

from .. import surveillance
from ..commands import NewOrder
from ..events import Basis, Execution
from ..exchange import Exchange
from ..quick import maker
from ..reference.instruments import OPPOSITE, Side
from ..state.records import Order, Trade
from . import legs, price_controls, stops

_make_trade = maker(Trade)
_TAKING: frozenset[Basis] = frozenset(("book", "cross-better", "cross-earlier", "cross-equal"))


def execute(exchange: Exchange, incoming: Order, resting: Order, price_ticks: int, lots: int, basis: Basis) -> None:
    """A trade in the market."""
    trade = book(exchange, incoming, resting, price_ticks, lots, basis)
    if incoming.entry.firm == resting.entry.firm:
        surveillance.review_trade(exchange, incoming, resting, trade)
    _move_market(exchange, trade)


def execute_implied(exchange: Exchange, prices: dict[Order, int], lots: int, basis: Basis) -> None:
    """An implied match is a trade for each of its three orders, the incoming one first, against an implied side."""
    counters, incoming = exchange.counters, next(iter(prices))
    ids = tuple(range(counters.trade + 1, counters.trade + 1 + len(prices)))
    by_symbol = {order.market.instrument.symbol: price_ticks for order, price_ticks in prices.items()}
    for counters.trade, (order, price_ticks) in zip(ids, prices.items(), strict=True):
        market, side = order.market, OPPOSITE[order.side]
        entry = NewOrder("", "", "", market.instrument.symbol, side, "")
        implied = Order(
            -counters.trade, entry, market, side, "", lots, 0, price_ticks, exchange.now_ns, status="filled"
        )
        buy, sell = (implied, order) if side == "buy" else (order, implied)
        why: tuple[Side, Basis] = (order.side, basis) if order is incoming else (side, "book")
        trade = Trade(counters.trade, exchange.now_ns, market.day.date, market, price_ticks, lots, buy, sell, *why)
        trade.implied_ids = ids
        trade.leg_ticks = tuple(by_symbol[leg.instrument.symbol] for leg in market.legs)
        exchange.trades.append(trade)
        exchange.announce(trade, "new", _fill(exchange, order, trade))
        _move_market(exchange, trade)


def _move_market(exchange: Exchange, trade: Trade) -> None:
    """It sets the last price, counts towards the settlement, and elects stops."""
    market = trade.market
    if exchange.settings.price_controls:
        trade.anchor_ticks = price_controls.anchor(exchange, market)
    market.recent.append(trade)
    market.statistics.add(trade.id, trade.price_ticks, trade.lots)
    start_ns, end_ns = market.day.window_ns
    if start_ns <= trade.time_ns < end_ns and not market.is_tas:
        market.add_window_volume(trade.day, trade.lots, trade.price_ticks)
    if market.stops["buy"].best or market.stops["sell"].best:
        stops.elect(exchange, trade)


def book(
    exchange: Exchange, incoming: Order, resting: Order, price_ticks: int, lots: int, basis: Basis, time_ns: int = 0
) -> Trade:
    """Fills both orders and reports to them. A block brings its own time."""
    market, counters = incoming.market, exchange.counters
    buy, sell = (incoming, resting) if incoming.side == "buy" else (resting, incoming)
    aggressor, time_ns = incoming.side if basis in _TAKING else None, time_ns or exchange.now_ns
    counters.trade += 1
    trade = _make_trade(
        counters.trade, time_ns, market.day.date, market, price_ticks, lots, buy, sell, aggressor, basis
    )
    if market.instrument.legs:
        trade.leg_ticks = legs.prices(market, price_ticks)
    if market.is_tas:  # day/tas.py prices it later
        trade.priced = False
        market.tas_trades.setdefault(trade.day, []).append(trade)
    exchange.trades.append(trade)
    exchange.announce(trade, "new", _fill(exchange, incoming, trade) + _fill(exchange, resting, trade))
    return trade


def _fill(exchange: Exchange, order: Order, trade: Trade) -> list[Execution]:
    lots = trade.lots
    order.filled_lots += lots
    order.leaves_lots -= lots
    order.notional_ticks += lots * trade.price_ticks
    exchange.positions.add(order, order.entry.account, lots)
    if shown_lots := order.shown_lots:
        order.market.reduce(order, lots if lots < shown_lots else shown_lots)
        if order.leaves_lots and not order.shown_lots:
            exchange.refills += 1
            exchange.rest(order)
    if order.leaves_lots:
        order.status = "partially-filled"
    else:
        order.status = "filled"
        exchange.index.finish(order)
    report = exchange.report("fill", order)
    report.last_lots, report.last_ticks = lots, trade.price_ticks
    if order is trade.buy:
        trade.buy_exec_id = report.exec_id
    else:
        trade.sell_exec_id = report.exec_id
    if not trade.leg_ticks:
        return [report]
    legs.book(order, trade.leg_ticks, lots)
    return [report, *legs.report(exchange, "fill", order, trade)]
