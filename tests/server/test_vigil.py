import asyncio
from types import SimpleNamespace

from crossgate.server import vigil
from tests.socketless import Venue


async def test_it_polls_after_a_turn_and_then_lets_the_loop_sleep(monkeypatch):
    clock, polls, gateway = SimpleNamespace(monotonic_ns=lambda: 1), [], Venue().gateway
    monkeypatch.setattr(vigil, "time", clock)
    monkeypatch.setattr(vigil, "os", SimpleNamespace(sched_yield=lambda: polls.append(None)))

    async def polls_in_five_rounds():
        polls.clear()
        for _ in range(5):
            await asyncio.sleep(0)
        return len(polls)

    vigil.Vigil(gateway)
    assert await polls_in_five_rounds() == 0
    for _ in range(2):
        with gateway.turn():
            pass
    assert await polls_in_five_rounds() == 5
    clock.monotonic_ns = lambda: 1_000_000
    assert await polls_in_five_rounds() == 0
