"""The trading day: opens markets on first use, and moves them through their timetable."""

from datetime import date, timedelta

from ..book import opening
from ..events import MarketStateChanged
from ..exchange import Due, Exchange
from ..reference import catalogue, timetable
from ..reference.instruments import Instrument
from ..reference.products import Product
from ..refusals import Refusal
from ..state.records import Market, ProductDay, State
from . import settlement

MOST_MARKETS = 100_000


def trading_date(x: Exchange, product: Product) -> date:
    day = x.days.get(product.root)
    return day.date if day else timetable.date_at(product, x.now_ns, x.settings.exchange_hours)


def find_instrument(x: Exchange, name: str, listed: bool = True) -> Instrument | Refusal:
    search = catalogue.find if listed else catalogue.name
    return search(x.combinations.get(name, name), x.settings.products, lambda product: trading_date(x, product))


def find_market(x: Exchange, name: str) -> Market | Refusal:
    """The market in an instrument that is listed today."""
    market = x.tradable.get(name)
    if market:
        return market
    instrument = find_instrument(x, name)
    if isinstance(instrument, Refusal):
        return instrument
    if instrument.symbol not in x.markets and len(x.markets) >= MOST_MARKETS:
        return Refusal("TOO_MANY_MARKETS", f"{MOST_MARKETS} instruments are in use already; reset the exchange.")
    if len(x.tradable) >= MOST_MARKETS:
        x.tradable.clear()
    market = x.tradable[name] = market_in(x, instrument)
    return market


def market_in(x: Exchange, instrument: Instrument) -> Market:
    if instrument.symbol not in x.markets:
        day, legs = day_of(x, instrument.product), tuple(market_in(x, leg) for leg in instrument.underlying)
        market = x.markets[instrument.symbol] = Market(instrument, day, legs)
        day.markets.append(market)
        if instrument.kind == "combination":
            x.combinations[str(instrument.market_id)] = instrument.symbol
    return x.markets[instrument.symbol]


def day_of(x: Exchange, product: Product) -> ProductDay:
    if product.root not in x.days:
        x.days[product.root] = day = current_day(x, product)
        _await_next_step(x, day)
    return x.days[product.root]


def current_day(x: Exchange, product: Product) -> ProductDay:
    """Where a product stands now, without putting it into use."""
    if product.root in x.days:
        return x.days[product.root]
    today, exchange_hours = trading_date(x, product), x.settings.exchange_hours
    passed = {step.name for step in timetable.steps(product, today, exchange_hours) if step.time_ns <= x.now_ns}
    phase: State = "closed" if "close" in passed else "open" if "open" in passed or not exchange_hours else "pre-open"
    return ProductDay(product, today, phase, timetable.settlement_window_ns(product, today), "settle" in passed)


def _upcoming(x: Exchange, day: ProductDay) -> tuple[timetable.Step, ...]:
    if not day.steps:  # each step of a day asks twice, which was two thirds of the time of a year's jump
        product, exchange_hours = day.product, x.settings.exchange_hours
        dates = (day.date, timetable.next_date(product, day.date, exchange_hours))
        day.steps = tuple(step for each in dates for step in timetable.steps(product, each, exchange_hours))
    return day.steps


def _await_next_step(x: Exchange, day: ProductDay) -> None:
    next_ns = next(step.time_ns for step in _upcoming(x, day) if step.time_ns > x.now_ns)
    x.set_deadline(next_ns, Due.SCHEDULE, day.product.root)


def take_steps(x: Exchange, day: ProductDay) -> None:
    for step in _upcoming(x, day):
        if step.time_ns != x.now_ns:
            continue
        if step.name == "start":
            _start_day(x, day)
        elif step.name == "settle":
            settlement.end_window(x, day)
        else:
            _enter_phase(x, day, "open" if step.name == "open" else "closed")
    _await_next_step(x, day)


def _start_day(x: Exchange, day: ProductDay) -> None:
    day.date, day.steps = timetable.next_date(day.product, day.date, x.settings.exchange_hours), ()
    day.window_ns, day.window_ended = timetable.settlement_window_ns(day.product, day.date), False
    x.tradable.clear()
    _cancel_expired(x, day, day.date)
    x.ledger.free_ids(day)
    settlement.forget_old_days(day)
    for market in day.markets:
        settlement.apply_limits(x, market)
    if x.settings.exchange_hours:
        _enter_phase(x, day, "pre-open")


def _enter_phase(x: Exchange, day: ProductDay, phase: State) -> None:
    day.phase = phase
    # The timetable takes over from the operator, except that only the operator ends a halt.
    day.override = "halted" if day.override == "halted" else None
    for market in day.markets:
        market.override = "halted" if market.override == "halted" else None
        if phase == "closed":
            _cancel_day_orders(x, market)
        refresh(x, market)
    if phase == "closed":
        _cancel_expired(x, day, day.date + timedelta(days=1))


def refresh(x: Exchange, market: Market) -> None:
    """Brings a market's state into line with its timetable and the operator's word."""
    state = market.override or market.day.override or market.day.phase
    if state == market.state:
        return
    market.state = state
    if not market.instrument.has_expired(market.day.date):
        x.events.append(MarketStateChanged(x.now_ns, market, state))
    if state == "open":
        opening.match(x, market)
    elif state == "closed":
        _cancel_day_orders(x, market)
    else:
        _cancel_crosses(x, market, f"is {state}" if state == "halted" else "went into its pre-open")


def _cancel_crosses(x: Exchange, market: Market, what: str) -> None:
    for cross in list(market.crosses):
        x.end_window(
            cross, Refusal("MARKET_CLOSED", f"{market.instrument.symbol} {what}; send the cross once it opens.")
        )


def _cancel_day_orders(x: Exchange, market: Market) -> None:
    _cancel_crosses(x, market, "has closed")
    for order in market.orders():
        if order.entry.time_in_force not in ("gtc", "gtd"):
            x.cancel(order, Refusal("MARKET_CLOSED", f"{market.instrument.symbol} has closed, which ends a Day order."))


def _cancel_expired(x: Exchange, day: ProductDay, as_of: date) -> None:
    for market in day.markets:
        if market.instrument.has_expired(as_of):
            x.clear(market, Refusal("MARKET_CLOSED", f"{market.instrument.symbol} has expired."))
