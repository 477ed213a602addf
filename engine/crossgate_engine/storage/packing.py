"""A column of values as JSON, in whichever form is quickest to write and to read back.

{"all": v}                 one value for every row
{"from": n}                n, n + 1 and so on
{"each": [v, ...]}         a value for each row
{"of": [v, ...], "each"}   for each row, the place of its value among these

Whole numbers in "each" are not a list but a text: a letter that is their type to `struct`, and then their bytes,
little-endian, in base 64. Format 1 has only lists.
"""

import struct
from binascii import a2b_base64, b2a_base64
from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from typing import Any

Column = dict[str, Any]


def pack(values: list[Any], convert: Callable[[Any], Any] | None = None) -> Column:
    # Most columns hold one value, which `count` finds far sooner than a dict does. Rows must not come to share a list.
    if values and values.count(values[0]) == len(values) and not isinstance(values[0], list | dict):
        return {"all": convert(values[0]) if convert else values[0]}
    values = list(map(convert, values)) if convert else values
    if _counts_up(values):
        return {"from": values[0]}
    try:
        distinct = dict.fromkeys(values)
    except TypeError:
        return {"each": values}
    if 0 < len(distinct) * 2 <= len(values):
        places = {value: place for place, value in enumerate(distinct)}
        return {
            "of": [*distinct],
            "each": _text("B" if len(places) <= 256 else "I", [*map(places.__getitem__, values)]),
        }
    try:
        return {"each": _text("q", values) if set(map(type, values)) == {int} else values}
    except struct.error:  # over 64 bits
        return {"each": values}


def unpack(column: Column, count: int, convert: Callable[[Any], Any] | None = None) -> Iterable[Any]:
    if "all" in column:
        return repeat(convert(column["all"]) if convert else column["all"], count)
    if "from" in column:
        numbers = range(column["from"], column["from"] + count)
        return map(convert, numbers) if convert else numbers
    each = _numbers(column["each"], count) if isinstance(column["each"], str) else column["each"]
    values: Sequence[Any] = column.get("of") or each
    values = list(map(convert, values)) if convert else values
    return map(values.__getitem__, each) if "of" in column else values


def _counts_up(values: list[Any]) -> bool:
    if len(values) < 2 or type(first := values[0]) is not int or values[-1] != first + len(values) - 1:
        return False
    return values == list(range(first, first + len(values)))


def _text(kind: str, numbers: list[int]) -> str:
    return kind + b2a_base64(struct.pack(f"<{len(numbers)}{kind}", *numbers), newline=False).decode()


def _numbers(text: str, count: int) -> Sequence[int]:
    return struct.unpack(f"<{count}{text[0]}", a2b_base64(text[1:]))
