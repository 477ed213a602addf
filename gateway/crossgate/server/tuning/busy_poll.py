"""Keeps the event loop polling for a moment after each turn, in a process that is nothing but an exchange.

A processor that sleeps between one order and the next is slow to wake, and wakes cold. For a client that
waits for each answer, that was nearly half of the round trip.
"""

import asyncio
import os
import time

from ..gateway import Gateway
from ..observers import Observer

_AWAKE_NS = 200_000


class BusyPoll(Observer):
    """It does nothing on a system that cannot yield the processor."""

    def __init__(self, gateway: Gateway) -> None:
        self._loop, self._until_ns = asyncio.get_running_loop(), 0
        if hasattr(os, "sched_yield"):
            gateway.observers.add(self)

    def turn_ended(self) -> None:
        if not self._until_ns:
            self._loop.call_soon(self._poll)
        self._until_ns = time.monotonic_ns() + _AWAKE_NS

    def _poll(self) -> None:
        if time.monotonic_ns() >= self._until_ns:
            self._until_ns = 0
            return
        os.sched_yield()  # a client on the same core goes first
        self._loop.call_soon(self._poll)
