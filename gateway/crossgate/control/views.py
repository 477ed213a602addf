"""The engine's records as the API shows them. Ids are strings, as in FIX, and what is not there is null."""

from __future__ import annotations

from pydantic import BaseModel, Field

from crossgate.fix.formats import from_wire
from crossgate_engine.commands import BLOCK_NAMES, BlockType, OrderType, TimeInForce
from crossgate_engine.events import Basis, CrossState, Status
from crossgate_engine.reference.calendar import time_text
from crossgate_engine.reference.instruments import Instrument, Side
from crossgate_engine.views import CrossView, MarketView, OrderView, TradeView


def text_of(wire: str) -> str | None:
    return from_wire(wire) or None


def symbol_of(instrument: Instrument) -> str:
    return from_wire(instrument.symbol)


def price_of(market: MarketView, ticks: int | None) -> str | None:
    return None if ticks is None else market.tick.format(ticks)


def last_price_of(market: MarketView) -> str | None:
    return market.tick.format(market.last_trade.price_ticks) if market.last_trade else None


def average_price_of(order: OrderView) -> str | None:
    return order.market.tick.mean(order.notional_ticks, order.filled_lots) if order.filled_lots else None


def rfq_name(rfq_id: int) -> str:
    return f"RFQ{rfq_id}"


def block_name(kind: BlockType) -> str:
    return f"{'a' if kind == 'block' else 'an'} {BLOCK_NAMES[kind]}"


class Order(BaseModel):
    """An order, or one side of a cross or a block, as it stands."""

    order_id: str = Field(description="OrderID(37).")
    client_id: str | None = Field(description="The newest ClOrdID(11).")
    session: str | None = Field(description="Null unless it came over FIX.")
    firm: str
    account: str | None
    trader: str | None
    symbol: str
    side: Side
    order_type: OrderType
    time_in_force: TimeInForce
    price: str | None
    stop_price: str | None = Field(description="Until the stop is elected.")
    quantity: int
    filled_quantity: int
    leaves_quantity: int
    shown_quantity: int = Field(description="How much of it the book shows.")
    average_price: str | None
    status: Status
    time: str = Field(description="When it was entered, or a replace last cost it its place.")
    expire_time: str | None
    cross_id: str | None
    block_type: BlockType | None = Field(description="Of a side of a block, which was never in the book.")
    cross_way: str | None = Field(description="Of a side of a cross, the cross's `way`.")

    @staticmethod
    def of(order: OrderView) -> Order:
        entry, market = order.entry, order.market
        return Order(
            order_id=str(order.id),
            client_id=text_of(order.client_id),
            session=text_of(entry.owner),
            firm=from_wire(entry.firm),
            account=text_of(entry.account),
            trader=text_of(entry.trader),
            symbol=symbol_of(market.instrument),
            side=order.side,
            order_type=entry.order_type,
            time_in_force=entry.time_in_force,
            price=price_of(market, order.price_ticks),
            stop_price=price_of(market, order.stop_ticks),
            quantity=order.lots,
            filled_quantity=order.filled_lots,
            leaves_quantity=order.leaves_lots,
            shown_quantity=order.shown_lots if order.stop_ticks is None else 0,
            average_price=average_price_of(order),
            status=order.status,
            time=time_text(order.placed_ns),
            expire_time=None if order.expire_ns is None else time_text(order.expire_ns),
            cross_id=str(order.cross.terms.id) if order.cross else None,
            block_type=entry.block_type,
            cross_way=order.cross.terms.way if order.cross else None,
        )


class Cross(BaseModel):
    """A cross as it was entered, with both of its sides as they stand."""

    cross_id: str = Field(description="The exchange's id, which is the order id of its first side.")
    client_id: str = Field(description="CrossID(548).")
    way: str = Field(description="Its rulebook key: `crossing_order`, `committed_cross` or `rfq_cross`.")
    rfq_id: str | None = Field(description="The RFQ that it raised. For an RFQ cross, the firm's own, or null if none.")
    session: str | None
    firm: str
    symbol: str
    price: str
    quantity: int
    guaranteed_quantity: int = Field(description="Settled on entry. A better price at the end of the window voids it.")
    state: CrossState
    time: str
    activation_time: str
    buy: Order
    sell: Order

    @staticmethod
    def of(cross: CrossView) -> Cross:
        buy, terms = Order.of(cross.buy), cross.terms
        return Cross(
            cross_id=str(terms.id),
            client_id=from_wire(terms.client_id),
            way=terms.way,
            rfq_id=rfq_name(terms.rfq_id) if terms.rfq_id else None,
            session=buy.session,
            firm=buy.firm,
            symbol=buy.symbol,
            price=cross.buy.market.tick.format(terms.price_ticks),
            quantity=terms.lots,
            guaranteed_quantity=terms.guaranteed_lots,
            state=cross.state,
            time=time_text(cross.buy.submitted_ns),
            activation_time=time_text(terms.activates_ns),
            buy=buy,
            sell=Order.of(cross.sell),
        )


class TradeLeg(BaseModel):
    """What a trade in a spread or a combination comes to in one of its legs."""

    symbol: str
    side: Side = Field(description="What the trade's buyer does in this leg.")
    price: str
    quantity: int


class Trade(BaseModel):
    """A trade as it stands, after any bust, correction or final price."""

    trade_id: str
    time: str = Field(description="Of a block, its time of execution.")
    trade_date: str
    symbol: str
    price: str = Field(description="As its parties were last told: for TAS, the offset until it has a final price.")
    quantity: int
    tas_offset: str | None
    awaits_settlement: bool
    busted: bool
    aggressor: Side | None
    basis: Basis = Field(description="Why the orders met: in the book, at the opening, in a cross, or as a block.")
    buy_order_id: str | None = Field(description="Null, as is the firm, only for an implied side.")
    sell_order_id: str | None
    buy_firm: str | None
    sell_firm: str | None
    legs: list[TradeLeg]
    implied_side: Side | None = Field(description="The side that stands for orders in two other books, if one does.")
    implied_trade_ids: list[str] = Field(description="All three of its implied match, the incoming order's first.")

    @staticmethod
    def of(standing: TradeView) -> Trade:
        market, trade = standing.market, standing.terms()
        buy, sell = trade.buy, trade.sell
        legs = [
            TradeLeg(
                symbol=symbol_of(leg.instrument),
                side=leg.side,
                price=market.tick.format(ticks),
                quantity=trade.lots * leg.ratio,
            )
            for leg, ticks in zip(market.instrument.legs, trade.leg_ticks, strict=True)
        ]
        return Trade(
            trade_id=str(trade.id),
            time=time_text(trade.time_ns),
            trade_date=trade.day.isoformat(),
            symbol=symbol_of(market.instrument),
            price=market.tick.format(trade.booked_ticks),
            quantity=trade.lots,
            tas_offset=market.tick.format(trade.price_ticks) if market.is_tas else None,
            awaits_settlement=not standing.priced,
            busted=standing.busted,
            aggressor=trade.aggressor,
            basis=trade.basis,
            buy_order_id=None if buy.is_implied else str(buy.order_id),
            sell_order_id=None if sell.is_implied else str(sell.order_id),
            buy_firm=text_of(buy.entry.firm),
            sell_firm=text_of(sell.entry.firm),
            legs=legs,
            implied_side="buy" if buy.is_implied else "sell" if sell.is_implied else None,
            implied_trade_ids=list(map(str, trade.implied_ids)),
        )
