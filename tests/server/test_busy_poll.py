import asyncio
from types import SimpleNamespace

from crossgate.server.tuning import busy_poll
from tests.socketless import Venue


async def test_it_polls_after_a_turn_and_then_lets_the_loop_sleep(monkeypatch):
    clock, polls, gateway = SimpleNamespace(monotonic_ns=lambda: 1), [], Venue().gateway
    monkeypatch.setattr(busy_poll, "time", clock)
    monkeypatch.setattr(busy_poll, "os", SimpleNamespace(sched_yield=lambda: polls.append(None)))

    async def polls_in_five_rounds():
        polls.clear()
        for _ in range(5):
            await asyncio.sleep(0)
        return len(polls)

    busy_poll.BusyPoll(gateway)
    assert await polls_in_five_rounds() == 0
    for _ in range(2):
        with gateway.turn():
            pass
    assert await polls_in_five_rounds() == 5
    clock.monotonic_ns = lambda: 1_000_000
    assert await polls_in_five_rounds() == 0
