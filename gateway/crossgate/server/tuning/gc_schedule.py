"""Runs Python's cycle collector at the exchange's own choosing, in a process that is nothing but an exchange.

Left to itself, the collector stops everything for as long as it takes to walk every order, about a
second for a million, and a window that ends meanwhile is late. Orders make no cycles, and reference
counting frees them. So the little that does (crosses, connections, the markets before a reset) waits
until the heap has doubled, and then for a moment when no window is open and no flood is on.
"""

import asyncio
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ..gateway import Gateway

_LOOK_EVERY_S = 1
_FLOOD_MESSAGES = 10_000  # between two looks
_MOST_OVERDUE_BLOCKS = 5_000_000  # about 500 MB; windows may overlap for ever


@contextmanager
def automatic_collection_off() -> Iterator[None]:
    if sys.getallocatedblocks():  # zero where the allocator keeps no count, and `GcSchedule` would never run
        gc.disable()
    try:
        yield
    finally:
        gc.enable()


class GcSchedule:
    """Looks at the heap once a second."""

    def __init__(self, gateway: Gateway) -> None:
        self._gateway, self._last_message = gateway, 0
        self._due_blocks = 2 * sys.getallocatedblocks()

    def start(self) -> None:
        self.look()
        asyncio.get_running_loop().call_later(_LOOK_EVERY_S, self.start)

    def look(self) -> None:
        window_is_open = self._gateway.engine.pending_crosses and not self._gateway.clocks.market.stands_still
        before, self._last_message = self._last_message, self._gateway.sessions.transcript.last
        can_wait = window_is_open or self._last_message - before > _FLOOD_MESSAGES
        if sys.getallocatedblocks() > self._due_blocks + (_MOST_OVERDUE_BLOCKS if can_wait else 0):
            gc.collect()
            self._due_blocks = 2 * sys.getallocatedblocks()
