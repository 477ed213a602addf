"""Many records of one dataclass as JSON values: a column for each field, under its stored name.

Columns load several times as fast as rows.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import repeat
from operator import attrgetter
from typing import Any

from .stored import Record, UnreadableRecord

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


def dump(record: Record, values: Sequence[Any], converters: Converters) -> dict[str, Any]:
    """`converters`, here and in `load`, are by stored name."""
    columns = {}
    for name, attribute in record.attributes.items():
        column = map(attrgetter(attribute), values)
        columns[name] = pack(list(map(converters[name], column) if name in converters else column))
    return {"count": len(values), "columns": columns}


def load(record: Record, table: dict[str, Any], converters: Converters, **apart: Iterable[Any]) -> list[Any]:
    count, stored = table["count"], table["columns"]
    check_names(record, stored)
    columns = apart | {
        record.attributes[name]: unpack(column, count, converters.get(name)) for name, column in stored.items()
    }
    return list(map(record.kind, *(columns.get(name, repeat(each, count)) for name, each in record.defaults.items())))


def check_names(record: Record, names: Collection[str]) -> None:
    if unknown := sorted(set(names) - record.attributes.keys()):
        raise UnreadableRecord(f"a stored {record.name} has the unknown column {unknown[0]}")
    if missing := sorted(record.attributes.keys() - record.added - set(names)):
        raise UnreadableRecord(f"a stored {record.name} lacks the column {missing[0]}")
