"""Asks the OMS for a ticket, and grades what it then sends against it."""

from __future__ import annotations

from crossgate.fix.formats import from_wire, to_wire
from crossgate_engine import commands
from crossgate_engine.events import Execution, Rfq
from crossgate_engine.reference.ticks import number
from crossgate_engine.refusals import Refusal

from .. import causes, limits, offers
from ..dialogue import Blank
from ..errors import CaseMistake, Declined, Failed, NotApplicable, TimedOut, Unsupported
from ..link import Request
from ..scene import Scene
from ..ticket import Term, Ticket, message_of

_USUAL_LOTS = 100  # that required cases trade; an OMS may have a limit anywhere above
_TIME_TO_TRY_S = 15
_IN_TIME = Blank(name="in_time", label="Did you try it before the cross ended?", kind="choice", choices=["yes", "no"])
_TOO_SOON = _IN_TIME.model_copy(update={"label": "Did you try it before the wait after the RFQ was over?"})
_WHILE_PENDING = "CROSS_PENDING"  # a refusal that ends with the window, so an OMS that waits does not get it


def _check_possible(scene: Scene, ticket: Ticket) -> None:
    if why := offers.why_not(ticket.offer, scene.grading.offers):
        raise NotApplicable(why)
    limits.check_instruction(scene.dialect, ticket.action, ticket.details)
    if not ticket.refused:
        limits.check_size(scene, ticket.details)


async def send(scene: Scene, ticket: Ticket) -> None:
    _check_possible(scene, ticket)
    scene.note(f"{ticket.text} That is {ticket.message}.")
    if scene.pending:
        raise CaseMistake("The last request is still held; add 'exchange answer the request' above.")
    kind, lots = _kind(scene, ticket), max(_USUAL_LOTS, ticket.details.get("quantity", 0))
    try:
        await scene.dialogue.instruct(ticket.action, ticket.text, **ticket.details)
        await receive(scene, ticket)
    except (Declined, TimedOut) as failure:
        # With nobody to reply, silence is the only way to say no.
        says_no = isinstance(failure, Declined) or (scene.dialogue.guided and not scene.grading.asks)
        if says_no and scene.grading.may_lack and lots > scene.link.most_lots.get(kind, 0):
            raise Unsupported(f"The OMS does not do this ({ticket.action}): {failure.seen}", failure.seen) from None
        raise
    scene.link.most_lots[kind] = max(lots, scene.link.most_lots.get(kind, 0))


def _kind(scene: Scene, ticket: Ticket) -> object:
    """What an OMS may have no feature for."""
    instrument, get = scene.instrument, ticket.details.get
    terms = (
        get("order_type"),
        get("time_in_force"),
        bool(get("shown_quantity")),
        get("buy_capacity"),
        get("sell_capacity"),
        get("trade_type"),
        bool(get("legs")),
    )
    return ticket.action, instrument.product.root, instrument.kind, tuple(leg.weight for leg in instrument.legs), terms


async def receive(scene: Scene, ticket: Ticket) -> None:
    """One that the exchange puts off is graded when it is answered."""
    link, hold = scene.link, None if scene.unanswered else scene.hold
    awaited = f"{ticket.message} from the OMS ({ticket.text.rstrip('.')})"
    await link.until(lambda: link.requests or (hold and hold.hits), awaited)
    if hold and hold.hits:
        scene.unanswered, scene.step.seen = ticket, "The exchange holds it."
    if link.requests:
        grade(scene, ticket, link.requests.popleft())
    if hold and not hold.hits and ticket.action == "send_order":
        raise NotApplicable(f"The dialect {scene.dialect.name} sends no report in answer that could be held.")


async def attempt(scene: Scene, ticket: Ticket) -> None:
    """The OMS may refuse the ticket or hold it back. If it sends it, the exchange's rules judge it."""
    _check_possible(scene, ticket)
    ticket.is_tried = True
    allowed = f"sends it and is refused with {ticket.refused}" if ticket.refused else "holds it back for now"
    scene.note(f"Asked to: {ticket.text} The OMS refuses, or {allowed}.")
    if scene.dialogue.guided and not scene.grading.asks:
        return await _attempt_unasked(scene, ticket)
    blanks = _hurry(scene, ticket) if scene.dialogue.guided else []
    text = f"Try this, which the OMS may refuse or hold back: {ticket.text}" if scene.dialogue.guided else ticket.text
    await scene.settle()
    reply = await scene.dialogue.tempt(ticket.action, text, blanks, **ticket.details)
    if reply.values.get("in_time") == "no":
        raise Failed(
            "It was not tried inside the window; have both tickets ready, and run the case again.", "Too late."
        )
    ticket.turned_down = reply.refused is not None
    scene.step.seen = f"The OMS refused: {reply.refused}" if ticket.turned_down else "The OMS sent nothing."
    scene.held.append(ticket)
    await account_for_requests(scene)


def _hurry(scene: Scene, ticket: Ticket) -> list[Blank]:
    """A person may be too slow for a window, or for the wait after an RFQ, and then nothing has been shown."""
    link, method = scene.link, scene.instrument.method
    if method.needs_rfq:
        least_ns = scene.instrument.product.rulebook.least_exposure_ns
        is_soon = link.last_rfq_ns is not None and link.gateway.now_ns - link.last_rfq_ns < least_ns
        return [_TOO_SOON] if is_soon and ticket.offer in offers.WAYS else []
    if ticket.refused:
        return [_IN_TIME] if ticket.refused == _WHILE_PENDING and method.remainder_rests else []
    return [_IN_TIME] if any(order and order.cross for order in scene.orders.values()) else []


