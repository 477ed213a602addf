"""Results that are worked out once for each configuration, since a test suite starts an exchange for every test.

Checking and converting the catalogue would be a third of such a test. A result is shared between exchanges.
"""

import pickle
from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, Generic, TypeVar

A = TypeVar("A")
R = TypeVar("R")
_MOST_KEPT = 16


class _Keyed(Generic[A]):
    """An argument that stands for all those with its key. While it is kept, no other object gets its id."""

    def __init__(self, argument: A, key: object) -> None:
        self.argument, self._key = argument, key

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Keyed) and self._key == other._key


def reused(key: Callable[[Any], object]) -> Callable[[Callable[[A], R]], Callable[[A], R]]:
    """As lru_cache, for a function whose argument has no hash."""

    def decorate(work: Callable[[A], R]) -> Callable[[A], R]:
        kept = lru_cache(_MOST_KEPT)(lambda keyed: work(keyed.argument))
        return wraps(work)(lambda argument: kept(_Keyed(argument, key(argument))))

    return decorate


def content(tables: object) -> object:
    """A key that, unlike ==, tells 1 from 1.0 and true, and that a later change to the tables does not touch."""
    try:
        return pickle.dumps(tables)
    except Exception:  # a test can give any object as a value
        return object()
