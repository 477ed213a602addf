"""Gives the rules in `conduct` the engine's facts, and records a finding for each that is broken."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from .commands import HOUSE, NO_SOURCE
from .conduct import notices, pairs, window, words
from .conduct.verdicts import KEPT, Broken, Verdict
from .events import CrossRequestUsed, CrossTerms, Finding, Notice
from .exchange import Exchange
from .reference.instruments import Instrument
from .refusals import Refusal
from .state.records import Order, Trade

_WARNING = "The real exchange may accept this and discipline the firm."


def pair(first: Order, second: Order) -> pairs.Pair:
    """Exposure is time shown in the book at its price, so a stop has none until it is elected."""
    came_ns = max(second.placed_ns, second.elected_ns)
    shown_ns = 0 if first.stop_ticks is not None else abs(came_ns - max(first.placed_ns, first.elected_ns))
    submitted_ns = min(first.submitted_ns, second.submitted_ns)
    hides = bool(first.slice_lots) and first.shown_lots < min(first.leaves_lots, second.lots)
    facts = shown_ns, first.thin_book, came_ns - submitted_ns, hides
    return pairs.Pair(first.market.instrument, first.entry, second.entry, *facts)


def improvement(exchange: Exchange, order: Order, best_ticks: int | None) -> Verdict:
    """The verdict if this order were to rest now, with that best price on its side."""
    market, entry = order.market, order.entry
    # A stop waits unseen, and some orders never rest.
    if order.price_ticks is None or order.stop_ticks is not None or entry.time_in_force in ("ioc", "fok"):
        return KEPT
    crosses = exchange.parties.near(entry, market.instrument.symbol)
    return window.no_improvement(
        entry, order.price_ticks, "none" if best_ticks is None else best_ticks, crosses, exchange.now_ns
    )


def announcement(first: Order, second: Order) -> tuple[notices.Crossing, list[Notice]]:
    """The facts about a cross or a pair, and its firm's RFQs."""
    market, lots = first.market, min(first.leaves_lots, second.leaves_lots)
    times_ns = min(first.submitted_ns, second.submitted_ns), max(second.placed_ns, second.elected_ns)
    crossing = notices.Crossing(market.instrument, (first.entry, second.entry), *times_ns, lots)
    return crossing, market.notices.get(first.entry.firm, [])


def review_trade(exchange: Exchange, incoming: Order, resting: Order, trade: Trade) -> None:
    """Looks at a trade between two orders of one firm, unless they are for the same party."""
    one, other = resting.entry, incoming.entry
    is_announced = bool(incoming.market.notices) and _use_cross_requests(exchange, resting, incoming, trade.lots)
    if incoming.cross and trade.basis.startswith("cross"):  # and not what is left of a side, later on
        # A reserve order's next slice is later in the queue, though the order came before.
        if not resting.cross and resting.sequence > incoming.cross.sequence and resting.placed_ns >= incoming.placed_ns:
            enforce(exchange, (resting, incoming), window.own_order_takes_nothing(one, other))
    elif incoming.elected_ns and one.link_id and one.link_id == other.link_id:
        enforce(exchange, (resting, incoming), pairs.exposed_to_a_stop(pair(resting, incoming)))
    elif one.account != other.account or one.capacity != other.capacity:
        facts = pair(resting, incoming)
        independent = KEPT if is_announced else pairs.independent(facts)
        enforce(exchange, (resting, incoming), pairs.not_against_own_customer(facts), independent)


def _use_cross_requests(exchange: Exchange, first: Order, second: Order, lots: int) -> bool:
    """Says whether they cover the whole trade."""
    if first.market.method.for_a_pair != "cross_request":
        return False
    crossing, sent = announcement(first, second)
    used = notices.used_by(crossing._replace(lots=lots), sent)
    for place, notice in enumerate(sent):
        if notice.rfq_id in used:
            sent[place] = replace(notice, used_lots=notice.used_lots + used[notice.rfq_id])
            exchange.events.append(CrossRequestUsed(exchange.now_ns, sent[place], first.id, second.id))
    return sum(used.values()) == lots


def enforce(exchange: Exchange, about: Sequence[Order] | Instrument, *verdicts: Verdict) -> Refusal | None:
    """Records all that is broken. Returns a refusal for the first violation, if violations are being rejected.

    It is `about` some orders, or for an RFQ, its instrument. What cannot be told is let pass, as the real exchange
    would have to.
    """
    findings = [_record(exchange, about, each) for each in verdicts if isinstance(each, Broken)]
    first = next((each for each in findings if each and each.refused), None)
    return Refusal(first.code, f"{first.text} {_WARNING}", first.rule) if first else None


def _ids(exchange: Exchange, orders: Sequence[Order], pending: CrossTerms | None) -> tuple[set[int], set[int]]:
    """Of the orders and the crosses. Those of the request in hand are the next ones, which a refusal takes back."""
    next_ids = count(exchange.counters.order + 1)
    order_ids = {order.id or next(next_ids) for order in orders}
    standing = (exchange.index.orders.get(order.id, order) for order in orders)  # a replace is judged as a draft
    crosses = {order.cross.terms for order in standing if order.cross} | ({pending} if pending else set())
    cross_ids = {cross.id for cross in crosses}
    if sum(not (order.id or order.entry.block_type) for order in orders) == 2:  # the request is a cross
        cross_ids.add(exchange.counters.order + 1)
    return order_ids.union(*((cross.buy_id, cross.sell_id) for cross in crosses)), cross_ids


def _record(exchange: Exchange, about: Sequence[Order] | Instrument, broken: Broken) -> Finding | None:
    instrument, orders = (about, ()) if isinstance(about, Instrument) else (about[0].market.instrument, about)
    evidence, rulebook = broken.evidence, broken.rulebook or instrument.product.rulebook
    judged = evidence[-1]
    if judged.firm == HOUSE and not judged.owner:
        return None
    exchange.counters.finding += 1
    order_ids, cross_ids = _ids(exchange, orders, broken.cross)
    finding = Finding(
        time_ns=exchange.now_ns,
        id=exchange.counters.finding,
        code=broken.code,
        kind=broken.kind,
        refused=broken.kind == "violation" and exchange.settings.reject_violations,
        text=broken.text,
        rule=rulebook.cite(broken.code),
        summary_fine=broken.code in rulebook.summary_fines,
        firm=judged.firm,
        owner=judged.owner,
        trader=judged.trader,
        symbol=instrument.symbol,
        client_ids=tuple(request.client_id for request in evidence),
        sources=tuple(dict.fromkeys(request.source for request in evidence if request.source != NO_SOURCE)),
        order_ids=tuple(sorted(order_ids)),
        cross_ids=tuple(sorted(cross_ids)),
        rule_text=words.rule_text(broken.code, instrument, rulebook),
    )
    exchange.findings.append(finding)
    exchange.events.append(finding)
    return finding
