"""Asks the OMS for a ticket, and grades what it then sends against it."""

from __future__ import annotations

from crossgate.fix.formats import from_wire, to_wire
from crossgate_engine import commands
from crossgate_engine.events import Execution
from crossgate_engine.reference.ticks import number
from crossgate_engine.refusals import Refusal

from .. import limits
from ..dialogue import Blank
from ..errors import Failed
from ..link import Request, parts
from ..scene import Scene
from ..ticket import MESSAGES, Term, Ticket

_IN_TIME = Blank(name="in_time", label="Did you try it before the cross ended?", kind="choice", choices=["yes", "no"])


async def send(scene: Scene, ticket: Ticket) -> None:
    limits.check_instruction(scene.dialect, ticket.action, ticket.details)
    scene.note(f"{ticket.text} That is {ticket.message}.")
    await scene.dialogue.instruct(ticket.action, ticket.text, **ticket.details)
    await receive(scene, ticket)


async def receive(scene: Scene, ticket: Ticket) -> None:
    await scene.link.until(lambda: scene.link.requests, f"{ticket.message} from the OMS ({ticket.text.rstrip('.')})")
    grade(scene, ticket, scene.link.requests.popleft())


async def attempt(scene: Scene, ticket: Ticket) -> None:
    """The OMS may refuse the ticket or hold it back. If it sends it, the exchange's rules judge it."""
    limits.check_instruction(scene.dialect, ticket.action, ticket.details)
    allowed = f"sends it and is refused with {ticket.refused}" if ticket.refused else "holds it back for now"
    scene.note(f"Asked to: {ticket.text} The OMS refuses, or {allowed}.")
    # A person may be too slow for the window, and then nothing has been shown.
    hurried = scene.dialogue.guided and not ticket.refused and any(o and o.cross for o in scene.orders.values())
    text = f"Try this, which the OMS may refuse or hold back: {ticket.text}" if scene.dialogue.guided else ticket.text
    await scene.settle()
    reply = await scene.dialogue.tempt(ticket.action, text, [_IN_TIME] if hurried else [], **ticket.details)
    if reply.values.get("in_time") == "no":
        raise Failed(
            "It was not tried inside the window; have both tickets ready, and run the case again.", "Too late."
        )
    ticket.turned_down = reply.refused is not None
    scene.step.seen = f"The OMS refused: {reply.refused}" if ticket.turned_down else "The OMS sent nothing."
    scene.held.append(ticket)
    await account_for_requests(scene)


async def account_for_requests(scene: Scene) -> None:
    """Whatever the OMS has sent by now must be something that it had held back."""
    await scene.settle()
    while scene.link.requests:
        request = scene.link.requests.popleft()
        ticket = next((each for each in scene.held if isinstance(request.command, each.kinds)), None)
        if ticket is None:
            what = MESSAGES[type(request.command)]
            raise Failed(f"The OMS sent {what} that nobody asked for.", _described(request))
        scene.held.remove(ticket)
        grade(scene, ticket, request)


def grade(scene: Scene, ticket: Ticket, request: Request) -> None:
    command, refusal, seen = request.command, request.refusal, _described(request)
    if not isinstance(command, ticket.kinds):
        raise Failed(f"The OMS sent {MESSAGES[type(command)]} where {ticket.message} was due.", seen)
    if wrong := [_mismatch(*term) for term in ticket.terms(command) if not _same(*term[1:])]:
        raise Failed(" ".join(wrong), seen)
    if refusal and refusal.code != ticket.refused:
        raise Failed(f"The exchange refused it: {refusal.code}: {from_wire(refusal.text)}", seen, refusal.rule)
    if ticket.refused and not refusal:
        raise Failed(f"The exchange accepted it, and should have answered {ticket.refused}.", seen)
    if not refusal and not isinstance(command, commands.RequestQuote):
        _check_ids_are_new(scene, request)
    ticket.request, scene.step.seen = request, seen
    entered = {e.entry.side: e.order_id for e in request.events if isinstance(e, Execution) and e.kind == "new"}
    for side, name in ticket.order_names.items():
        scene.orders[name] = scene.link.gateway.engine.order(entered[side]) if side in entered else None


def _check_ids_are_new(scene: Scene, request: Request) -> None:
    """The exchange forgets ids between cases, but a real one would not."""
    for part in parts(request.command):
        if part.client_id in scene.link.client_ids:
            problem = f"The OMS used the ClOrdID(11) {from_wire(part.client_id)} again; it must be new for the day."
            raise Failed(problem, _described(request), "FIX, ClOrdID(11)")
        scene.link.client_ids.add(part.client_id)


def _same(wanted: object, got: object) -> bool:
    return str(wanted) == str(got) or (isinstance(wanted, Amount) and number(str(got)) == number(wanted))


class Amount(str):
    """A term that is compared as a number."""


def _mismatch(label: str, wanted: object, got: object) -> str:
    return f"{label} was {from_wire(str(got)) or 'missing'}, and should be {from_wire(str(wanted)) or 'left out'}."


def _described(request: Request) -> str:
    what = MESSAGES[type(request.command)]
    ids = " and ".join(from_wire(part.client_id) for part in parts(request.command))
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
