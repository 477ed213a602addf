"""A dictionary that keeps what is recent in memory and the rest on disk, so that any log fits in the same memory."""

import pickle
import sqlite3
from collections.abc import Iterator
from itertools import chain
from typing import Generic, TypeVar

V = TypeVar("V")
RECENT = 20_000  # entries in each of the two generations
_MARKS = 1 << 27


class Shelf(Generic[V]):
    """A value that is got may be changed in place, until RECENT others have been put. None is no value."""

    def __init__(self) -> None:
        self._recent: dict[str, V] = {}
        self._older: dict[str, V] = {}
        self._disk: sqlite3.Connection | None = None
        self._marks = bytearray()  # a bit for each hash of a key on disk, so that a new key is seldom looked for there

    def get(self, key: str) -> V | None:
        value = self._recent.get(key)
        if value is None and (value := self._take_older(key)) is not None:
            self.put(key, value)
        return value

    def pop(self, key: str) -> V | None:
        value = self._recent.pop(key, None)
        return self._take_older(key) if value is None else value

    def put(self, key: str, value: V) -> None:
        """A key that may have a value must be got first."""
        self._recent[key] = value
        if len(self._recent) >= RECENT:
            self._write(self._older)
            self._older, self._recent = self._recent, {}

    def items(self) -> Iterator[tuple[str, V]]:
        """In about the order in which they were last used."""
        rows = self._disk.execute("select key, value from shelf order by rowid") if self._disk else ()
        return chain(((key, pickle.loads(value)) for key, value in rows), self._older.items(), self._recent.items())

    def close(self) -> None:
        if self._disk:
            self._disk.close()

    def _take_older(self, key: str) -> V | None:
        value = self._older.pop(key, None)
        if value is not None or not self._disk:
            return value
        mark = hash(key) % _MARKS
        if self._marks[mark >> 3] >> (mark & 7) & 1:
            for (stored,) in self._disk.execute("select value from shelf where key = ?", (key,)).fetchall():
                self._disk.execute("delete from shelf where key = ?", (key,))
                value = pickle.loads(stored)
        return value

    def _write(self, entries: dict[str, V]) -> None:
        if not entries:
            return
        if not self._disk:
            # With no name it is a temporary file, which goes when the process does.
            self._disk, self._marks = sqlite3.connect(""), bytearray(_MARKS // 8)
            self._disk.executescript("pragma journal_mode = off; create table shelf (key text primary key, value blob)")
        marks = self._marks
        for key in entries:
            mark = hash(key) % _MARKS
            marks[mark >> 3] |= 1 << (mark & 7)
        rows = zip(entries, map(pickle.dumps, entries.values()), strict=True)
        self._disk.executemany("replace into shelf values (?, ?)", rows)
