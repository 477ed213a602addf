"""Many records of one dataclass as JSON values: a column for each field, under its stored name.

Columns load several times as fast as rows. A long table is in parts, each a table of its own, so that a part's
records stay in the processor's cache while it goes through their columns.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import chain, islice
from typing import Any

from . import loops
from .packing import pack, unpack
from .stored import NEW_ORDER, ORDER, TRADE, Record, UnreadableRecord

Converters = dict[str, Callable[[Any], Any]]
Table = dict[str, Any]
PART_ROWS = 1024
_NUMEROUS = NEW_ORDER, ORDER, TRADE


def dump(record: Record, values: Collection[Any], converters: Converters, **readers: Callable[[Any], Any]) -> Table:
    """`converters`, here and in `load`, are by stored name. So are `readers`, which are given the whole record."""
    if len(values) > PART_ROWS:
        rows = iter(values)
        parts = (list(islice(rows, PART_ROWS)) for _ in range(0, len(values), PART_ROWS))
        return {"count": len(values), "parts": [dump(record, part, converters, **readers) for part in parts]}
    columns = {}
    for name, attribute in record.attributes.items():
        column = list(map(readers[name], values)) if name in readers else loops.reader(attribute)(values)
        columns[name] = pack(column, converters.get(name))
    return {"count": len(values), "columns": columns}


def load(record: Record, table: Table, converters: Converters, **apart: Iterable[Any]) -> list[Any]:
    return list(stream(record, table, converters, **apart))


def stream(record: Record, table: Table, converters: Converters, **apart: Iterable[Any]) -> Iterator[Any]:
    """Makes each record as it is asked for, so that it is still in the cache for whoever asked."""
    build = loops.quickly if record in _NUMEROUS else loops.plainly
    rest = {name: iter(values) for name, values in apart.items()}

    def records_in(part: Table) -> Iterator[Any]:
        count, stored = part["count"], part["columns"]
        check_names(record, stored)
        same = dict(record.defaults)
        varying: dict[str, Iterable[Any]] = {name: islice(values, count) for name, values in rest.items()}
        for name, column in stored.items():
            values = unpack(column, count, converters.get(name))
            if "all" in column:
                same[record.attributes[name]] = next(iter(values))
            else:
                varying[record.attributes[name]] = values
        return build(record.kind, count, {name: same[name] for name in same if name not in varying}, varying)

    return chain.from_iterable(map(records_in, _parts(table)))


def column(table: Table, name: str) -> Iterator[Any]:
    return chain.from_iterable(unpack(part["columns"][name], part["count"]) for part in _parts(table))


def has_column(table: Table, name: str) -> bool:
    return name in _parts(table)[0]["columns"]


def _parts(table: Table) -> list[Table]:
    return table.get("parts") or [table]


def check_names(record: Record, names: Collection[str]) -> None:
    if unknown := sorted(set(names) - record.attributes.keys()):
        raise UnreadableRecord(f"a stored {record.name} has the unknown column {unknown[0]}")
    if missing := sorted(record.attributes.keys() - record.added - set(names)):
        raise UnreadableRecord(f"a stored {record.name} lacks the column {missing[0]}")
