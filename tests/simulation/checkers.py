"""What must hold, whatever happens. Each checker raises a Violation with its own name."""

import re
from collections import Counter
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import takewhile

from crossgate_engine.commands import HOUSE, NewCross, ReportBlock
from crossgate_engine.events import Execution, Traded

from .client import fields_of
from .flow import SECRET

WINDOW = timedelta(seconds=5)
_HEADER = {8, 9, 35, 49, 56, 34, 52, 10}
_RFQ_BODY = {131, 146, 55, 38, 60}


class Violation(AssertionError):
    pass


def _require(holds, checker, *evidence):
    if not holds:
        raise Violation(f"{checker}: {' '.join(map(str, evidence))}")


def _is_fill(report):
    return report[35] == "8" and 32 in report


def same_fills(client, x):
    """A client's fills, after busts and corrections, are the exchange's. Its every request was answered once."""
    booked = {}
    for report in filter(_is_fill, client.received):
        _require(report[17] not in booked, "same fills", client.name, "got a fill twice:", report)
        if 19 in report:
            _require(booked.pop(report[19], None), "same fills", client.name, "has no fill for", report)
        if report[150] != "H" and report.get(20) != "1":
            booked[report[17]] = int(report[37]), report[55], int(report[32]), Decimal(report[31])
    for report in (each for each in client.received if each[35] == "AE"):
        _require(report[571] not in booked, "same fills", client.name, "got a block twice:", report)
        if 572 in report:
            _require(booked.pop(report[572], None), "same fills", client.name, "has no block for", report)
        if report[150] != "H":
            booked[report[571]] = int(report[37]), report[55], int(report[32]), Decimal(report[31])
    truth = Counter()
    for trade in x.trades:
        market = trade.market
        legs = zip(market.instrument.legs, trade.leg_ticks, strict=True)
        parts = [(market.instrument.symbol, trade.lots, trade.booked_ticks)]
        parts += [(leg.instrument.symbol, trade.lots * leg.ratio, ticks) for leg, ticks in legs]
        for order in (trade.buy, trade.sell):
            if order.entry.owner == client.name and not trade.busted:
                told = parts[:1] if order.entry.block_type and not order.client_id else parts  # an AE has its legs
                truth.update((order.id, symbol, lots, ticks * market.tick.size) for symbol, lots, ticks in told)
    believed = Counter(booked.values())
    _require(believed == truth, "same fills", client.name, "lacks", truth - believed, "and invents", believed - truth)
    answers = Counter(
        m[11] for m in client.received if m[35] == "9" or m.get(150) in ("0", "5", "8") or 41 in m if m[35] != "AR"
    )
    answers.update(m[571] for m in client.received if m[35] == "AR")
    wrong = {client_id: answers[client_id] for client_id in client.requests if answers[client_id] != 1}
    _require(not wrong, "same fills", client.name, "had these requests answered other than once:", wrong)


def quantity_conserved(x):
    traded = Counter()
    for trade in x.trades:
        traded.update(dict.fromkeys((trade.buy.id, trade.sell.id), 0 if trade.busted else trade.lots))
    resting = {order for market in x.markets.values() for order in market.orders()}
    for order in x.index.orders.values():
        accounted = order.filled_lots + order.leaves_lots
        whole = accounted == order.lots if order.leaves_lots or order.status == "filled" else accounted <= order.lots
        placed = (order in resting) == (order.leaves_lots > 0) or order.pending_cross
        state = order.id, order.status, order.lots, order.filled_lots, order.leaves_lots, traded[order.id]
        _require(whole and placed and order.filled_lots == traded[order.id], "quantity conserved", *state)


def blocks_leave_no_mark(x):
    for symbol, market in x.markets.items():
        in_the_market = [each for each in x.trades if each.market is market and not each.buy.entry.block_type]
        lots = sum(each.lots for each in in_the_market if each.day == market.today and not each.busted)
        holds = market.last_trade in (None, *in_the_market) and market.statistics.volume_lots <= lots
        _require(holds, "blocks leave no mark", symbol)


def books_not_crossed(x):
    for symbol, market in x.markets.items():
        bid, offer = market.bids.best, market.offers.best
        crossed = market.state == "open" and bid and offer and bid.price_ticks >= offer.price_ticks
        _require(not crossed, "books not crossed", symbol)
        if market.instrument.kind == "spread" and market.day.product.implied:
            _require(not _three_could_trade(market, *market.legs), "books not crossed", symbol, "with its legs")


def _three_could_trade(spread, front, back):
    """In a product whose spread buys the front month, and that has no daily limit."""
    for bids, offers, sign in (("bids", "offers", 1), ("offers", "bids", -1)):
        levels = getattr(spread, bids).best, getattr(front, offers).best, getattr(back, bids).best
        if all(levels) and {spread.state, front.state, back.state} == {"open"}:
            own, one, other = (level.price_ticks for level in levels)
            prices = {front: (one, own + other), back: (other, one - own)}  # each leg's real one, and its implied
            if (own - (one - other)) * sign >= 0 and all(_is_free(*each) for each in prices.items()):
                return True
    return False


