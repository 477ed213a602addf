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
_TIMESTAMP = re.compile(r"[0-9]{8}-[0-9]{2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]*)?")
_CLOCK = re.compile(r"([0-9]{2}):([0-9]{2}):([0-9]{2})[.,]([0-9]{3,9})")


def pairs_of(text: str) -> validation.Pairs:
    """A message's fields in order, without any piece that is not one."""
    pairs = validation.split(text, dictionary(FIXT11))
    return [(int(tag), value) for tag, value in _PAIR.findall(text)] if pairs is None else pairs


def fields_of(text: str) -> Fields:
    """Of a tag that is repeated, the last value."""
    parts = text.replace("\x01", "=").split("=")
    if len(parts) == 2 * text.count("\x01") + 1:  # no value holds either, and this is ten times as fast
        try:
            return dict(zip(map(int, parts[:-1:2]), parts[1::2]))  # noqa: B905
        except ValueError:
            pass
    return dict(pairs_of(text))


@lru_cache(50_000)
def amount(text: str | None) -> int | None:
    """A quantity or a price, in UNITs."""
    value = None if text is None else number(text.strip())
    return None if value is None else round(value * UNIT)


def decimal(units: int) -> str:
    whole, part = divmod(abs(units), UNIT)
    return f"{'-' * (units < 0)}{whole}.{part:0{PLACES}d}".rstrip("0").removesuffix(".")


def json_number(units: int) -> int | float:
    return float(Decimal(decimal(units))) if units % UNIT else units // UNIT


def whole(text: str | None) -> int | None:
    return int(text) if text and len(text) < 19 and text.isdecimal() else None


@lru_cache(256)
def instant(text: str | None) -> int | None:
    """Of a UTCTimestamp."""
    return formats.timestamp_ns(text) if text and _TIMESTAMP.fullmatch(text) else None


def sent_ns(fields: Fields) -> int:
    return instant(fields.get(tags.SendingTime)) or 0


def happened_ns(fields: Fields) -> int:
    """When the venue says that it acted."""
    return instant(fields.get(tags.TransactTime)) or sent_ns(fields)


def logged_ns(prefix: str) -> int | None:
    """The time of day that a logger put before a message, if it has milliseconds."""
    if not (clock := _CLOCK.search(prefix)):
        return None
    hours, minutes, seconds, part = clock.groups()
    return (int(hours) * 3600 + int(minutes) * 60 + int(seconds)) * SECOND_NS + int(part.ljust(9, "0"))


def readable(text: str) -> str:
    """Text from a log, for a person: with no password, and nothing that a terminal would act on."""
    return formats.printable(formats.from_wire(framing.hide_passwords(text)))


def time_text(time_ns: int) -> str:
    if not 0 < time_ns < _LATEST_NS:
        return ""
    return f"{datetime.fromtimestamp(time_ns // SECOND_NS, UTC):%Y-%m-%dT%H:%M:%S}.{time_ns // 10**6 % 1000:03d}Z"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
