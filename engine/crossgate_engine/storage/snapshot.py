"""An exchange's whole state as JSON values, and back. What can be worked out again is left out."""

from collections.abc import Iterable
from datetime import date
from itertools import chain, islice
from operator import attrgetter
from typing import Any

from ..commands import NO_SOURCE
from ..conduct.words import rule_text
from ..crossing.crosses import hold
from ..engine import Engine
from ..exchange import Counters, Due, Exchange
from ..reference import symbols, timetable
from ..reference.instruments import Instrument
from ..reference.settings import Settings
from ..refusals import Refusal
from ..state.order_index import pair_key
from ..state.records import Cross, Market, Order, ProductDay, Trade
from ..state.statistics import Statistics
from . import columns, stored
from .packing import pack, unpack

State = dict[str, Any]
_id, _symbol = attrgetter("id"), attrgetter("instrument.symbol")
_day = date.fromisoformat


def dump(engine: Engine) -> State:
    exchange, index = engine._exchange, engine._exchange.index
    trades, orders, crosses = _reachable(exchange)
    as_ids: columns.Converters = {"buy": _id, "sell": _id, "day": str, "market": _symbol}
    return {
        "now_ns": exchange.now_ns,
        "counters": {name: getattr(exchange.counters, own) for name, own in stored.COUNTERS.attributes.items()},
        "deadlines": [[time_ns, int(due), key] for time_ns, due, key in exchange.deadlines],
        "days": [_dump_day(exchange, day) for day in exchange.days.values()],
        "markets": [_dump_market(market) for market in exchange.markets.values()],
        "entries": columns.dump(stored.NEW_ORDER, [order.entry for order in orders], {}),
        "orders": columns.dump(
            stored.ORDER, orders, as_ids | {"ending": lambda its: its and _dump_ending(*its)}, client_id=_later_id
        ),
        "remembered_orders": len(index.orders),
        "crosses": columns.dump(stored.CROSS, crosses, as_ids),
        "named_crosses": [cross.sequence for cross in index.crosses.values()],
        "trades": columns.dump(
            stored.TRADE, trades, as_ids | {"corrections": lambda refs: refs and list(refs.items())}
        ),
        "remembered_trades": len(exchange.trades),
        "findings": columns.dump(stored.FINDING, exchange.findings, {}),
        "positions": [
            [account, firm, _symbol(market), lots]
            for account, held in exchange.positions.held.items()
            for (firm, market), lots in held.items()
            if lots
        ],
        "stopped_firms": sorted(exchange.stopped_firms),
        "finished": list(map(_id, index.finished)),
        "first_of_pair": list(map(_id, index.first_of_pair.values())),
        "refused": [[*key, time_ns] for key, time_ns in index.refused_ns.items()],
    }


def sources(state: State) -> set[int]:
    """Those of all the requests that a finding cites, or yet may."""
    of_orders, of_findings = columns.column(state["entries"], "source"), columns.column(state["findings"], "sources")
    of_rfqs = (columns.column(each["rfqs"], "source") for each in state["markets"] if "rfqs" in each)
    return set(of_orders).union(*of_findings, *of_rfqs) - {NO_SOURCE}


def count_requests(state: State) -> int:
    """How many of its orders came from a session."""
    return sum(map(bool, columns.column(state["entries"], "owner")))


def _reachable(exchange: Exchange) -> tuple[list[Trade], list[Order], list[Cross]]:
    """Those that are remembered, then the older ones that something still points to."""
    trades = dict.fromkeys(exchange.trades)
    for market in exchange.markets.values():
        for group in (market.recent, *market.tas_trades.values()):
            trades.update(dict.fromkeys(group))
    remembered = exchange.index.orders
    traded = [order for trade in trades for order in (trade.buy, trade.sell)]
    crosses = list(dict.fromkeys(filter(None, map(attrgetter("cross"), chain(remembered.values(), traded)))))
    named = chain(traded, *(cross.sides for cross in crosses))
    older = dict.fromkeys(order for order in named if remembered.get(order.id) is not order)
    return list(trades), [*remembered.values(), *older], crosses


def _later_id(order: Order) -> str | None:
    """None stands for its entry's, so that one string is written, read and kept."""
    return None if order.client_id == order.entry.client_id else order.client_id


def _dump_ending(time_ns: int, lots: int, reason: Refusal | None) -> tuple[int | str, ...]:
    return (time_ns, lots, reason.code, reason.text, reason.rule) if reason else (time_ns, lots)


def _dump_day(exchange: Exchange, day: ProductDay) -> State:
    taken = {}
    for owner, client_ids in day.taken_ids.items():
        holders = list(map(exchange.index.client_ids[owner].__getitem__, client_ids))
        # None stands for the holder's own, as in `_later_id`.
        others = [
            None if not isinstance(holder, str) and holder.client_id == client_id else client_id
            for client_id, holder in zip(client_ids, holders, strict=True)
        ]
        taken[owner] = [others, pack([each if isinstance(each, str) else each.id for each in holders])]
    state: State = {"phase": day.phase, "window_ended": day.window_ended, "override": day.override}
    state["stopped"] = sorted(day.stopped)
    return {"root": day.product.root, "date": str(day.date), "taken_ids": taken, **state}


