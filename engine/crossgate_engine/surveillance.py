"""Conduct: what breaks the exchange's rules although no source says that its platform blocks it.

Each check records a finding. It returns a refusal as well if the finding is a violation and
violations are being rejected.
"""

from collections.abc import Sequence

from .commands import HOUSE, NO_SOURCE, NewOrder, RequestQuote
from .events import Finding
from .exchange import Exchange
from .reference.calendar import seconds_text
from .refusals import Refusal
from .state.order_index import pair_key
from .state.records import Cross, Market, Order

Request = NewOrder | RequestQuote
_WARNING = "The real exchange may accept this and discipline the firm."


def check_cross(x: Exchange, market: Market, sides: Sequence[NewOrder]) -> Refusal | None:
    entry, refusals = sides[0], []
    earlier = next((cross for cross in x.pending.values() if _same_submitter(cross.buy.entry, entry)), None)
    if earlier:
        text = f"A second cross came {_left(x, earlier)}; wait for the first to activate."
        refusals.append(_violation(x, earlier.buy.market, "CROSS_PENDING", text, [earlier.buy.entry, entry], market))
    refusals.append(_check_consent(x, market, sides))
    refusal = next(filter(None, refusals), None)
    if refusal is None and entry.account and entry.account == sides[1].account:
        text = f"Both sides of a cross name account {entry.account}, so ownership may not change."
        _record(x, market, "SAME_OWNER", text, sides)
    return refusal


def check_rfq(x: Exchange, market: Market, request: RequestQuote) -> Refusal | None:
    crosses = [cross for cross in x.pending.values() if _is_party(request, cross)]
    if not crosses:
        return None
    # The pending cross's rulebook decides; of several, the strictest.
    cross = min(crosses, key=lambda cross: cross.buy.market.instrument.product.rulebook.window_rfqs_allowed)
    ruling, evidence = cross.buy.market, (cross.buy.entry, request)
    text = f"A party to a cross sent an RFQ {_left(x, cross)}"
    if not ruling.instrument.product.rulebook.window_rfqs_allowed:
        return _violation(x, ruling, "WINDOW_RFQ", f"{text}; wait for it to activate.", evidence, market)
    _record(x, ruling, "WINDOW_RFQ", f"{text}; that is allowed unless it is meant to distract.", evidence, market)
    return None


def improved_cross(market: Market, entry: NewOrder, price_ticks: int | None, waits: bool) -> Cross | None:
    """The pending cross, if any, that makes it wrong for this order to rest at this price. A stop `waits` unseen."""
    if price_ticks is None or waits or entry.time_in_force in ("ioc", "fok"):
        return None
    if market.own[entry.side].best_within(price_ticks):
        return None
    return next((cross for cross in market.crosses if _is_party(entry, cross)), None)


def note_improvement(x: Exchange, cross: Cross, entry: NewOrder) -> Refusal | None:
    market = cross.buy.market
    best = market.own[entry.side].best
    name = "bid" if entry.side == "buy" else "offer"
    against = f"better the best {name} of {market.tick.format(best.price_ticks)}" if best else f"be the only {name}"
    text = f"A party's {name} at {entry.price} would {against}, {_left(x, cross)}; join the best price or wait."
    return _violation(x, market, "WINDOW_IMPROVEMENT", text, [cross.buy.entry, entry])


def check_pair(x: Exchange, order: Order) -> Refusal | None:
    """Judges the second order of a declared pair."""
    first = x.ledger.first_of_pair.get(pair_key(order))
    if first is None or first.side == order.side:
        return None
    pair = [first.entry, order.entry]
    refusals = [_check_consent(x, order.market, pair)]
    refusals += [_violation(x, order.market, code, text, pair) for code, text in _pair_faults(x, first, order)]
    return next(filter(None, refusals), None)


def note_pair(x: Exchange, order: Order) -> None:
    """An accepted order with a link id opens a pair or completes one."""
    firsts, key = x.ledger.first_of_pair, pair_key(order)
    first = firsts.get(key)
    if first and first.side != order.side:
        del firsts[key]
    else:
        firsts[key] = order


