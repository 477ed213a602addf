"""The kinds of value in a config file, taken as people really write them."""

import re
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Any, TypeVar
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, field_validator

from crossgate_engine.reference.calendar import EARLIEST_NS, LATEST_NS, MONTH_CODES, DateRule

T = TypeVar("T")
MOST_EXPONENT = 60
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TIME = "([01]?[0-9]|2[0-3]):([0-5][0-9])"
_SPAN = re.compile(rf"{_TIME} ?[-\u2013] ?{_TIME}")


class Section(BaseModel):
    """A table of the configuration, which takes no unknown key and never changes."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True)

    @field_validator("*")
    @classmethod
    def _can_be_written_out(cls, value: Any) -> Any:
        for each in value.values() if isinstance(value, dict) else [value]:
            modest(each)
        return value


def modest(value: T) -> T:
    """A number such as 0e-999999999 is within any range, and would take a gigabyte to write out."""
    if isinstance(value, Decimal) and value.is_finite() and abs(int(value.as_tuple().exponent)) > MOST_EXPONENT:
        raise ValueError(f"must have {MOST_EXPONENT} decimals at most, and no exponent above that")
    return value


def word(value: Any) -> Any:
    """A choice in any letter case, with or without quotes around a number."""
    is_word = isinstance(value, str | int) and not isinstance(value, bool)
    return re.sub(r"[\s_]+", "-", str(value).strip().lower()) if is_word else value


def words(value: Any) -> Any:
    """A list of choices, which a flag gives with commas."""
    if isinstance(value, str):
        value = re.findall(r"[^\s,;]+", value)
    if not isinstance(value, list):
        raise ValueError('must be a list of names, as in ["CME", "EUREX"]')
    return list(map(word, value))


def upper(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _comp_id(value: str) -> str:
    if not re.fullmatch(r"[!-~](?:[ -~]{0,126}[!-~])?", value):
        raise ValueError("must be 1 to 128 printable ASCII characters, with no space at either end")
    return value


def _one_line(value: str) -> str:
    if re.search(r"[\x00-\x1f]", value):
        raise ValueError("must be one line, with no control characters")
    return value


def _month_codes(value: str) -> str:
    codes = MONTH_CODES if value == "ALL" else re.sub(r"[ ,]", "", value)
    if not codes or set(codes) - set(MONTH_CODES):
        raise ValueError(f'must be "all" or month codes from {MONTH_CODES}')
    return codes


@lru_cache(256)
def time_span(value: str) -> tuple[time, time]:
    match = _SPAN.fullmatch(value.strip())
    if not match:
        raise ValueError('must be two times of day from 00:00 to 23:59, as in "03:30-13:00"')
    return time(int(match[1]), int(match[2])), time(int(match[3]), int(match[4]))


def _time_span(value: str) -> str:
    time_span(value)
    return value


@lru_cache(256)
def time_of_day(value: str) -> time:
    match = re.fullmatch(f"{_TIME}(?::00)?", value.strip())
    if not match:
        raise ValueError('must be a time of day from 00:00 to 23:59, as in "19:30"')
    return time(int(match[1]), int(match[2]))


def _time_of_day(value: Any) -> str:
    return f"{time_of_day(str(value)):%H:%M}"


def _date_rule(value: str) -> str:
    if DateRule.parse(value) is None:
        raise ValueError('must read like "2 business days before 3rd Wednesday" or "last business day of prior month"')
    return value


def _time_zone(value: str) -> str:
    try:
        ZoneInfo(value)
    except (KeyError, ValueError, OSError):
        value = next((zone for zone in available_timezones() if word(zone) == word(value)), "")
    if not value:
        raise ValueError('must be a time zone such as "America/New_York"')
    return value


def _written_date(value: Any) -> Any:
    if not re.match(r"\d{4}-", str(value)):
        raise ValueError("must be a date such as 2027-01-04")
    return value


def _joined(value: Any) -> Any:
    return "".join(map(str, value)) if isinstance(value, list) else value


def instant_ns(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1) * 1000


def _written_time(value: Any) -> Any:
    if not isinstance(value, datetime) and not re.match(r"\d{4}-", str(value)):
        raise ValueError("must be a time such as 2027-01-04T15:00:00Z")
    return value


def _market_time(value: datetime) -> datetime:
    if value.tzinfo is None:
        raise ValueError("needs a time zone, as in 2027-01-04T15:00:00Z")
    if not EARLIEST_NS <= instant_ns(value) < LATEST_NS:
        raise ValueError("must be between February 2000 and the end of 2089")
    return value


Word = BeforeValidator(word)
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Port = Annotated[Whole, Field(ge=0, le=65535)]
Seconds = Annotated[Decimal, Field(ge=0, le=86_400, decimal_places=9)]
Step = Annotated[Decimal, Field(gt=0, le=10**6, decimal_places=10)]
Price = Annotated[Decimal, Field(ge=-(10**9), le=10**9, decimal_places=10)]
Upper = Annotated[str, BeforeValidator(upper)]
Group = Annotated[str, AfterValidator(lambda value: " ".join(re.split(r"[\s_-]+", value.strip().lower())))]
Line = Annotated[str, AfterValidator(_one_line)]
CompId = Annotated[str, AfterValidator(_comp_id)]
Day = Annotated[date, BeforeValidator(_written_date)]
MonthCodes = Annotated[Upper, BeforeValidator(_joined), AfterValidator(_month_codes)]
TimeSpan = Annotated[str, AfterValidator(_time_span)]
TimeOfDay = Annotated[str, BeforeValidator(_time_of_day)]
DateRuleText = Annotated[str, AfterValidator(_date_rule)]
TimeZone = Annotated[str, AfterValidator(_time_zone)]
MarketTime = Annotated[datetime, BeforeValidator(_written_time), AfterValidator(_market_time)]