def _dump_market(market: Market) -> State:
    figures = market.statistics
    state = {
        "symbol": market.instrument.symbol,
        "state": market.state,
        "override": market.override,
        "recent": list(map(_id, market.recent)),
        "statistics": [list(each.items()) for each in (figures.lots_at, figures.first_prices, figures.closing_prices)],
        "settlements": {str(day): ticks for day, ticks in market.settlements.items()},
        "window_volume": {str(day): list(volume) for day, volume in market.window_volume.items()},
        "tas_trades": {str(day): list(map(_id, trades)) for day, trades in market.tas_trades.items()},
    }
    if market.band:
        state["band"] = columns.dump(stored.BAND, [market.band], {})
    if notices := [each for its in market.notices.values() for each in its]:
        state["rfqs"] = columns.dump(stored.RFQ, [each.request for each in notices], {})
        state["notices"] = columns.dump(stored.NOTICE, notices, {})
    return state


def load(state: State, settings: Settings) -> Engine:
    """Raises UnreadableRecord if anything that was stored would be lost or made up."""
    columns.check_names(stored.COUNTERS, state["counters"])
    counters = {stored.COUNTERS.attributes[name]: last for name, last in state["counters"].items()}
    engine = Engine(settings, state["now_ns"])
    exchange = engine._exchange
    exchange.counters = Counters(**counters)
    exchange.deadlines = [(time_ns, Due(due), key) for time_ns, due, key in state["deadlines"]]
    for each in state["days"]:
        product, today = settings.products[each["root"]], _day(each["date"])
        window_ns = timetable.settlement_window_ns(product, today)
        exchange.days[product.root] = ProductDay(
            product,
            today,
            each["phase"],
            window_ns,
            each["window_ended"],
            frozenset(each.get("stopped", ())),
            each["override"],
        )
    for each in state["markets"]:
        _load_market(exchange, each)
    orders, linked = _load_orders(exchange, state)
    by_id: columns.Converters = {"buy": orders.get, "sell": orders.get, "day": _day, "market": exchange.markets.get}
    _load_crosses(exchange, columns.load(stored.CROSS, state["crosses"], by_id), state["named_crosses"])
    _load_trades(exchange, state, by_id)
    _load_findings(exchange, state["findings"], orders.values())
    _load_index(exchange, state, orders, linked)
    _load_risk(exchange, state)
    for day in exchange.days.values():
        day.put_expired_aside()
    return engine


def _load_market(exchange: Exchange, state: State) -> None:
    instrument = symbols.parse(state["symbol"], exchange.settings.products)
    assert isinstance(instrument, Instrument)
    day, legs = (
        exchange.days[instrument.product.root],
        tuple(exchange.markets[leg.symbol] for leg in instrument.underlying),
    )
    market = exchange.add_market(Market(instrument, day, legs))
    exchange.watch_spreads(market)
    market.state, market.override = state["state"], state["override"]
    market.settlements = {_day(when): ticks for when, ticks in state["settlements"].items()}
    market.window_volume = {_day(when): (lots, notional) for when, (lots, notional) in state["window_volume"].items()}
    market.limits = market.limits_on(day.date)
    if "band" in state:
        (market.band,) = columns.load(stored.BAND, state["band"], {})
    if "rfqs" in state:
        requests = columns.load(stored.RFQ, state["rfqs"], {})
        for notice in columns.load(stored.NOTICE, state["notices"], {}, request=requests):
            market.notices.setdefault(notice.request.firm, []).append(notice)


def _load_orders(exchange: Exchange, state: State) -> tuple[dict[int, Order], list[Order]]:
    """All by id, and those with a link id. A pass over a million orders is slow, so one does several jobs."""
    entries = columns.stream(stored.NEW_ORDER, state["entries"], {})
    converters: columns.Converters = {"market": exchange.markets.get}
    converters["earlier_accounts"] = lambda pairs: pairs and list(map(tuple, pairs))
    converters["ending"] = lambda its: its and (its[0], its[1], Refusal(*its[2:]) if its[2:] else None)
    orders, by_id = columns.stream(stored.ORDER, state["orders"], converters, entry=entries), exchange.index.orders
    shown, linked = [], []
    for order in islice(orders, state["remembered_orders"]):
        by_id[order.id] = order
        if order.client_id is None:
            order.client_id = order.entry.client_id
        if order.shown_lots:
            shown.append(order)
        if order.entry.link_id:
            linked.append(order)
    # A level's queue is in the order of its sequence numbers.
    shown.sort(key=attrgetter("sequence"))
    for order in shown:
        if order.stop_ticks is not None:
            order.market.stops[order.side].add(order, order.stop_ticks, order.shown_lots)
        elif order.price_ticks is not None:
            order.market.own[order.side].add(order, order.price_ticks, order.shown_lots)
    older = {order.id: order for order in orders}
    for order in older.values():
        order.client_id = order.entry.client_id if order.client_id is None else order.client_id
    return by_id | older if older else by_id, linked


