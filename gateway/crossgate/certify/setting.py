"""Fits a case to the rulebook, the date and the session: which instrument it trades, or why it does not apply."""

from collections.abc import Callable, Container, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple, assert_never, get_args

from crossgate.fix.formats import from_wire, to_wire
from crossgate.translate.participant import Participant
from crossgate_engine.reference import instruments
from crossgate_engine.reference.instruments import Instrument
from crossgate_engine.reference.products import Product

Kind = Literal["future", "option", "spread", "tas", "tas-spread"]
KINDS: tuple[Kind, ...] = get_args(Kind)
_OPTION_PREMIUM_TICKS = 100


class Setting(NamedTuple):
    """What a case's needs are judged against, besides its instrument."""

    session: Participant
    reset_on_logon: bool
    guided: bool


class Need(NamedTuple):
    """A condition that a case can set, and what to say where it is not met."""

    is_met: Callable[[Instrument, Setting], bool]
    otherwise: str


NEEDS = {
    "crossing-order": Need(
        lambda traded, _: traded.method.crossing_order and traded.method.over_fix,
        "{rulebook} takes no Crossing Order over FIX in {symbol}.",
    ),
    "two-orders": Need(lambda traded, _: traded.method.two_orders, "{rulebook} has no order-book method in {symbol}."),
    "customer-first": Need(
        lambda traded, _: traded.product.rulebook.customer_first, "{rulebook} does not put the customer's order first."
    ),
    "no-window-rfqs": Need(
        lambda traded, _: not traded.product.rulebook.window_rfqs_allowed, "{rulebook} allows RFQs in the window."
    ),
    "resume": Need(lambda _, s: not s.reset_on_logon, "The exchange resets sequence numbers at every Logon."),
    "rfqs": Need(lambda _, s: s.session.options.rfqs, "The session is configured to get no RFQs."),
    "final-prices": Need(
        lambda _, s: s.session.options.tas_final_prices, "The session is configured to get no TAS final prices."
    ),
    "driver": Need(lambda _, s: not s.guided, "It is too long to do by hand, and needs a driver."),
}


def root_named(name: str, products: Container[str]) -> str:
    """A root may be in either case, but an undated instrument's name is exact."""
    return to_wire(name) if to_wire(name) in products else to_wire(name.upper())


def choose(
    product: Product, day: date, kinds: Sequence[Kind], needs: Sequence[str], setting: Setting
) -> Instrument | str:
    """The first kind of instrument that meets every need, or else why the first does not."""
    reasons = []
    for kind in kinds:
        instrument = nearest(product, day, kind)
        if instrument is None:
            reasons.append(f"{product.root} lists no {kind} on {day}.")
            continue
        unmet = [NEEDS[need] for need in needs if not NEEDS[need].is_met(instrument, setting)]
        if not unmet:
            return instrument
        reasons.append(unmet[0].otherwise.format(rulebook=product.rulebook.title, symbol=instrument.symbol))
    return from_wire(reasons[0])


def nearest(product: Product, day: date, kind: Kind) -> Instrument | None:
    if product.is_undated:
        return instruments.undated(product) if kind == "future" else None
    # A broker keeps out of a contract that is about to deliver or expire.
    months = [
        m for m in product.listed_months(day) if not product.in_notice(m, day) and product.last_trading_day(m) > day
    ]
    match kind:
        case "future":
            return instruments.future(product, months[0]) if months else None
        case "spread":
            return instruments.spread(product, months[0], months[1]) if len(months) > 1 else None
        case "option":
            months = [each for each in months if product.last_trading_day(each, of_options=True) > day]
            if not months or not (step := product.strike_step):
                return None
            strike = max(1, round(product.reference_ticks * product.tick.size / step)) * step
            return instruments.option(product, months[0], "C", strike)
        case "tas":
            return next((instruments.tas(product, month) for month in product.tas_months(day)), None)
        case "tas-spread":
            return next((instruments.spread(product, *pair, is_tas=True) for pair in product.tas_spreads(day)), None)
        case _:
            assert_never(kind)


def base_ticks(instrument: Instrument) -> int:
    """P, which is zero for a spread or TAS."""
    return {"future": instrument.product.reference_ticks, "option": _OPTION_PREMIUM_TICKS}.get(instrument.kind, 0)


def price(instrument: Instrument, ticks: Decimal) -> str:
    """The price so many ticks from P."""
    return f"{(base_ticks(instrument) + ticks) * instrument.tick.size:f}"
