"""What can be traded."""

from typing import Annotated, Any

from pydantic import BaseModel, Field

from crossgate.fix.formats import from_wire
from crossgate_engine.engine import Engine
from crossgate_engine.events import MarketState
from crossgate_engine.reference import catalogue, instruments
from crossgate_engine.reference.calendar import SECOND_NS
from crossgate_engine.reference.instruments import Kind, Side
from crossgate_engine.reference.products import Product as ProductTerms
from crossgate_engine.reference.rulebook import Method
from crossgate_engine.views import MarketView

from ..access import LiveGateway, market_named, product_named
from ..requests import Name, Page, Paging, Symbol
from ..routing import Query, Router
from ..views import last_price_of, price_of, symbol_of

router = Router(prefix="/v1", tags=["market"])


class CrossingTerms(BaseModel):
    """How an agreed trade may be brought to the exchange."""

    ways_to_cross: list[str] = Field(description="By their rulebook keys. Blocks are always there, and are not listed.")
    guaranteed_percent: int | None = Field(description="Of a committed cross; null where there is none.")
    block_minimum: int | None = Field(description="In lots. An EFP, an EFS and an EFR have none.")
    block_report_minutes: int | None = Field(description="Null if a report is never late.")


class MarketTerms(BaseModel):
    """Whether it has implied prices, and the figures of its price controls: each null unless that is in force."""

    implied: bool
    reasonability_limit: str | None = Field(description="A strip has this, and the next, once for each month.")
    no_cancellation_range: str | None
    interval_limit: str | None
    interval_seconds: float | None
    interval_hold_seconds: float | None


class Product(MarketTerms, CrossingTerms):
    """The terms that all the instruments with one root share. Its ways to cross are its futures' and its options'."""

    root: str
    name: str
    venue: str
    group: str
    rulebook: str
    tick: str
    reference_price: str = Field(description="A round number of about the right size, not a market price.")
    has_options: bool
    has_tas: bool


class Products(BaseModel):
    products: list[Product]


class Leg(BaseModel):
    """One leg of a spread or a combination. `side` is what the instrument's buyer does in it."""

    symbol: str
    side: Side
    ratio: int


class Instrument(MarketTerms, CrossingTerms):
    """Something that can be traded, and the state of its market."""

    symbol: str
    ice_symbol: str | None
    market_id: str
    root: str
    name: str
    kind: Kind
    legs: list[Leg]
    tick: str
    state: MarketState
    in_use: bool = Field(description="Something has happened in it since the last reset.")
    trade_date: str
    last_trading_day: str | None = Field(description="Null if it never expires.")
    crossing_order: bool = Field(description="It takes a Crossing Order.")
    crossing_window_seconds: float | None = Field(description="How long a cross waits; null where none does.")
    last_price: str | None
    settlement: str | None = Field(description="Today's, once it is published.")
    previous_settlement: str | None
    low_limit: str | None
    high_limit: str | None
    strike_step: str | None = Field(description="Of the options on it: null unless it is a future that has some today.")
    least_exposure_seconds: float | None = Field(
        description="From the first order of a pair, or from an RFQ, to what follows it. Null if it has no such way."
    )
    most_exposure_seconds: float | None = Field(description="Null too if there is no limit.")


class InstrumentFilter(Paging):
    root: Name | None = Field(default=None, description="Of its own product, or of any leg's.")
    symbol: Symbol | None = Field(default=None, description="Any name that FIX takes, for just that instrument.")
    kind: Kind | None = None
    in_use: bool | None = None


class Instruments(Page):
    instruments: list[Instrument]


@router.get("/products")
async def list_products(gateway: LiveGateway) -> Products:
    """Every product in the catalogue. An instrument of your own is a product too, whose root is its name."""
    products = [
        Product(
            root=from_wire(each.root),
            name=each.name,
            venue=each.venue,
            group=each.group,
            rulebook=each.rulebook.title,
            tick=f"{each.tick.size:f}",
            reference_price=each.tick.format(each.reference_ticks),
            has_options=each.strike_step is not None,
            has_tas=each.tas is not None,
            **_crossing_terms(each, _methods(each)),
            **_market_terms(gateway.engine, each, "future"),
        )
        for each in gateway.engine.settings.products.values()
    ]
    return Products(products=products)


