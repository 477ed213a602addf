"""Books and trades, and what the operator can do to them."""

from itertools import islice
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from crossgate.fix import tags
from crossgate.fix.formats import from_wire
from crossgate.server.gateway import Gateway
from crossgate.server.patterns import whole_number
from crossgate_engine import commands, events
from crossgate_engine.reference.calendar import time_text
from crossgate_engine.views import MarketView, TradeView

from ..access import LiveGateway, by_id, known, market_named, order_with_id, submit
from ..requests import Body, Lots, Name, Page, Paging, Price, Symbol
from ..routing import Query, Router
from ..views import Trade, last_price_of, price_of, symbol_of

router = Router(prefix="/v1", tags=["market"])


class BookQuery(Body):
    symbol: Symbol
    depth: int | None = Field(default=None, ge=1, le=1_000_000, description="Levels on each side. Default: all.")


class Level(BaseModel):
    """The quantity that a book shows at one price."""

    price: str
    quantity: int


class PriceRange(BaseModel):
    """Both ends are in it."""

    low: str
    high: str


class Band(PriceRange):
    """The prices at which a future may trade, by its interval price limit."""

    on_hold: bool
    until: str = Field(description="The end of the hold, or of the interval: between two, of one that started now.")


class Book(BaseModel):
    """An instrument's real bids and offers by price, best first; its best implied ones; and its price controls."""

    symbol: str
    state: events.MarketState
    bids: list[Level]
    offers: list[Level]
    last_price: str | None
    implied_bid: Level | None
    implied_offer: Level | None
    anchor_price: str | None = Field(description="Null, as are the next two, while there are no price controls.")
    reasonable_range: PriceRange | None = Field(description="From the lowest price of a sell to the highest of a buy.")
    band: Band | None


class TradeFilter(Paging):
    symbol: Symbol | None = None
    firm: Name | None = Field(default=None, description="On either side.")
    order_id: Name | None = None


class Trades(Page):
    trades: list[Trade]


class ChangedTrade(Trade):
    """A trade after a bust or a correction."""

    also_changed: list[Trade] = Field(description="The other two of its implied match, which change with it.")


class Bust(Body):
    """How far the operator insists."""

    force: bool = Field(default=False, strict=True, description="Even inside the no-cancellation range.")


class Correction(Body):
    """A trade's new terms. What is not given stays as it is."""

    price: Price | None = None
    quantity: Lots | None = Field(default=None, description="It can only be lowered.")


class NewSettlement(Body):
    """A settlement price to publish."""

    symbol: Symbol
    price: Price
    day: Name = Field(default="today", description="`today`, `previous` or a date.")


class Settlement(BaseModel):
    """A settlement price that was published, and the trading day that it is for."""

    symbol: str
    price: str
    day: str


class MarketState(Body):
    """Whether a market is open, halted or closed."""

    symbol: Symbol = Field(description="An instrument, or a root for all of a product.")
    state: Literal["open", "halted", "closed"]


@router.get("/book")
async def read_book(gateway: LiveGateway, wanted: Annotated[BookQuery, Query()]) -> Book:
    """An instrument's book by price level, best first, with shown quantity only."""
    engine, market = gateway.engine, market_named(gateway, wanted.symbol)
    instrument, show = market.instrument, market.tick.format
    bids, offers = (
        [Level(price=show(each.price_ticks), quantity=each.shown_lots) for each in levels]
        for levels in (islice(market.bids, wanted.depth), islice(market.offers, wanted.depth))
    )
    reasonable = engine.reasonable_range(instrument)
    return Book(
        symbol=symbol_of(instrument),
        state=market.state,
        bids=bids,
        offers=offers,
        last_price=last_price_of(market),
        implied_bid=_level(market, engine.implied_level(instrument, "buy")),
        implied_offer=_level(market, engine.implied_level(instrument, "sell")),
        anchor_price=price_of(market, market.anchor_ticks) if engine.settings.price_controls else None,
        reasonable_range=PriceRange(low=show(reasonable[0]), high=show(reasonable[1])) if reasonable else None,
        band=_band(market, engine.band(instrument)),
    )


