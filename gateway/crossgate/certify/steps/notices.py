"""Where the firm tells the market before it crosses, by an RFQ or a cross request: that notice, and its times."""

from crossgate_engine import commands
from crossgate_engine.reference.calendar import SECOND_NS, seconds_text

from ..errors import CaseMistake, Failed
from ..grammar import step
from ..scene import Scene
from ..ticket import Term, Ticket
from .tickets import Amount, symbol_term
from .trading import request

_MARGIN_NS = 2 * SECOND_NS  # a careful OMS keeps clear of a limit, and counts from the answer


@request("cross request {lots} as {new}", ())
def cross_request(scene: Scene, lots: int, new: str) -> Ticket:
    def terms(sent: commands.RequestQuote) -> list[Term]:
        side: Term = ("Side(54)", "cross", sent.side or "")
        return [symbol_term(scene, sent.symbol), side, ("OrderQty(38)", Amount(lots), sent.quantity)]

    asked = {"rfq": new, "symbol": scene.symbol, "quantity": lots}
    text = f"Send a cross request for {lots} {scene.symbol}, and no order yet (cross request {new})."
    return Ticket("send_cross_request", text, asked, (commands.RequestQuote,), terms, new, offer="cross_request")


@step("wait out {name}", timed=True)
async def wait_out(scene: Scene, name: str) -> None:
    """Until a cross may follow it. What the OMS holds back may come at any time that the rules allow."""
    sent, rulebook = scene.tickets[name].request, scene.instrument.product.rulebook
    if sent is None or not isinstance(sent.command, commands.RequestQuote):
        raise CaseMistake(f"{name} is not an RFQ or a cross request that has been sent.")
    least_ns, most_ns = rulebook.least_exposure_ns, rulebook.most_exposure_ns
    scene.note(f"{seconds_text(least_ns)} or more pass after {name}.")
    if scene.jumps and any(not ticket.turned_down for ticket in scene.held):
        await scene.step_clock(sent.time_ns, least_ns, most_ns)
    else:
        margin_ns = _MARGIN_NS if most_ns is None else min(_MARGIN_NS, (most_ns - least_ns) // 2)
        await scene.wait_until(sent.time_ns + least_ns + margin_ns)


@step("wait until its rfqs lapse", timed=True)
async def lapse(scene: Scene) -> None:
    most_ns = scene.instrument.product.rulebook.most_exposure_ns
    if most_ns is None:
        raise CaseMistake(f"An RFQ in {scene.symbol} never lapses; add 'needs rfq-time-limit'.")
    scene.note(f"More than {seconds_text(most_ns)} pass after the OMS's last RFQ.")
    await let_lapse(scene)


async def let_lapse(scene: Scene) -> None:
    """Those of earlier cases too, which the exchange has forgotten and the OMS has not."""
    link, most_ns = scene.link, scene.instrument.product.rulebook.most_exposure_ns
    if most_ns is None or link.last_rfq_ns is None:
        return
    if (left_ns := link.last_rfq_ns + most_ns + _MARGIN_NS - link.gateway.now_ns) > 0:
        if scene.dialogue.guided:
            text = f"Leave the OMS idle for {-(-left_ns // SECOND_NS)} s, until its last RFQ is too old to cross on."
            await scene.dialogue.instruct("wait", text)
        await scene.wait_until(link.last_rfq_ns + most_ns + _MARGIN_NS)


def check_announced(scene: Scene, first_ns: int, second_ns: int, lots: int) -> str:
    """Takes the cross request that a pair follows, and says when it came."""
    rulebook = scene.instrument.product.rulebook
    least_ns, most_ns = rulebook.least_exposure_ns, rulebook.most_exposure_ns
    fitting = [each for each in scene.cross_requests if each[0] <= first_ns and each[1] >= lots]
    if not fitting:
        problem = f"The pair followed no unused cross request for {lots} lots."
        raise Failed(problem, "It came unannounced.", rulebook.cite("RFQ_REQUIRED"), ["RFQ_REQUIRED"])
    ripe = [each for each in fitting if first_ns - each[0] >= least_ns]
    timely = [each for each in ripe if most_ns is None or second_ns - each[0] <= most_ns]
    used = min(timely, key=lambda each: each[1], default=fitting[-1])
    is_late = most_ns is not None and second_ns - used[0] > most_ns
    first_after, second_after = (seconds_text(each - used[0], up=is_late) for each in (first_ns, second_ns))
    seen = f"Its orders came {first_after} and {second_after} after the request."
    if not timely:
        code = "EXPOSURE_TOO_LONG" if used in ripe else "EXPOSURE_TOO_SHORT"
        limit = f"{seconds_text(most_ns or 0)} at most" if used in ripe else f"{seconds_text(least_ns)} or more"
        raise Failed(
            f"The pair did not keep to its cross request; the rule is {limit}. {seen}",
            seen,
            rulebook.cite(code),
            [code],
        )
    scene.cross_requests.remove(used)
    return seen
