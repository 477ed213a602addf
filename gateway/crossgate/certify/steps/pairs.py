"""A cross by two orders. The first is left exposed to the market, unless a cross request has told it."""

from collections.abc import Callable
from decimal import Decimal

from crossgate_engine import commands
from crossgate_engine.events import Execution
from crossgate_engine.reference.calendar import seconds_text
from crossgate_engine.reference.instruments import OPPOSITE, Side
from crossgate_engine.reference.ticks import number
from crossgate_engine.views import OrderView

from .. import grammar
from ..errors import CaseMistake, Failed
from ..grammar import step
from ..scene import Scene
from ..ticket import Term, Ticket
from . import market, notices, tickets
from .trading import SIDES, limit_order, order_terms, request, two_sided

_BETTER_TICKS = 4


@request("pair {lots} at {price} as {new}", (".buy", ".sell"), True, customer=grammar.one_of(*SIDES))
def pair(scene: Scene, lots: int, price: Decimal, new: str, customer: Side | None = None) -> Ticket:
    asked = two_sided(scene, new, lots, price)
    asked |= {f"{side}_capacity": "customer" if customer in (None, side) else "proprietary" for side in SIDES}
    text = (
        f"Cross {lots} {asked['symbol']} at {asked['price']} through the order book, as two orders: "
        f"{asked['buy_account']} ({asked['buy_capacity']}) buys and {asked['sell_account']} "
        f"({asked['sell_capacity']}) sells (pair {new})."
    )
    rulebook, way = scene.instrument.product.rulebook, scene.instrument.method.for_a_pair
    text += " They follow a cross request, and need not be apart." * (way == "cross_request")

    def terms(sent: commands.NewOrder) -> list[Term]:
        if customer and rulebook.customer_first and sent.side != customer:
            problem, code = (
                "The OMS entered the firm's own order first; the customer's must go first.",
                "CUSTOMER_NOT_FIRST",
            )
            raise Failed(problem, f"The {sent.side} order came first.", rulebook.cite(code), [code])
        ticket.order_names = {sent.side: f"{new}.{sent.side}"}
        if way == "cross_request":  # so the second may come before any step looks for it
            ticket.second = _second(scene, ticket, OPPOSITE[sent.side], lambda: _left_on_entry(ticket))
            scene.held.append(ticket.second)
        wanted = limit_order(scene, sent.side, lots, asked["price"], asked[f"{sent.side}_account"])
        return order_terms(scene, sent, wanted)

    ticket = Ticket("send_pair", text, asked, (commands.NewOrder,), terms, new, offer=way)
    return ticket


def _second(scene: Scene, pair: Ticket, side: Side, left: Callable[[], int]) -> Ticket:
    asked = pair.details

    def terms(sent: commands.NewOrder) -> list[Term]:
        # If the market has taken some of the first order, the second may be cut to match. That is the firm's choice.
        lots = left() if number(sent.quantity) == left() else asked["quantity"]
        return order_terms(scene, sent, limit_order(scene, side, lots, asked["price"], asked[f"{side}_account"]))

    text = f"The {side} order of pair {pair.name} follows the {OPPOSITE[side]} order."
    return Ticket("send_pair", text, asked, (commands.NewOrder,), terms, order_names={side: f"{pair.name}.{side}"})


def _left_on_entry(pair: Ticket) -> int:
    assert pair.request is not None
    sent = pair.request.command
    fills = (each for each in pair.request.events if isinstance(each, Execution) and each.entry is sent)
    return int(pair.details["quantity"]) - sum(each.last_lots for each in fills if each.leg is None)


def _first_order(scene: Scene, name: str) -> OrderView:
    """The OMS chooses which side goes first, so a case cannot name it."""
    if scene.tickets[name].action != "send_pair":
        raise CaseMistake(f"{name} was not begun with 'oms pair'.")
    return scene.order(*scene.tickets[name].order_names.values())


def _ticks_from_p(scene: Scene, name: str) -> Decimal:
    above_p = Decimal(scene.tickets[name].details["price"]) - Decimal(scene.price(Decimal(0)))
    return above_p / scene.tick.size


@step("market trade {lots} with the first order of {name}")
async def take(scene: Scene, lots: int, name: str) -> None:
    await market.trade(scene, OPPOSITE[_first_order(scene, name).side], lots, _ticks_from_p(scene, name))


@step("market outbid the first order of {name} with {lots}")
async def outbid(scene: Scene, name: str, lots: int) -> None:
    side = _first_order(scene, name).side
    better = _BETTER_TICKS if side == "buy" else -_BETTER_TICKS
    await market.trade(scene, side, lots, _ticks_from_p(scene, name) + better)


@step("oms complete {name}")
async def complete(scene: Scene, name: str) -> None:
    if scene.tickets[name].second:
        return await _complete_at_once(scene, scene.tickets[name])
    first, rulebook = _first_order(scene, name), scene.instrument.product.rulebook
    side, entered_ns, left = OPPOSITE[first.side], first.placed_ns, first.leaves_lots
    least_ns = rulebook.least_exposure_ns if first.thin_book or not rulebook.exposure_only_on_thin_book else 0
    most_ns, second = rulebook.most_exposure_ns, _second(scene, scene.tickets[name], side, lambda: left)
    limits = f"{seconds_text(least_ns)} or more" + (f", and {seconds_text(most_ns)} at most," if most_ns else "")
    second.text = f"The {side} order of pair {name} follows {limits} after the {first.side} order."
    scene.note(second.text)
    if scene.dialogue.guided:
        await scene.dialogue.instruct(
            "complete_pair", f"Enter the {side} order of pair {name} when the rules allow it."
        )
    if scene.jumps:
        await scene.step_clock(entered_ns, least_ns, most_ns)
    else:
        await scene.wait_until(entered_ns + least_ns, early=lambda: scene.link.requests)
    await tickets.receive(scene, second)
    assert second.request is not None
    # The exchange judges only a pair that ClOrdLinkID(583) declares; this holds for any.
    exposed_ns = second.request.time_ns - entered_ns
    exposed = seconds_text(exposed_ns, up=bool(most_ns and exposed_ns > most_ns))
    scene.step.seen = seen = f"It came after {exposed}."
    if exposed_ns < least_ns or (most_ns and exposed_ns > most_ns):
        problem = f"The first order was exposed for {exposed}; the rule is {limits.rstrip(',')}."
        code = "EXPOSURE_TOO_SHORT" if exposed_ns < least_ns else "EXPOSURE_TOO_LONG"
        raise Failed(problem, seen, rulebook.cite(code), [code])


async def _complete_at_once(scene: Scene, pair: Ticket) -> None:
    first, second = pair.request, pair.second
    assert first is not None and second is not None
    scene.note(f"{second.text} Both are in time for a cross request.")
    await tickets.account_for_requests(scene)
    if second.request is None:
        scene.held.remove(second)
        if scene.dialogue.guided:
            await scene.dialogue.instruct("complete_pair", f"Enter the other order of pair {pair.name} now.")
        if scene.jumps:
            await scene.step_clock(first.time_ns, 0, None)
        await tickets.receive(scene, second)
    assert second.request is not None
    # The exchange judges only a pair that ClOrdLinkID(583) declares; this holds for any.
    lots = min(scene.order(name).lots for name in (*pair.order_names.values(), *second.order_names.values()))
    scene.step.seen = notices.check_announced(scene, first.time_ns, second.request.time_ns, lots)
