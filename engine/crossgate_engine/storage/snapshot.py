"""An exchange's whole state as JSON values, and back. What can be worked out again is left out."""

from datetime import date
from operator import attrgetter
from typing import Any

from ..engine import Engine
from ..exchange import Counters, Due, Exchange
from ..reference import symbols, timetable
from ..reference.instruments import Instrument
from ..reference.settings import Settings
from ..state.order_index import pair_key
from ..state.records import Cross, Market, Order, ProductDay, Trade
from . import columns, stored

State = dict[str, Any]
_id, _symbol = attrgetter("id"), attrgetter("instrument.symbol")
_day = date.fromisoformat


def dump(engine: Engine) -> State:
    x, ledger = engine.state, engine.state.ledger
    trades, orders = _reachable(x)
    crosses = list(dict.fromkeys(order.cross for order in orders if order.cross))
    as_ids: columns.Converters = {"buy": _id, "sell": _id, "day": str, "market": _symbol}
    return {
        "now_ns": x.now_ns,
        "counters": {name: getattr(x.counters, own) for name, own in stored.COUNTERS.attributes.items()},
        "deadlines": [[time_ns, int(due), key] for time_ns, due, key in x.deadlines],
        "days": [_dump_day(x, day) for day in x.days.values()],
        "markets": [_dump_market(market) for market in x.markets.values()],
        "entries": columns.dump(stored.NEW_ORDER, [order.entry for order in orders], {}),
        "orders": columns.dump(stored.ORDER, orders, as_ids),
        "remembered_orders": len(ledger.orders),
        "crosses": columns.dump(stored.CROSS, crosses, as_ids),
        "named_crosses": [cross.sequence for cross in ledger.crosses.values()],
        "trades": columns.dump(
            stored.TRADE, trades, as_ids | {"corrections": lambda refs: refs and list(refs.items())}
        ),
        "remembered_trades": len(x.trades),
        "findings": columns.dump(stored.FINDING, x.findings, {}),
        "finished": list(map(_id, ledger.finished)),
        "first_of_pair": list(map(_id, ledger.first_of_pair.values())),
        "refused": [[*key, time_ns] for key, time_ns in ledger.refused_ns.items()],
    }


def _reachable(x: Exchange) -> tuple[list[Trade], list[Order]]:
    """Those that are remembered, then the older ones that something still points to."""
    trades = dict.fromkeys(x.trades)
    for market in x.markets.values():
        for group in (market.recent, *market.tas_trades.values()):
            trades.update(dict.fromkeys(group))
    orders = dict.fromkeys(x.ledger.orders.values())
    orders.update(dict.fromkeys(order for trade in trades for order in (trade.buy, trade.sell)))
    orders.update(dict.fromkeys([side for order in orders if order.cross for side in order.cross.sides]))
    return list(trades), list(orders)


def _dump_day(x: Exchange, day: ProductDay) -> State:
    taken = {}
    for owner, client_ids in day.taken_ids.items():
        holders = map(x.ledger.client_ids[owner].__getitem__, client_ids)
        taken[owner] = [client_ids, columns.pack([each if isinstance(each, str) else each.id for each in holders])]
    state = {"phase": day.phase, "window_ended": day.window_ended, "override": day.override}
    return {"root": day.product.root, "date": str(day.date), "taken_ids": taken, **state}


def _dump_market(market: Market) -> State:
    return {
        "symbol": market.instrument.symbol,
        "state": market.state,
        "override": market.override,
        "recent": list(map(_id, market.recent)),
        "settlements": {str(day): ticks for day, ticks in market.settlements.items()},
        "window_volume": {str(day): list(volume) for day, volume in market.window_volume.items()},
        "tas_trades": {str(day): list(map(_id, trades)) for day, trades in market.tas_trades.items()},
    }


