"""The firm's own RFQ that an RFQ cross followed, and the cross request that a pair of orders did."""

from collections.abc import Iterable, Reversible

from crossgate_engine.events import CrossRequestUsed, CrossTerms, Event, Rfq
from crossgate_engine.reference.calendar import seconds_text
from crossgate_engine.views import OrderView

from ..views import rfq_name
from . import words
from .recall import before_entry
from .timeline import Timeline


def tell_rfq(timeline: Timeline, history: Reversible[Event], cross: CrossTerms) -> None:
    time_ns, name = cross.activates_ns, rfq_name(cross.rfq_id)
    earlier = before_entry(history, cross.id) if cross.rfq_id else ()
    if rfq := next((each for each in earlier if type(each) is Rfq and each.id == cross.rfq_id), None):
        text = f"The firm's own {name} went to the market, {seconds_text(time_ns - rfq.time_ns)} before the cross"
    else:
        text = (
            f"The cross followed the firm's own {name}" if cross.rfq_id else "No RFQ of the firm's was in time for it"
        )
    why = f"An RFQ cross follows an RFQ of its firm's, {cross.instrument.product.rulebook.exposure_text} later."
    timeline.add(rfq.time_ns if rfq else time_ns, "rfq", text, why, words.cite(cross.instrument, "RFQ_REQUIRED"))


def tell_cross_request(timeline: Timeline, events: Iterable[Event], order: OrderView) -> None:
    """Nothing, unless this is the second order of a pair that traded on one. A finding tells of a pair with none."""
    uses = [each for each in events if type(each) is CrossRequestUsed and each.second_id == order.id]
    for used in {each.notice.rfq_id: each for each in uses}.values():
        request, instrument = used.notice, order.market.instrument
        name = f"The firm's cross request for {words.lots(request.lots or 0)}, {rfq_name(request.rfq_id)},"
        text = f"{name} went to the market {seconds_text(order.submitted_ns - request.time_ns)} before this order"
        wait = instrument.product.rulebook.exposure_text
        why = f"Both orders of a pair follow a cross request for their quantity, {wait} later."
        timeline.add(request.time_ns, "rfq", text, why, words.cite(instrument, "RFQ_REQUIRED"), other_id=used.first_id)
