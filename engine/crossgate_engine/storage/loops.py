"""The loops over a table's records, written out for the interpreter. A snapshot and a restart spend their time here.

Python gets or sets an attribute that is named in the code twice as fast as by `attrgetter` or a call of the class.
Only the names of a class's own fields become code.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache
from itertools import repeat
from typing import Any


@cache
def reader(attribute: str) -> Callable[[Iterable[Any]], list[Any]]:
    read: Callable[[Iterable[Any]], list[Any]] = eval(f"lambda records: [each.{attribute} for each in records]")
    return read


def plainly(kind: type[Any], count: int, same: dict[str, Any], varying: dict[str, Iterable[Any]]) -> Iterator[Any]:
    """Records, each of whose fields has one value in `same` or one for each record in `varying`."""
    for _, *values in zip(range(count), *varying.values(), strict=True):
        yield kind(**same, **dict(zip(varying, values, strict=True)))


def quickly(kind: type[Any], count: int, same: dict[str, Any], varying: dict[str, Iterable[Any]]) -> Iterator[Any]:
    """As `plainly`, for a dataclass that is not frozen, and does nothing but keep its fields."""
    rows = zip(map(object.__new__, repeat(kind, count)), *varying.values(), strict=True)
    return _loop(tuple(same), tuple(varying))(rows, *same.values())


@lru_cache(256)
def _loop(same: tuple[str, ...], varying: tuple[str, ...]) -> Callable[..., Iterator[Any]]:
    source = f"""
def loop(_rows, {", ".join(same)}):
    for _made, {", ".join(varying)} in _rows:
        {"; ".join(f"_made.{name} = {name}" for name in same + varying)}
        yield _made
"""
    names: dict[str, Callable[..., Iterator[Any]]] = {}
    exec(compile(source, "<records>", "exec"), names)
    return names["loop"]
