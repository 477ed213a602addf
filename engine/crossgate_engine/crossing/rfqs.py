"""A participant's own RFQ. It has the same fields and numbering as a cross's, so nobody can tell which it is."""

from ..commands import RequestQuote
from ..events import Rfq, RfqAccepted
from ..exchange import Exchange
from ..state.records import Market


def accept(exchange: Exchange, request: RequestQuote, market: Market, lots: int | None) -> None:
    rfq_id = exchange.counters.rfq = exchange.counters.rfq + 1
    exchange.events.append(RfqAccepted(exchange.now_ns, rfq_id, request))
    exchange.events.append(Rfq(exchange.now_ns, rfq_id, market.instrument, lots, request.side))
