"""Why an order or a cross did what it did, and what a pending cross would do."""

from crossgate.server.gateway import Gateway
from crossgate_engine.refusals import quote
from crossgate_engine.views import CrossView, OrderView

from ..access import LiveGateway, cross_with_id, order_with_id
from ..errors import ApiError
from ..routing import Router
from ..stories import outcome
from ..stories.blocks import block_story
from ..stories.crosses import cross_story
from ..stories.models import Preview, Story
from ..stories.orders import order_story

router = Router(prefix="/v1", tags=["stories"])


@router.get("/orders/{order_id}/story")
async def story_of_order(gateway: LiveGateway, order_id: str) -> Story:
    """An order's timeline, with the rule behind each step. A side of a cross gets the story of its cross."""
    order = _order(gateway, order_id, "order")
    if order.cross:
        return _cross_story(gateway, order.cross)
    backlog, tell = gateway.pipeline.backlog, block_story if order.entry.block_type else order_story
    return tell(gateway.engine, backlog.events(), order, backlog.losses(order.id))


@router.get("/crosses/{cross_id}/story")
async def story_of_cross(gateway: LiveGateway, cross_id: str) -> Story:
    """A cross's timeline, from its RFQ through the responses to each fill and cancel."""
    return _cross_story(gateway, _cross(gateway, cross_id))


@router.get("/crosses/{cross_id}/preview")
async def preview_cross(gateway: LiveGateway, cross_id: str) -> Preview:
    """What a pending cross would do if it activated now. This changes nothing."""
    cross = _cross(gateway, cross_id)
    if cross.state != "pending":
        raise ApiError(409, "TOO_LATE", f"Cross {cross.terms.id} is already {cross.state}; ask for its story.")
    return outcome.preview(gateway.engine, cross)


def _cross_story(gateway: Gateway, cross: CrossView) -> Story:
    backlog = gateway.pipeline.backlog
    return cross_story(gateway.engine, backlog.events(), cross, backlog.losses(cross.terms.id))


def _order(gateway: Gateway, order_id: str, noun: str) -> OrderView:
    order = order_with_id(gateway, order_id)
    if order is None:
        kept = gateway.engine.settings.history
        text = f"No {noun} {quote(order_id)} is live or among the last {kept} finished orders; use the exchange's id."
        raise ApiError(404, "UNKNOWN_ORDER", text)
    return order


def _cross(gateway: Gateway, cross_id: str) -> CrossView:
    cross = cross_with_id(gateway, cross_id) or _order(gateway, cross_id, "cross").cross
    if cross is None:
        raise ApiError(404, "UNKNOWN_ORDER", f"Order {cross_id} is not a cross; ask for the order's story.")
    return cross