def _pair_faults(x: Exchange, first: Order, second: Order) -> list[tuple[str, str]]:
    market, faults = first.market, []
    rulebook, exposed_ns = market.instrument.product.rulebook, x.now_ns - first.placed_ns
    if not market.method.two_orders:
        text = f"{market.instrument.symbol} may not be crossed with two orders; it needs a Crossing Order."
        return [("CROSSING_ORDER_REQUIRED", text)]
    came = f"The second order of pair {second.entry.link_id} came {seconds_text(exposed_ns)} after the first"
    if exposed_ns < _least_exposure_ns(first):
        faults.append(("EXPOSURE_TOO_SHORT", f"{came}; wait at least {seconds_text(rulebook.least_exposure_ns)}."))
    if rulebook.most_exposure_ns is not None and exposed_ns > rulebook.most_exposure_ns:
        faults.append(("EXPOSURE_TOO_LONG", f"{came}; send it within {seconds_text(rulebook.most_exposure_ns)}."))
    if rulebook.customer_first and (first.entry.capacity, second.entry.capacity) == ("proprietary", "customer"):
        text = f"In pair {second.entry.link_id} the proprietary order came first; enter the customer's first."
        faults.append(("CUSTOMER_NOT_FIRST", text))
    return faults


def _least_exposure_ns(first: Order) -> int:
    rulebook = first.market.instrument.product.rulebook
    return rulebook.least_exposure_ns if first.thin_book or not rulebook.exposure_only_on_thin_book else 0


def review_trade(x: Exchange, incoming: Order, resting: Order) -> None:
    """Looks at a trade between two orders of one firm."""
    first, second, market = resting.entry, incoming.entry, resting.market
    if incoming.cross or not (first.capacity or first.account):
        return
    mixed = {first.capacity, second.capacity} == {"customer", "proprietary"}
    if mixed and market.instrument.product.rulebook.review_customer_cross:
        text = "The firm's proprietary order traded with its own customer's order outside a Crossing Order."
        _record(x, market, "CUSTOMER_CROSS", text, [first, second])
    declared = bool(first.link_id) and first.link_id == second.link_id
    if declared or not first.account or not second.account or first.account == second.account:
        return
    apart_ns = abs(incoming.placed_ns - resting.placed_ns)
    if not market.method.two_orders or apart_ns < _least_exposure_ns(resting):
        text = (
            f"Orders for accounts {first.account} and {second.account}, entered {seconds_text(apart_ns)} apart, "
            "traded with each other; that is allowed only if they were independent."
        )
        _record(x, market, "POSSIBLE_CROSS", text, [first, second])


def _check_consent(x: Exchange, market: Market, sides: Sequence[NewOrder]) -> Refusal | None:
    for side in sides:
        if side.account in x.settings.accounts_without_consent:
            text = f"Account {side.account} has not consented to pre-execution communications; get its consent first."
            return _violation(x, market, "NO_CONSENT", text, sides)
    return None


def _same_submitter(one: Request, other: Request) -> bool:
    return (one.owner, one.firm, one.trader) == (other.owner, other.firm, other.trader)


def _is_party(request: Request, cross: Cross) -> bool:
    submitted = cross.buy.entry
    if request.firm != submitted.firm:
        return False
    if request.account and request.account in (submitted.account, cross.sell.entry.account):
        return True
    # Without a trader id a session may carry a whole broker's flow, so another account is not a party (assumed).
    return _same_submitter(request, submitted) and bool(request.trader or not request.account)


def _left(x: Exchange, cross: Cross) -> str:
    left = seconds_text((cross.activates_ns - x.now_ns) // 1_000_000 * 1_000_000)
    return f"with {left} left in the window of cross {cross.client_id} in {cross.buy.market.instrument.symbol}"


def _violation(
    x: Exchange, ruling: Market, code: str, text: str, evidence: Sequence[Request], where: Market | None = None
) -> Refusal | None:
    finding = _record(x, ruling, code, text, evidence, where, is_violation=True)
    return Refusal(code, f"{text} {_WARNING}", finding.rule) if finding and finding.refused else None


def _record(
    x: Exchange,
    ruling: Market,
    code: str,
    text: str,
    evidence: Sequence[Request],
    where: Market | None = None,
    is_violation: bool = False,
) -> Finding | None:
    """Notes the last request in `evidence`, under the rulebook of the `ruling` market."""
    judged, rulebook = evidence[-1], ruling.instrument.product.rulebook
    if judged.firm == HOUSE and not judged.owner:
        return None
    x.counters.finding += 1
    finding = Finding(
        time_ns=x.now_ns,
        id=x.counters.finding,
        code=code,
        kind="violation" if is_violation else "review",
        refused=is_violation and x.settings.reject_violations,
        text=text,
        rule=rulebook.cite(code),
        summary_fine=code in rulebook.summary_fines,
        firm=judged.firm,
        owner=judged.owner,
        trader=judged.trader,
        symbol=(where or ruling).instrument.symbol,
        client_ids=tuple(request.client_id for request in evidence),
        sources=tuple(dict.fromkeys(request.source for request in evidence if request.source != NO_SOURCE)),
    )
    x.findings.append(finding)
    x.events.append(finding)
    return finding
