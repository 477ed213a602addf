"""A dictionary that keeps what is recent in memory and the rest on disk, so that a log of any length can be read.

What is put away costs 8 bytes of memory: 5 of its key's hash and 3 that number the block that holds it. SQLite does
the same job, but takes a fifth of an audit's time to do it.
"""

import pickle
import tempfile
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import islice
from typing import IO, Any, TypeVar

V = TypeVar("V")
RECENT = 20_000  # entries that `tidy` leaves in memory; an order takes 3 kB
_BLOCK = 16  # entries
_BUCKETS, _HASH_BYTES, _ENTRY_BYTES = 1 << 15, 5, 8


class Shelf(dict[str, V | None]):
    """`shelf[key]` is None for a key that it lacks. A key that is ever deleted is read so before it is set.

    A value may be changed in place until the next `tidy`. Of the dictionary's own methods, none looks on disk.
    """

    def __init__(self, has_small_values: bool = False) -> None:
        self._recent = RECENT * (4 if has_small_values else 1)
        self._file: IO[bytes] | None = None
        self._ends = array("Q", [0])  # of the blocks in the file
        self._index = defaultdict[int, bytearray](bytearray)
        self.find: Callable[[str], V | None] = self.get  # as `shelf[key]`, but quicker to miss until any is put away
        self._block = lru_cache(64)(self._read_block)

    def __missing__(self, key: str) -> V | None:
        if not self._file:
            return None
        code = hash(key)
        bucket, mark = self._index[code % _BUCKETS], (code >> 24).to_bytes(_HASH_BYTES, signed=True)
        at = bucket.rfind(mark)
        while at >= 0:
            number = int.from_bytes(bucket[at + _HASH_BYTES : at + _ENTRY_BYTES])
            block = {} if at % _ENTRY_BYTES else self._block(number)
            if key in block:
                del bucket[at : at + _ENTRY_BYTES]
                value: V = self.setdefault(key, block[key])  # type: ignore[assignment]
                return value
            at = bucket.rfind(mark, 0, at + _HASH_BYTES - 1)
        return None

    def tidy(self) -> None:
        """Puts away the entries that have been in memory longest."""
        if len(self) < self._recent + RECENT // 4:
            return
        file = self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
        file.seek(self._ends[-1])
        self.find = self.__getitem__
        keys, index, pop = list(islice(self, len(self) - self._recent)), self._index, self.pop
        for start in range(0, len(keys), _BLOCK):
            block = {key: pop(key) for key in keys[start : start + _BLOCK]}
            number = (len(self._ends) - 1).to_bytes(_ENTRY_BYTES - _HASH_BYTES)
            self._ends.append(self._ends[-1] + file.write(pickle.dumps(block)))
            for code in map(hash, block):
                index[code % _BUCKETS] += (code >> 24).to_bytes(_HASH_BYTES, signed=True) + number

    def everything(self) -> Iterator[tuple[str, V]]:
        """In about the order in which they were set. The shelf is not to be changed meanwhile."""
        for number in range(len(self._ends) - 1):
            place = number.to_bytes(_ENTRY_BYTES - _HASH_BYTES)
            for key, value in self._block(number).items():
                if (hash(key) >> 24).to_bytes(_HASH_BYTES, signed=True) + place in self._index[hash(key) % _BUCKETS]:
                    yield key, value
        yield from ((key, value) for key, value in self.items() if value is not None)

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _read_block(self, number: int) -> dict[str, Any]:
        assert self._file
        self._file.seek(self._ends[number])
        block: dict[str, Any] = pickle.loads(self._file.read(self._ends[number + 1] - self._ends[number]))
        return block
