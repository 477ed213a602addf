"""The recent past, for the control API: numbered, and bounded in size."""

from collections import deque
from collections.abc import Iterator
from itertools import islice, repeat, starmap
from typing import Generic, TypeVar

T = TypeVar("T")


class History(Generic[T]):
    """Items are numbered from 1, and a number is never used again.

    Those over its `size` go at the end of a turn. By then they have left the processor's cache, and it is quicker to
    free them together than one at each addition.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.items: deque[T] = deque()
        self.first = 1  # the oldest number that is still held; one past `last` if none is

    @property
    def last(self) -> int:
        return self.first + len(self.items) - 1

    def trim(self) -> None:
        if (excess := len(self.items) - self.size) > 0:
            self.first += excess
            deque(starmap(self.items.popleft, repeat((), excess)), maxlen=0)

    def clear(self) -> None:
        self.first += len(self.items)
        self.items.clear()

    def after(self, number: int) -> Iterator[tuple[int, T]]:
        """Those still held that came after `number`, oldest first. Later additions do not disturb it."""
        newer = list(islice(reversed(self.items), max(0, min(self.last - number, len(self.items)))))
        return enumerate(reversed(newer), self.last - len(newer) + 1)
