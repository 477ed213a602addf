"""Many records of one dataclass as JSON values: a column for each field, by name.

Columns load several times as fast as rows, and a field that a later release adds takes its default.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import MISSING, fields
from itertools import repeat
from operator import attrgetter
from typing import Any, TypeVar

T = TypeVar("T")
Converters = dict[str, Callable[[Any], Any]]


def pack(values: list[Any]) -> dict[str, Any]:
    """Values that repeat are written once."""
    try:
        distinct = list(dict.fromkeys(values))
    except TypeError:
        return {"each": values}
    if len(distinct) == 1:
        return {"all": distinct[0]}
    if len(distinct) * 2 > len(values):
        return {"each": values}
    places = {value: place for place, value in enumerate(distinct)}
    return {"of": distinct, "each": list(map(places.__getitem__, values))}


def unpack(column: dict[str, Any], count: int, convert: Callable[[Any], Any] | None = None) -> Iterable[Any]:
    if "all" in column:
        return repeat(convert(column["all"]) if convert else column["all"], count)
    values = column.get("of", column["each"])
    values = list(map(convert, values)) if convert else values
    return map(values.__getitem__, column["each"]) if "of" in column else values


def dump(
    kind: type[Any], records: Sequence[Any], converters: Converters, without: Sequence[str] = ()
) -> dict[str, Any]:
    columns = {}
    for name in (field.name for field in fields(kind) if field.name not in without):
        values = map(attrgetter(name), records)
        columns[name] = pack(list(map(converters[name], values) if name in converters else values))
    return {"count": len(records), "columns": columns}


def load(kind: type[T], table: dict[str, Any], converters: Converters, **given: Iterable[Any]) -> list[T]:
    count, columns = table["count"], []
    for field in fields(kind):  # type: ignore[arg-type]
        if field.name in given:
            columns.append(given[field.name])
        elif field.name in table["columns"] or field.default is MISSING:
            columns.append(unpack(table["columns"][field.name], count, converters.get(field.name)))
        else:
            columns.append(repeat(field.default, count))
    return list(map(kind, *columns))