async def _attempt_unasked(scene: Scene, ticket: Ticket) -> None:
    link, crosses = scene.link, scene.link.gateway.engine.pending_crosses
    await scene.settle()
    text = f"Try this, which the OMS may refuse or hold back: {ticket.text}"
    await scene.dialogue.instruct(ticket.action, text, **ticket.details)
    in_window, seconds = bool(crosses), min(link.timeout_s, _TIME_TO_TRY_S)
    with link.awaiting("whatever the OMS sends", seconds):
        await link.within(seconds, lambda: link.requests or (in_window and not crosses))
    if not link.requests:
        scene.ungraded("nothing came, and the wire does not show whether it was tried.")
    scene.held.append(ticket)
    await account_for_requests(scene)


async def account_for_requests(scene: Scene) -> None:
    """Whatever the OMS has sent by now must be something that it had held back."""
    await scene.settle()
    while scene.link.requests:
        request = scene.link.requests.popleft()
        ticket = next((each for each in scene.held if isinstance(request.command, each.kinds)), None)
        if ticket is None and _announces_what_is_held(scene, request):
            _note_cross_request(scene, request)
            continue
        if ticket is None:
            what = message_of(request)
            cause = causes.of_unasked(scene, request)
            raise Failed(f"The OMS sent {what} that nobody asked for.", _described(request), cause=cause)
        scene.held.remove(ticket)
        grade(scene, ticket, request)


def _announces_what_is_held(scene: Scene, request: Request) -> bool:
    """An OMS that is given a cross too early may send the RFQ for it by itself."""
    awaits_one = scene.instrument.method.needs_rfq and any(each.offer in offers.WAYS for each in scene.held)
    return awaits_one and isinstance(request.command, commands.RequestQuote)


def _note_cross_request(scene: Scene, request: Request) -> None:
    rfqs = (each for each in request.events if isinstance(each, Rfq) and each.side == "cross")
    scene.cross_requests += [(each.time_ns, each.lots or 0) for each in rfqs]


def grade(scene: Scene, ticket: Ticket, request: Request) -> None:
    command, refusal, seen = request.command, request.refusal, _described(request)
    if not ticket.is_met_by(request):
        raise Failed(f"The OMS sent {message_of(request)} where {ticket.message} was due.", seen, fields=["MsgType"])
    if wrong := [term for term in ticket.terms(command) if not _same(*term[1:])]:
        problem, cause = " ".join(_mismatch(*term) for term in wrong), causes.of_term(scene, ticket, wrong[0])
        raise Failed(problem, seen, fields=[causes.field_in(label) for label, _, _ in wrong], cause=cause)
    code = refusal.code if refusal else ""
    if code != ticket.refused and (code in limits.CONTROLS or "TOO_LATE" in (code, ticket.refused)):
        limits.check_controls(scene)
    if refusal and code != ticket.refused:
        problem = f"The exchange refused it: {refusal.code}: {from_wire(refusal.text)}"
        raise Failed(problem, seen, refusal.rule, [refusal.code])
    has_waited = ticket.is_tried and ticket.refused == _WHILE_PENDING and scene.instrument.method.remainder_rests
    if ticket.refused and not (refusal or has_waited):
        raise Failed(
            f"The exchange accepted it, and should have answered {ticket.refused}.", seen, fields=[ticket.refused]
        )
    if isinstance(command, commands.RequestQuote):
        _note_cross_request(scene, request)
    elif not refusal:
        _check_ids_are_new(scene, request)
    ticket.request, scene.step.seen = request, seen
    entered = {e.entry.side: e.order_id for e in request.events if isinstance(e, Execution) and e.kind == "new"}
    for side, name in ticket.order_names.items():
        scene.orders[name] = scene.link.gateway.engine.order(entered[side]) if side in entered else None


def _check_ids_are_new(scene: Scene, request: Request) -> None:
    """The exchange forgets ids between cases, but a real one would not."""
    for label, client_id in _ids(request):
        if (label, client_id) in scene.link.client_ids:
            problem = f"The OMS used the {label} {from_wire(client_id)} again; it must be new for the day."
            raise Failed(problem, _described(request), f"FIX, {label}", ["DUPLICATE_ID"])
        scene.link.client_ids.add((label, client_id))


def _ids(request: Request) -> list[tuple[str, str]]:
    ids = [("TradeReportID(571)", request.report_id), *(("ClOrdID(11)", part.client_id) for part in request.parts)]
    return [each for each in ids if each[1]]


def _same(wanted: object, got: object) -> bool:
    return str(wanted) == str(got) or (isinstance(wanted, Amount) and number(str(got)) == number(wanted))


class Amount(str):
    """A term that is compared as a number."""


def _mismatch(label: str, wanted: object, got: object) -> str:
    return f"{label} was {from_wire(str(got)) or 'missing'}, and should be {from_wire(str(wanted)) or 'left out'}."


def _described(request: Request) -> str:
    what = message_of(request)
    ids = " and ".join(from_wire(client_id) for _, client_id in _ids(request))
    answer = f"refused it with {request.refusal.code}" if request.refusal else "accepted it"
    return f"The OMS sent {what}{f', id {ids}' if ids else ''}. The exchange {answer}."


def symbol_term(scene: Scene, given: str) -> Term:
    """An instrument has several names, and any will do."""
    market = scene.link.gateway.engine.look_up(given)
    got = given if isinstance(market, Refusal) else to_wire(scene.name_of(market.instrument))
    return "The instrument", to_wire(scene.symbol), got


def price_term(scene: Scene, label: str, wanted: str, our_price: str) -> Term:
    return label, Amount(wanted), scene.their_price(our_price)


def role_label(scene: Scene, role: str) -> str:
    """The field in which the venue has an order say it."""
    return scene.dialect.dictionary.name(scene.dialect.roles[role][0])
