import gc
import io
import sys
import weakref

import pytest

from crossgate.config import parse
from crossgate.server import logs
from crossgate.server.gateway import Gateway
from crossgate.server.tuning.gc_schedule import GcSchedule, automatic_collection_off
from crossgate_engine.commands import NewCross, NewOrder


class Cycle:
    def __init__(self):
        self.itself = self


@pytest.fixture
def heap(monkeypatch):
    """The number of blocks that the heap is said to have."""
    blocks = [1_000_000]
    monkeypatch.setattr(sys, "getallocatedblocks", lambda: blocks[0])
    with automatic_collection_off():
        yield blocks
    assert gc.isenabled()


def gateway_with(clock, cross):
    config = parse({"market": {"clock": clock, "start": "2027-01-04T15:00:00Z"}})
    gateway = Gateway(config, logs.make_log(config.server, io.StringIO()))
    if cross:
        with gateway.turn():
            gateway.submit(NewCross("X", [NewOrder("", "F", "", "SBH27", side, "1", "20") for side in ("buy", "sell")]))
        assert gateway.engine.pending_crosses
    return gateway


@pytest.mark.parametrize(
    ("clock", "cross", "due_blocks"),
    [("real", False, 2_000_000), ("real", True, 7_000_000), ("manual", True, 2_000_000)],
)
def test_cycles_wait_until_the_heap_has_doubled_and_a_while_longer_for_a_window(heap, clock, cross, due_blocks):
    collector = GcSchedule(gateway_with(clock, cross))
    for blocks, survives in ((due_blocks, True), (due_blocks + 1, False), (due_blocks + 2, True)):
        garbage, heap[0] = weakref.ref(Cycle()), blocks
        collector.look()
        assert (garbage() is not None) == survives


def test_orders_make_no_cycles(heap):
    gateway = gateway_with("manual", cross=False)
    gateway.engine._exchange.index._history = 10
    gc.collect()
    with gateway.turn():
        for number in range(1000):
            gateway.submit(NewOrder("OMS", "F", str(number), "SBH27", ("buy", "sell")[number % 2], "1", "20"))
    assert gc.collect() < 100


def test_cycles_wait_for_the_end_of_a_flood(heap):
    gateway = gateway_with("manual", cross=False)
    collector, garbage, heap[0] = GcSchedule(gateway), weakref.ref(Cycle()), 3_000_000
    gateway.sessions.transcript.first += 20_000
    collector.look()
    assert garbage() is not None
    collector.look()
    assert garbage() is None
