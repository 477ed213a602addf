"""Actions that wait for an instant on one clock."""

import heapq
from collections.abc import Callable
from itertools import count


class Timers:
    """A queue of actions by time. It reads no clock: `run_due` is told the time."""

    def __init__(self) -> None:
        self._heap: list[tuple[int, int, Callable[[], object]]] = []
        self.next_ns: int | None = None
        self._order = count()  # those due together run in the order that they were set

    def at(self, time_ns: int, action: Callable[[], object]) -> None:
        heapq.heappush(self._heap, (time_ns, next(self._order), action))
        self.next_ns = self._heap[0][0]

    def is_due(self, now_ns: int) -> bool:
        return self.next_ns is not None and self.next_ns <= now_ns

    def run_due(self, now_ns: int) -> None:
        while self.next_ns is not None and self.next_ns <= now_ns:
            *_, action = heapq.heappop(self._heap)
            self.next_ns = self._heap[0][0] if self._heap else None
            action()

    def clear(self) -> None:
        self._heap.clear()
        self.next_ns = None


def earlier(one: int | None, other: int | None) -> int | None:
    return other if one is None or (other is not None and other < one) else one
