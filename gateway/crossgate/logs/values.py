"""The fields, numbers and times of a message in a log. Nothing here raises, whatever the text."""

import re
from datetime import UTC, datetime
from decimal import Decimal
from functools import lru_cache

from crossgate.fix import formats, framing, tags, validation
from crossgate.fix.dictionary.built_in import dictionary
from crossgate.fix.dictionary.versions import FIXT11
from crossgate_engine.reference.ticks import number

Fields = dict[int, str]
PLACES = 12
UNIT = 10**PLACES  # quantities and prices are whole numbers of this fraction
SECOND_NS = 10**9
_LATEST_NS = 250_000_000_000 * SECOND_NS  # short of the year 10000
_PAIR = re.compile(r"(?:^|(?<=\x01))([0-9]{1,9})=([^\x01]*)")
_TAGS = re.compile(r"(?:[0-9]{1,9} )+")
_SECOND = re.compile(r"[0-9]{8}-[0-9]{2}:[0-9]{2}:[0-9]{2}")
_CLOCK = re.compile(r"([0-9][0-9]:[0-9][0-9]:[0-9][0-9])[.,]([0-9]{3,9})")


def pairs_of(text: str) -> validation.Pairs:
    """A message's fields in order, without any piece that is not one."""
    pairs = validation.split(text, dictionary(FIXT11))
    return [(int(tag), value) for tag, value in _PAIR.findall(text)] if pairs is None else pairs


def fields_of(text: str) -> Fields:
    """Of a tag that is repeated, the last value."""
    parts = text.replace("\x01", "=").split("=")
    shape = _tags(" ".join(parts[::2]))
    if len(shape) == text.count("\x01") == text.count("="):  # no value holds either, and this is ten times as fast
        return dict(zip(shape, parts[1::2]))  # noqa: B905
    return dict(pairs_of(text))


@lru_cache(1024)
def _tags(names: str) -> tuple[int, ...]:
    return tuple(map(int, names.split())) if _TAGS.fullmatch(names) else ()


@lru_cache(50_000)
def amount(text: str | None) -> int | None:
    """A quantity or a price, in UNITs."""
    value = None if text is None else number(text.strip())
    return None if value is None else round(value * UNIT)


def decimal(units: int) -> str:
    whole, part = divmod(abs(units), UNIT)
    return f"{'-' * (units < 0)}{whole}.{part:0{PLACES}d}".rstrip("0").removesuffix(".")


def precision(text: str) -> int:
    """One of its last decimal place, in UNITs."""
    return int(10 ** max(PLACES - len(text.partition(".")[2]), 0))


def json_number(units: int) -> int | float:
    return float(Decimal(decimal(units))) if units % UNIT else units // UNIT


def whole(text: str | None) -> int | None:
    return int(text) if text and len(text) < 19 and text.isdecimal() else None


def instant(text: str | None) -> int | None:
    """Of a UTCTimestamp."""
    second_ns, part_ns = (_second_ns(text[:17]), _part_ns(text[18:27])) if text else (None, None)
    return None if second_ns is None or part_ns is None else second_ns + part_ns


@lru_cache(4096)
def _second_ns(text: str) -> int | None:
    return formats.timestamp_ns(text) if _SECOND.fullmatch(text) else None


@lru_cache(4096)
def _part_ns(decimals: str) -> int | None:
    return whole(decimals.ljust(9, "0"))


def sent_ns(fields: Fields) -> int:
    return instant(fields.get(tags.SendingTime)) or 0


def happened_ns(fields: Fields) -> int:
    """When the venue says that it acted."""
    return instant(fields.get(tags.TransactTime)) or sent_ns(fields)


def logged_ns(prefix: str) -> int | None:
    """The time of day that a logger put before a message, if it has milliseconds."""
    if not (clock := _CLOCK.search(prefix)):
        return None
    return (_second_ns("19700101-" + clock[1]) or 0) + (_part_ns(clock[2]) or 0)


def readable(text: str) -> str:
    """Text from a log, for a person: with no password, and nothing that a terminal would act on."""
    return formats.printable(formats.from_wire(framing.hide_passwords(text)))


def time_text(time_ns: int) -> str:
    if not 0 < time_ns < _LATEST_NS:
        return ""
    return f"{datetime.fromtimestamp(time_ns // SECOND_NS, UTC):%Y-%m-%dT%H:%M:%S}.{time_ns // 10**6 % 1000:03d}Z"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