def _is_free(market, prices):
    """Of the price controls."""
    anchor_ticks, most_ticks = market.anchor_ticks, market.day.product.interval_limit_ticks
    is_near = anchor_ticks is None or all(abs(each - anchor_ticks) <= most_ticks for each in prices)
    return is_near and not (market.band and market.band.is_hold)


def _in_outrights(order, lots):
    instrument, lots = order.market.instrument, lots if order.side == "buy" else -lots
    outrights = instrument.underlying or [instrument]
    return {
        each: lots * weight
        for each, weight in zip(outrights, [leg.weight for leg in instrument.legs] or [1], strict=True)
    }


def _held(x):
    """By account and outright, from the trades."""
    held = Counter()
    for trade in (each for each in x.trades if not each.busted):
        for order in trade.orders:
            for outright, lots in _in_outrights(order, trade.lots).items():
                if not outright.has_expired(x.days[outright.product.root].date):
                    held[order.account_in(trade), outright] += lots
    return held


def positions_add_up(x):
    held, listed, open_lots = _held(x), Counter(), Counter()
    for account, its in x.positions.held.items():
        for (_, market), lots in its.items():
            listed[account, market.instrument] += lots
            open_lots[market.instrument] += lots
    _require(held == listed and not any(open_lots.values()), "positions add up", held, listed)


def within_limits(x, events):
    """Of what one input has accepted and traded."""
    for event in events if x.has_controls else ():
        if isinstance(event, Execution) and event.kind == "new" and event.entry.owner:
            _require(event.entry.firm not in x.stopped_firms, "within limits", "the kill switch let in", event.entry)
            limits = x.settings.risk_limits.get(event.entry.account)
            _require(not limits or event.lots <= limits.order_lots, "within limits", event.entry)
        if (
            isinstance(event, Traded)
            and event.kind == "new"
            and event.trade.sell.entry.firm != HOUSE != event.trade.buy.entry.firm
        ):
            band = x.markets[event.trade.instrument.symbol].band
            is_free = band is None or event.trade.basis == "opening"
            _require(is_free or band.has(event.trade.price_ticks), "within limits", event.trade, "is beyond", band)


def crosses_not_early(client):
    """Judged by the times on the wire."""
    accepted = {}
    for report in client.received:
        if (
            report[35] == "8" and SECRET in report.get(548, "") and not report[55].startswith("XR")
        ):  # which has no window
            time = datetime.strptime(report[60], "%Y%m%d-%H:%M:%S.%f")
            waited = time - accepted.setdefault(report[548], time)
            _require(not _is_fill(report) or waited >= WINDOW, "crosses not early", waited, report)


def shown_lots(x):
    """By symbol, MDEntryType and price."""
    return {
        (symbol, kind, level.price_ticks): sum(order.shown_lots for order in level.orders if not order.pending_cross)
        for symbol, market in x.markets.items()
        for kind, side in enumerate((market.bids, market.offers))
        for level in side
    }


def nothing_leaks(x, command, frames, books=None):
    """`frames` are the (session name, bytes) that were sent for a command, and `books` its `shown_lots`."""
    for name, data in frames:
        pairs = fields_of(data)
        message = dict(pairs)
        named = set(re.findall(rf"{SECRET}-(\w+)-", data.decode("latin-1")))
        _require(named <= {name}, "nothing leaks", name, "was sent", message)
        if isinstance(command, NewCross | ReportBlock) and name != command.sides[0].owner:
            _require(_may_be_told(command, message), "nothing leaks", name, "was sent", message)
        if message[35] in "WX":
            _only_the_book_is_shown(x, pairs, books := shown_lots(x) if books is None else books)


def _may_be_told(command, message):
    """Of another's cross or block. Nobody here subscribes to trades."""
    if isinstance(command, ReportBlock):
        return False
    if command.sides[0].symbol.startswith("XR"):  # it trades at once
        return message[35] in "8X"
    body = _RFQ_BODY ^ {38, 54} if command.sides[0].symbol.startswith("XC") else _RFQ_BODY
    return message[35] == "R" and set(message) - _HEADER == body


def _only_the_book_is_shown(x, pairs, books):
    entry = {}
    for place, (tag, value) in enumerate(pairs):
        entry[tag] = value
        if tag == 271 and (58, "implied") not in takewhile(lambda pair: pair[0] not in (269, 279), pairs[place:]):
            market = x.markets.get(entry[55])
            lots = books.get((entry[55], int(entry[269]), market.tick.parse(entry[270])), 0) if market else 0
            _require(int(value) == lots, "nothing leaks", "market data shows", entry, "for a level of", lots)