def _level(market: MarketView, implied: tuple[int, int] | None) -> Level | None:
    return Level(price=market.tick.format(implied[0]), quantity=implied[1]) if implied else None


def _band(market: MarketView, band: events.Band | None) -> Band | None:
    if band is None:
        return None
    low, high = map(market.tick.format, (band.low_ticks, band.high_ticks))
    return Band(low=low, high=high, on_hold=band.is_hold, until=time_text(band.ends_ns))


@router.get("/trades")
async def list_trades(gateway: LiveGateway, wanted: Annotated[TradeFilter, Query()]) -> Trades:
    """The most recent trades, oldest first, busted ones included."""
    market = market_named(gateway, wanted.symbol) if wanted.symbol else None
    order_id = None
    if wanted.order_id:  # a trade can outlast its order
        order = order_with_id(gateway, wanted.order_id)
        order_id = order.id if order else whole_number(wanted.order_id)

    def fits(trade: TradeView) -> bool:
        return (
            market in (None, trade.market)
            and wanted.firm in (None, trade.buy.entry.firm, trade.sell.entry.firm)
            and order_id in (None, trade.buy.id, trade.sell.id)
        )

    page, after = wanted.page(gateway.engine.trades, lambda trade: trade.id, fits)
    return Trades(trades=[Trade.of(trade) for trade in page], next=after)


def _trade(gateway: Gateway, trade_id: str) -> TradeView:
    trade = by_id(gateway, tags.SecondaryExecID, trade_id, gateway.engine.trade)
    return known(trade, "UNKNOWN_TRADE", "trade", trade_id)


@router.get("/trades/{trade_id}")
async def read_trade(gateway: LiveGateway, trade_id: str) -> Trade:
    """One trade, as it stands."""
    return Trade.of(_trade(gateway, trade_id))


@router.post("/trades/{trade_id}/bust")
async def bust_trade(gateway: LiveGateway, trade_id: str, body: Bust | None = None) -> ChangedTrade:
    """Cancels a trade, or all three of an implied match, and tells the parties."""
    trade = _trade(gateway, trade_id)
    return _change(gateway, trade, commands.BustTrade(trade.id, force=body is not None and body.force))


@router.post("/trades/{trade_id}/correct")
async def correct_trade(gateway: LiveGateway, trade_id: str, body: Correction) -> ChangedTrade:
    """Gives a trade a new price, a lower quantity or both, and tells both of its parties."""
    trade = _trade(gateway, trade_id)
    return _change(gateway, trade, commands.CorrectTrade(trade.id, body.price or "", str(body.quantity or "")))


def _change(gateway: Gateway, trade: TradeView, command: commands.Command) -> ChangedTrade:
    others = [gateway.engine.trade(each) for each in trade.terms().implied_ids if each != trade.id]
    submit(gateway, command)
    return ChangedTrade(**dict(Trade.of(trade)), also_changed=[Trade.of(each) for each in others if each])


@router.post("/settlements")
async def publish_settlement(gateway: LiveGateway, body: NewSettlement) -> Settlement:
    """Publishes a settlement price. That day's TAS trades get their final prices."""
    caused = submit(gateway, commands.PublishSettlement(body.symbol, body.price, body.day))
    done = next(each for each in caused if isinstance(each, events.Settled))
    price = done.instrument.tick.format(done.price_ticks)
    return Settlement(symbol=symbol_of(done.instrument), price=price, day=done.day.isoformat())


@router.post("/market-state")
async def set_market_state(gateway: LiveGateway, body: MarketState) -> MarketState:
    """Halts, closes or reopens a market. Closing cancels its Day orders."""
    submit(gateway, commands.SetMarketState(body.symbol, body.state))
    return body.model_copy(update={"symbol": from_wire(body.symbol)})
