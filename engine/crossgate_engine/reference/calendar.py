"""Business days, contract months and the rules that date a contract."""

from __future__ import annotations

import re
from collections.abc import Container
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache

SECOND_NS = 1_000_000_000
DAY_NS = 86_400 * SECOND_NS
MONTH_CODES = "FGHJKMNQUVXZ"
# A symbol has two digits for its year, so every listed month must fall in one century.
EARLIEST_NS = int(datetime(2000, 2, 1, tzinfo=UTC).timestamp()) * SECOND_NS
LATEST_NS = int(datetime(2090, 1, 1, tzinfo=UTC).timestamp()) * SECOND_NS
_DAY = timedelta(days=1)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MOST_IN_A_MONTH = {"day": 31, "business day": 23}

# A contract month, counted from January of year 0, so that months add and compare.
Month = int


def month_of(day: date) -> Month:
    return day.year * 12 + day.month - 1


def month_name(month: Month) -> str:
    """As in a symbol: H27."""
    return f"{MONTH_CODES[month % 12]}{month // 12 % 100:02d}"


def first_day(month: Month) -> date:
    return date(month // 12, month % 12 + 1, 1)


def _to_milliseconds(ns: int, up: bool) -> int:
    """Never to the nearest, which could reach a limit that was missed. What is over a limit must go `up`."""
    return ns + -ns % 1_000_000 if up else ns - ns % 1_000_000


def seconds_text(duration_ns: int, up: bool = False) -> str:
    """A duration in a sentence."""
    return limit_text(_to_milliseconds(duration_ns, up))


def limit_text(duration_ns: int) -> str:
    """A duration that a rule sets, just as it was configured."""
    whole, part = divmod(duration_ns, SECOND_NS)
    return f"{whole}.{part:09d}".rstrip("0").removesuffix(".") + " s"


def moment_text(time_ns: int, up: bool = False) -> str:
    """An instant in a sentence. A field has `time_text`."""
    return time_text(_to_milliseconds(time_ns, up))


def time_text(time_ns: int) -> str:
    """ISO 8601 in UTC, with the decimals that the instant needs."""
    whole, part = divmod(time_ns, SECOND_NS)
    decimals = f".{part:09d}".removesuffix("000").removesuffix("000").removesuffix(".000")
    return f"{datetime.fromtimestamp(whole, UTC):%Y-%m-%dT%H:%M:%S}{decimals}Z"


@dataclass(frozen=True, eq=False)
class Calendar:
    """A time zone and holidays."""

    zone: tzinfo
    holidays: Container[date]

    def is_business_day(self, day: date) -> bool:
        return day.weekday() < 5 and day not in self.holidays

    def shift(self, day: date, business_days: int) -> date:
        step = _DAY if business_days > 0 else -_DAY
        for _ in range(abs(business_days)):
            day += step
            while not self.is_business_day(day):
                day += step
        return day

    def on_or_before(self, day: date) -> date:
        return day if self.is_business_day(day) else self.shift(day, -1)

    def is_a_full_week(self, day: date) -> bool:
        """Whether its Monday to Friday are all business days."""
        return all(self.is_business_day(day + (each - day.weekday()) * _DAY) for each in range(5))

    def date_at(self, time_ns: int) -> date:
        return datetime.fromtimestamp(time_ns // SECOND_NS, self.zone).date()

    def instant_ns(self, day: date, local: time) -> int:
        """A time that a clock change skips is the moment of the change, so that times of day keep their order."""
        wanted = datetime.combine(day, local, self.zone)
        # In one zone, datetimes compare as the wall clock reads.
        while datetime.fromtimestamp(seconds := wanted.timestamp(), self.zone) != wanted:
            wanted += timedelta(minutes=1)
        return int(seconds) * SECOND_NS


_WEEKDAY = "|".join(_WEEKDAYS)
_DATE_RULE = re.compile(
    rf"(?:(?P<weekday>{_WEEKDAY}) on or before )?"
    r"(?:(?P<shift>\d{1,2}) business days? (?P<direction>before|after) )?(?:the )?"
    r"(?:(?P<expiry>last trading day)"
    rf"|(?=\d|last)(?:(?P<nth>[1-9]\d?)(?:st|nd|rd|th) )?(?P<last>last )?"
    rf"(?P<unit>business day|day|{_WEEKDAY})"
    r"(?: of (?:the )?(?:(?P<prior>prior month)|(?P<back>[1-9])(?:st|nd|rd|th) month before))?)"
    r"(?:, (?P<clause>or next business day|or previous business day|or a week earlier if its week has a holiday"
    r"|not the eve of christmas or new year))?"
)


@dataclass(frozen=True, slots=True)
class DateRule:
    """A contract's date in a contract specification's words: "2 business days before 3rd Wednesday"."""

    text: str
    shift: int
    nth: int  # negative from the month's end
    unit: str  # empty when the rule counts from the last trading day
    months_back: int
    clause: str  # what is done about holidays
    weekday: str  # if the day moves back to one

    @staticmethod
    @lru_cache(256)
    def parse(text: str) -> DateRule | None:
        match = _DATE_RULE.fullmatch(" ".join(text.lower().split()))
        if match is None:
            return None
        shift = int(match["shift"] or 0) * (1 if match["direction"] == "after" else -1)
        nth = int(match["nth"] or 1) * (-1 if match["last"] else 1)
        if abs(nth) > _MOST_IN_A_MONTH.get(match["unit"], 5):
            return None
        back = 1 if match["prior"] else int(match["back"] or 0)
        return DateRule(text, shift, nth, match["unit"] or "", back, match["clause"] or "", match["weekday"] or "")

    def day(self, month: Month, calendar: Calendar, last_trading_day: date | None = None) -> date:
        anchor = last_trading_day if last_trading_day and not self.unit else self._anchor(month, calendar)
        if self.clause == "or previous business day":
            anchor = calendar.on_or_before(anchor)
        elif self.clause == "or a week earlier if its week has a holiday" and not calendar.is_a_full_week(anchor):
            anchor -= 7 * _DAY
        day = calendar.shift(anchor, self.shift)
        if self.weekday:
            day -= (day.weekday() - _WEEKDAYS.index(self.weekday)) % 7 * _DAY
        if not calendar.is_business_day(day):
            day = calendar.shift(day, 1 if self.clause == "or next business day" else -1)
        if self.clause == "not the eve of christmas or new year" and day.month == 12:
            following = calendar.shift(day, 1)
            if day.day < 25 <= following.day or following.year > day.year:
                return calendar.shift(day, -1)
        return day

    def _anchor(self, month: Month, calendar: Calendar) -> date:
        month -= self.months_back
        # Count from the day just outside the month, at whichever end the rule names.
        edge = first_day(month) - _DAY if self.nth > 0 else first_day(month + 1)
        if self.unit == "business day":
            return calendar.shift(edge, self.nth)
        if self.unit == "day":
            return edge + self.nth * _DAY
        sign = 1 if self.nth > 0 else -1
        to_first = (sign * (_WEEKDAYS.index(self.unit) - edge.weekday()) - 1) % 7 + 1
        return edge + sign * (to_first + 7 * (abs(self.nth) - 1)) * _DAY
