"""The recent past, for the control API: numbered, and bounded in size."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Generic, TypeVar

T = TypeVar("T")


class History(Generic[T]):
    """Items are numbered from 1, and a number is never used again. Whoever adds to `items` adds to `last`."""

    def __init__(self, size: int) -> None:
        self.items: deque[T] = deque(maxlen=size)
        self.last = 0

    @property
    def first(self) -> int:
        """The oldest number that is still held; one past `last` if none is."""
        return self.last - len(self.items) + 1

    def after(self, number: int) -> Iterator[tuple[int, T]]:
        """Those still held that came after `number`, oldest first. Later additions do not disturb it."""
        newer = list(islice(reversed(self.items), max(0, min(self.last - number, len(self.items)))))
        return enumerate(reversed(newer), self.last - len(newer) + 1)
