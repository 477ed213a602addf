"""Blocks, EFPs, EFSs and EFRs. Each is a trade, so the routes for trades read, bust and correct it."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from crossgate.config.values import MarketTime, instant_ns
from crossgate_engine import commands, events
from crossgate_engine.commands import BlockType
from crossgate_engine.views import TradeView

from ..access import LiveGateway, checked_turn, market_named, submit
from ..requests import BothSides, Name, Page, Paging, Symbol
from ..routing import Query, Router
from ..views import Trade

router = Router(prefix="/v1", tags=["crosses"])


class NewBlock(BothSides):
    """A trade to report, which was agreed off the book."""

    type: BlockType = "block"
    execution_time: MarketTime | None = Field(default=None, description="When it was agreed. Default: now.")


class BlockFilter(Paging):
    symbol: Symbol | None = None
    firm: Name | None = None
    type: BlockType | None = None


class Blocks(Page):
    blocks: list[Trade]


@router.post("/blocks")
async def report_block(gateway: LiveGateway, body: NewBlock) -> Trade:
    """Reports a block, an EFP, an EFS or an EFR as another firm. It is booked at once, and leaves the book alone."""
    executed_ns = instant_ns(body.execution_time) if body.execution_time else None
    with checked_turn(gateway):
        # Findings name it by its sides' client id, so by default that is the order id that the first is about to get.
        name = body.client_id or str(gateway.engine.next_order_id)
        sides = [replace(side, client_id=name, block_type=body.type) for side in body.sides()]
        caused = submit(gateway, commands.ReportBlock("", name, sides, executed_ns))
        trade = gateway.engine.trade(next(each.trade.id for each in caused if isinstance(each, events.Traded)))
    assert trade is not None
    return Trade.of(trade)


@router.get("/blocks")
async def list_blocks(gateway: LiveGateway, wanted: Annotated[BlockFilter, Query()]) -> Blocks:
    """The blocks, EFPs, EFSs and EFRs among the most recent trades, in the order reported, busted ones included."""
    market = market_named(gateway, wanted.symbol) if wanted.symbol else None

    def fits(trade: TradeView) -> bool:
        entry = trade.buy.entry
        return (
            entry.block_type is not None
            and wanted.type in (None, entry.block_type)
            and wanted.firm in (None, entry.firm)
            and market in (None, trade.market)
        )

    page, after = wanted.page(gateway.engine.trades, lambda trade: trade.id, fits)
    return Blocks(blocks=[Trade.of(trade) for trade in page], next=after)
