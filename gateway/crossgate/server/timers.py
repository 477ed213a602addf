"""Actions that wait for an instant on one clock."""

import heapq
from collections.abc import Callable
from itertools import count


class Timers:
    """A queue of actions by time. It reads no clock: `run_due` is told the time."""

    def __init__(self) -> None:
        self._heap: list[tuple[int, int, Callable[[], object]]] = []
        self._order = count()  # those due together run in the order that they were set

    @property
    def next_ns(self) -> int | None:
        return self._heap[0][0] if self._heap else None

    def at(self, time_ns: int, action: Callable[[], object]) -> None:
        heapq.heappush(self._heap, (time_ns, next(self._order), action))

    def run_due(self, now_ns: int) -> None:
        while self._heap and self._heap[0][0] <= now_ns:
            heapq.heappop(self._heap)[2]()

    def clear(self) -> None:
        self._heap.clear()


def earlier(one: int | None, other: int | None) -> int | None:
    return other if one is None or (other is not None and other < one) else one
