"""Fields as a test writes them, by name and with Python's values, and as FIX does."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from crossgate.fix import formats
from crossgate.fix.decoding import tags_by_name
from crossgate.fix.dictionary.built_in import dictionary
from crossgate.fix.dictionary.model import Dictionary, Field
from crossgate.fix.dictionary.versions import FIX42, FIX44, FIXT11, VERSION_NAMES, VERSIONS

Key = int | str  # a tag, or a field's name
Fields = Mapping[Any, Any]  # by Key; a group is a list of Fields

# The likeliest first, since each takes time to load.
_VERSIONS = tuple(dict.fromkeys((FIX42, FIX44, FIXT11, *VERSIONS)))
_WHOLE = ("int", "dayofmonth", "seqnum", "length", "numingroup", "tagnum")
_DECIMAL = ("amt", "float", "percentage", "price", "priceoffset", "qty")
_DATES = ("localmktdate", "utcdate", "utcdateonly")
_LABEL = re.compile(r"[a-z][a-z_]{2,}")  # no coded value of FIX looks like this


def known(version: str) -> Dictionary:
    if version not in _VERSIONS:
        raise ValueError(f"The version must be one of {', '.join(VERSION_NAMES)}, not {version!r}.")
    return dictionary(version)


def _dictionaries(own: Dictionary) -> Iterator[Dictionary]:
    """Any version's name will do, so that one test serves both LastShares and LastQty."""
    yield own
    yield from map(dictionary, _VERSIONS)


def find_tag(key: Key, own: Dictionary) -> int | None:
    if isinstance(key, int) or key.isdecimal():
        return int(key)
    for each in _dictionaries(own):
        if key in (tags := tags_by_name(each)):
            return tags[key]
    return None


def tag_of(key: Key, own: Dictionary) -> int:
    if (tag := find_tag(key, own)) is None:
        raise ValueError(f"FIX has no field named {key!r}{_hint(str(key), tags_by_name(own))}")
    return tag


def type_of(name: str, own: Dictionary) -> str:
    if len(name) <= 2 or name in own.message_names or re.fullmatch(r"U[A-Z0-9]+", name):  # U starts a private type
        return name
    for each in _dictionaries(own):
        for msg_type, its_name in each.message_names.items():
            if its_name == name:
                return msg_type
    raise ValueError(f"FIX has no message named {name!r}{_hint(name, own.message_names.values())}")


def _hint(name: str, names: Iterable[str]) -> str:
    by_case = {each.lower(): each for each in names}
    near = difflib.get_close_matches(name.lower().replace("_", ""), by_case, 1)
    return f"; did you mean {by_case[near[0]]}?" if near else "."


def by_tag(fields: Fields, own: Dictionary) -> dict[int, Any]:
    return {key if isinstance(key, int) else tag_of(key, own): value for key, value in fields.items()}


def to_text(value: object, field: Field | None) -> str:
    """A value as FIX writes it. A label stands for its code."""
    match value:
        case str():
            return _code(value, field) if field and field.labels and value not in field.labels else str(value)
        case bool():
            return "Y" if value else "N"
        case float() | Decimal():
            return f"{Decimal(str(value)):f}"
        case datetime():
            if value.tzinfo is None:
                raise ValueError(f"{field or 'A time'} needs a time zone.")
            return f"{value.astimezone(UTC):%Y%m%d-%H:%M:%S.%f}"[:-3]
        case date():
            return f"{value:%Y%m%d}"
        case bytes():
            return formats.from_wire(value.decode("latin-1"))
    return str(value)


def _code(label: str, field: Field) -> str:
    codes = {_plain(its_label): code for code, its_label in field.labels.items()}
    if _plain(label) not in codes and _LABEL.fullmatch(label):
        raise ValueError(f"{field} has no value named {label!r}; it has {', '.join(field.labels.values())}.")
    return codes.get(_plain(label), label)


@lru_cache(1024)
def _plain(label: str) -> str:
    return re.sub(r"[-_ ]", "", label).lower().replace("cancelled", "canceled")


def from_text(text: str, field: Field | None) -> Any:
    """The value that a field's type calls for. Text that does not fit the type stays text."""
    if field is None or not re.fullmatch(field.format[0], text):
        return text
    if field.type in _WHOLE:
        return int(text)
    if field.type in _DECIMAL:
        return Decimal(text)
    if field.type == "boolean":
        return text == "Y"
    if field.type in _DATES:
        return formats.local_date(text) or text
    if field.type == "utctimestamp" and (time_ns := formats.timestamp_ns(text)) is not None:
        return moment(time_ns)
    return text


def moment(time_ns: int) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=time_ns // 1000)
