"""Reports that FIX lets an exchange send, and that this one sends only when it is told to."""

from decimal import Decimal

from crossgate.fix import msg_types, tags
from crossgate.fix.formats import from_wire
from crossgate.translate.versions import DONE_FOR_DAY, PENDING_STATES, RESTATED
from crossgate_engine import commands

from .. import grammar, limits
from ..errors import CaseMistake, NotApplicable
from ..grammar import step
from ..scene import Scene
from . import tickets


@step("exchange hold the next request", pending=grammar.yes_or_no)
async def hold(scene: Scene, pending: bool = True) -> None:
    if scene.hold:
        raise CaseMistake("The exchange holds one request at a time; add 'exchange answer the request' above.")
    for code in PENDING_STATES.values() if pending else ():
        limits.check_state(scene.dialect, "pending", ExecType=code, OrdStatus=code)
    scene.note(f"The OMS's next request will get {'only a pending report' if pending else 'no answer'}, for now.")
    scene.hold = scene.add_fault("hold", pending=pending)


@step("exchange answer the request")
async def answer(scene: Scene) -> None:
    if scene.hold is None or scene.unanswered is None:
        raise CaseMistake("No order, cancel or replace is held.")
    if scene.dialect.needs_trader and not scene.link.connection:
        raise NotApplicable(f"The dialect {scene.dialect.name} serves no request once its trader has gone.")
    ticket = scene.unanswered
    scene.note(f"The exchange answers at last: {ticket.text}")
    if ticket.request is None and not scene.order(ticket.details["order"]).leaves_lots:
        ticket.refused = "TOO_LATE"
    scene.remove_fault(scene.hold)
    scene.hold = scene.unanswered = None
    if ticket.request is None:
        await tickets.receive(scene, ticket)


@step("exchange restate {order} to {lots} at {price}")
async def restate(scene: Scene, order: str, lots: int, price: Decimal) -> None:
    scene.note(f"The exchange changes order {order} to {lots} lots at {scene.price(price)}, unasked.")
    _restate(scene, order, scene.our_price(price), str(lots))


@step("exchange renew {order}")
async def renew(scene: Scene, order: str) -> None:
    scene.note(f"The exchange restates order {order} as it stands, as at the start of a day.")
    _restate(scene, order)


def _restate(scene: Scene, order: str, price: str = "", quantity: str = "") -> None:
    limits.check_state(scene.dialect, "Restated", ExecType=RESTATED)
    scene.submit(commands.RestateOrder(scene.order(order).id, price, quantity))
    scene.done_for_day.discard(order)


@step("exchange end the day for {order}")
async def done_for_day(scene: Scene, order: str) -> None:
    """That is the end of a Day order. Any other is only told so, and can be renewed."""
    dialect, live = scene.dialect, scene.order(order)
    limits.check_state(dialect, "Done for Day", ExecType=DONE_FOR_DAY, OrdStatus=DONE_FOR_DAY)
    scene.note(f"Order {order} is done for the day.")
    changes = dialect.theirs(dict.fromkeys((tags.ExecType, tags.OrdStatus), DONE_FOR_DAY), {})
    changes |= {tags.Text: "", tags.ExecRestatementReason: ""}
    body = "|".join(f"{tag}={from_wire(value)}" for tag, value in changes.items())
    fault = scene.add_fault("alter", type=msg_types.ExecutionReport, body=body)
    is_over = live.entry.time_in_force == "day"
    scene.submit(commands.ExpireOrder(live.id) if is_over else commands.RestateOrder(live.id))
    scene.remove_fault(fault)
    scene.done_for_day.add(order)