@router.get("/instruments")
async def list_instruments(gateway: LiveGateway, wanted: Annotated[InstrumentFilter, Query()]) -> Instruments:
    """Today's futures, spreads between neighbouring months and TAS, and whatever else is in use."""
    engine = gateway.engine
    products = [product_named(gateway, wanted.root)] if wanted.root else engine.settings.products.values()
    listed: list[instruments.Instrument] = []
    if wanted.symbol:
        listed.append(market_named(gateway, wanted.symbol).instrument)
    for product in [] if wanted.symbol else products:
        today = engine.trading_date(product)
        listed += catalogue.listing(product, today) if not wanted.in_use else ()
        # A strategy between products is kept with only one of them.
        keepers = engine.products_in_use if wanted.root else [product]
        used = [market.instrument for each in keepers for market in engine.markets_in_use(each)]
        listed += [each for each in used if product in each.products and not each.has_expired(today)]
    fitting = [
        each
        for each in dict.fromkeys(listed)
        if wanted.kind in (None, each.kind) and wanted.in_use in (None, bool(engine.market_in_use(each.symbol)))
    ]
    page, after = wanted.page(list(enumerate(fitting, 1)), lambda numbered: numbered[0])
    return Instruments(instruments=[_instrument(engine, engine.view(each)) for _, each in page], next=after)


def _instrument(engine: Engine, market: MarketView) -> Instrument:
    instrument, today, method = market.instrument, market.today, market.method
    low, high = market.limits or (None, None)
    return Instrument(
        symbol=symbol_of(instrument),
        ice_symbol=instrument.ice_symbol if instrument.has_ice_symbol else None,
        market_id=str(instrument.market_id),
        root=from_wire(instrument.product.root),
        name=instrument.product.name,
        kind=instrument.kind,
        legs=[Leg(symbol=symbol_of(leg.instrument), side=leg.side, ratio=leg.ratio) for leg in instrument.legs],
        tick=f"{market.tick.size:f}",
        state=market.state,
        in_use=bool(engine.market_in_use(instrument.symbol)),
        trade_date=today.isoformat(),
        last_trading_day=last_day.isoformat() if (last_day := instrument.last_trading_day) else None,
        crossing_order=method.crossing_order,
        crossing_window_seconds=method.window_ns / SECOND_NS if method.for_a_cross and method.window_ns else None,
        last_price=last_price_of(market),
        settlement=price_of(market, market.settlements.get(today)),
        previous_settlement=price_of(market, market.settlement_before(today)),
        low_limit=price_of(market, low),
        high_limit=price_of(market, high),
        strike_step=_strike_step(market),
        **_exposure(market),
        **_crossing_terms(instrument.product, [method]),
        **_market_terms(engine, instrument.product, instrument.kind),
    )


def _strike_step(market: MarketView) -> str | None:
    instrument, product = market.instrument, market.instrument.product
    if instrument.kind != "future" or product.strike_step is None:
        return None
    has_expired = product.last_trading_day(instrument.months[0], of_options=True) < market.today
    return None if has_expired else f"{product.strike_step:f}"


def _exposure(market: MarketView) -> dict[str, Any]:
    rulebook, method = market.instrument.product.rulebook, market.method
    applies, most_ns = method.for_a_pair or method.needs_rfq, rulebook.most_exposure_ns
    return {
        "least_exposure_seconds": rulebook.least_exposure_ns / SECOND_NS if applies else None,
        "most_exposure_seconds": most_ns / SECOND_NS if applies and most_ns is not None else None,
    }


def _methods(product: ProductTerms) -> list[Method]:
    kinds = (False, True) if product.strike_step is not None else (False,)
    return [product.rulebook.method(product.group, is_option) for is_option in kinds]


def _market_terms(engine: Engine, product: ProductTerms, kind: Kind) -> dict[str, Any]:
    def figure(ticks: int | None) -> str | None:
        in_force = engine.settings.price_controls and kind not in ("tas", "tas-spread")
        return product.tick.format(ticks) if in_force and ticks is not None else None

    interval_limit = figure(product.interval_limit_ticks) if kind == "future" else None
    return {
        "implied": product.implied and kind in ("future", "spread"),
        "reasonability_limit": figure(product.reasonability_ticks),
        "no_cancellation_range": figure(product.no_cancellation_ticks),
        "interval_limit": interval_limit,
        "interval_seconds": product.interval_ns / SECOND_NS if interval_limit else None,
        "interval_hold_seconds": product.interval_hold_ns / SECOND_NS if interval_limit else None,
    }


def _crossing_terms(product: ProductTerms, methods: list[Method]) -> dict[str, Any]:
    ways = list(dict.fromkeys(way for method in methods for way in method.ways))
    return {
        "ways_to_cross": ways,
        "guaranteed_percent": product.guaranteed_percent if "committed_cross" in ways else None,
        "block_minimum": product.block_minimum_lots or None,
        "block_report_minutes": product.block_report_minutes,
    }