def load(state: State, settings: Settings) -> Engine:
    """Raises UnreadableRecord if anything that was stored would be lost or made up."""
    columns.check_names(stored.COUNTERS, state["counters"])
    counters = {stored.COUNTERS.attributes[name]: last for name, last in state["counters"].items()}
    engine = Engine(settings, state["now_ns"], Counters(**counters))
    x = engine.state
    x.deadlines = [(time_ns, Due(due), key) for time_ns, due, key in state["deadlines"]]
    for each in state["days"]:
        product, today = settings.products[each["root"]], _day(each["date"])
        window_ns = timetable.settlement_window_ns(product, today)
        x.days[product.root] = ProductDay(
            product, today, each["phase"], window_ns, each["window_ended"], each["override"]
        )
    for each in state["markets"]:
        _load_market(x, each)
    orders = _load_orders(x, state)
    by_id: columns.Converters = {"buy": orders.get, "sell": orders.get, "day": _day, "market": x.markets.get}
    _load_crosses(x, columns.load(stored.CROSS, state["crosses"], by_id), state["named_crosses"])
    _load_trades(x, state, by_id)
    x.findings.extend(columns.load(stored.FINDING, state["findings"], {"client_ids": tuple, "sources": tuple}))
    _load_ledger(x, state, orders)
    return engine


def _load_market(x: Exchange, state: State) -> None:
    instrument = symbols.parse(state["symbol"], x.settings.products)
    assert isinstance(instrument, Instrument)
    day, legs = x.days[instrument.product.root], tuple(x.markets[leg.symbol] for leg in instrument.underlying)
    market = x.markets[instrument.symbol] = Market(instrument, day, legs)
    day.markets.append(market)
    if instrument.kind == "combination":
        x.combinations[str(instrument.market_id)] = instrument.symbol
    market.state, market.override = state["state"], state["override"]
    market.settlements = {_day(when): ticks for when, ticks in state["settlements"].items()}
    market.window_volume = {_day(when): (lots, notional) for when, (lots, notional) in state["window_volume"].items()}
    market.limits = market.limits_on(day.date)


def _load_orders(x: Exchange, state: State) -> dict[int, Order]:
    entries = columns.load(stored.NEW_ORDER, state["entries"], {})
    orders = columns.load(stored.ORDER, state["orders"], {"market": x.markets.get}, entry=entries)
    remembered = orders[: state["remembered_orders"]]
    x.ledger.orders = dict(zip(map(_id, remembered), remembered, strict=True))
    # A level's queue is in the order of its sequence numbers.
    for order in sorted(filter(attrgetter("shown_lots"), remembered), key=attrgetter("sequence")):
        if order.stop_ticks is not None:
            order.market.stops[order.side].add(order, order.stop_ticks, order.shown_lots)
        elif order.price_ticks is not None:
            order.market.own[order.side].add(order, order.price_ticks, order.shown_lots)
    return x.ledger.orders | {order.id: order for order in orders[len(remembered) :]}


def _load_crosses(x: Exchange, crosses: list[Cross], named: list[int]) -> None:
    by_sequence = {cross.sequence: cross for cross in crosses}
    for sequence, cross in sorted(by_sequence.items()):
        cross.buy.cross = cross.sell.cross = cross
        if cross.state == "pending":
            x.pending[sequence] = cross
            cross.buy.market.crosses.append(cross)
    x.ledger.crosses = {
        (cross.buy.entry.owner, cross.client_id): cross for cross in map(by_sequence.__getitem__, named)
    }


def _load_trades(x: Exchange, state: State, by_id: columns.Converters) -> None:
    converters = by_id | {"leg_ticks": tuple, "corrections": lambda refs: refs and dict(refs)}
    loaded = columns.load(stored.TRADE, state["trades"], converters)
    x.trades.extend(loaded[: state["remembered_trades"]])
    trade = {each.id: each for each in loaded}.__getitem__
    for market, each in zip(x.markets.values(), state["markets"], strict=True):
        market.recent.extend(map(trade, each["recent"]))
        market.tas_trades = {_day(when): list(map(trade, ids)) for when, ids in each["tas_trades"].items()}


def _load_ledger(x: Exchange, state: State, orders: dict[int, Order]) -> None:
    ledger = x.ledger
    ledger.finished.extend(map(orders.__getitem__, state["finished"]))
    ledger.first_of_pair = {pair_key(orders[order_id]): orders[order_id] for order_id in state["first_of_pair"]}
    ledger.refused_ns.update(((owner, client_id), time_ns) for owner, client_id, time_ns in state["refused"])
    for day, each in zip(x.days.values(), state["days"], strict=True):
        for owner, (client_ids, packed) in each["taken_ids"].items():
            holders = list(columns.unpack(packed, len(client_ids)))  # an order's id, or a forgotten order's status
            day.taken_ids[owner] = client_ids
            ledger.client_ids[owner].update(zip(client_ids, map(orders.get, holders, holders), strict=True))