def _load_crosses(exchange: Exchange, crosses: list[Cross], named: list[int]) -> None:
    by_sequence = {cross.sequence: cross for cross in crosses}
    for _, cross in sorted(by_sequence.items()):
        cross.buy.cross = cross.sell.cross = cross
        if cross.state == "pending":
            hold(exchange, cross)
    exchange.index.crosses = {
        (cross.buy.entry.owner, cross.client_id): cross for cross in map(by_sequence.__getitem__, named)
    }


def _load_trades(exchange: Exchange, state: State, by_id: columns.Converters) -> None:
    converters = by_id | {"leg_ticks": tuple, "implied_ids": tuple, "corrections": lambda refs: refs and dict(refs)}
    loaded = columns.load(stored.TRADE, state["trades"], converters)
    exchange.trades.extend(loaded[: state["remembered_trades"]])
    trade = {each.id: each for each in loaded}.__getitem__
    for market, each in zip(exchange.markets.values(), state["markets"], strict=True):
        market.recent.extend(map(trade, each["recent"]))
        market.tas_trades = {_day(when): list(map(trade, ids)) for when, ids in each["tas_trades"].items()}
        if "statistics" in each:
            market.statistics = Statistics(*map(dict, each["statistics"]))
    # Format 1 has none, so they are made from the trades that it remembers.
    unknown = {each["symbol"] for each in state["markets"] if "statistics" not in each}
    for old in exchange.trades if unknown else ():
        if old.market.instrument.symbol in unknown and old.day == old.market.today and not old.busted:
            old.market.statistics.add(old.id, old.price_ticks, old.lots)


def _load_findings(exchange: Exchange, table: State, orders: Iterable[Order]) -> None:
    tuples: columns.Converters = dict.fromkeys(("client_ids", "sources", "order_ids", "cross_ids"), tuple)
    exchange.findings.extend(columns.load(stored.FINDING, table, tuples))
    if columns.has_column(table, "order_ids") or not exchange.findings:
        return
    # Format 1 has only a finding's messages, which still lead to the orders that have not been replaced since.
    made_by: dict[int, list[Order]] = {source: [] for finding in exchange.findings for source in finding.sources}
    for order in orders:
        if order.entry.source in made_by:
            made_by[order.entry.source].append(order)
    for finding in exchange.findings:
        its = [order for source in finding.sources for order in made_by[source]]
        finding.order_ids = tuple(sorted(map(_id, its)))
        finding.cross_ids = tuple(sorted({order.cross.terms.id for order in its if order.cross}))
        instrument = symbols.parse(finding.symbol, exchange.settings.products)
        if isinstance(instrument, Instrument) and instrument.product.rulebook.cite(finding.code) == finding.rule:
            finding.rule_text = rule_text(finding.code, instrument, instrument.product.rulebook)


def _load_risk(exchange: Exchange, state: State) -> None:
    positions = exchange.positions
    exchange.stop_firms(frozenset(state.get("stopped_firms", ())))
    for account, firm, symbol, lots in state.get("positions", ()):
        positions.held[account][firm, exchange.markets[symbol]] = lots
    if "positions" not in state:  # format 1, where they are made from the orders that it remembers
        for order in filter(attrgetter("filled_lots"), exchange.index.orders.values()):
            positions.add(order, order.entry.account, order.filled_lots)
        positions.drop_expired()
    for order in exchange.index.orders.values() if positions.limited else ():
        positions.follow(order)


def _load_index(exchange: Exchange, state: State, orders: dict[int, Order], linked: list[Order]) -> None:
    index = exchange.index
    for order in linked:
        if not order.cross:
            index.note_link(order)
    index.finished.extend(map(orders.__getitem__, state["finished"]))
    index.first_of_pair = {pair_key(orders[order_id]): orders[order_id] for order_id in state["first_of_pair"]}
    index.refused_ns.update(((owner, client_id), time_ns) for owner, client_id, time_ns in state["refused"])
    for day, each in zip(exchange.days.values(), state["days"], strict=True):
        for owner, (others, packed) in each["taken_ids"].items():
            named = list(unpack(packed, len(others)))  # an order's id, or a forgotten order's status
            holders: list[Any] = list(map(orders.get, named, named))
            taken = [holder.client_id if own is None else own for own, holder in zip(others, holders, strict=True)]
            day.taken_ids[owner] = taken
            index.client_ids[owner].update(zip(taken, holders, strict=True))
