"""When a FIX session is open, and when it starts at 1 again: `hours`, `days` and `reset` of [[sessions]]."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator

from crossgate_engine.reference.calendar import SECOND_NS

DAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")
_DAY_S = 86_400
_WEEK_S = 7 * _DAY_S
_DAY_NAMES = ("sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday")
_TO = re.compile(r" ?[-\u2013\u2014] ?| to ")
_MOMENT = re.compile(r"(?:([a-z]+)\.? ?)?([01]?[0-9]|2[0-4]):([0-5][0-9])(?::([0-5][0-9]))?")
_HOURS_FORM = 'must be two times of day, as in "08:00-17:00", or one stretch of the week, as in "Sun 17:00-Fri 17:00"'
_DAYS_FORM = 'must be days of the week, as in "mon-fri" or ["mon", "wed"]'


class Moment(NamedTuple):
    """A time of day, or of the week."""

    day: int | None  # from Sunday
    second: int  # from midnight

    def __str__(self) -> str:
        clock = f"{self.second // 3600:02}:{self.second // 60 % 60:02}:{self.second % 60:02}".removesuffix(":00")
        return clock if self.day is None else f"{DAYS[self.day].title()} {clock}"


def moments(hours: str) -> tuple[Moment, Moment]:
    """The start and the end."""
    ends = [_moment(each) for each in _TO.split(" ".join(hours.lower().split()))]
    if len(ends) != 2 or (ends[0].day is None) != (ends[1].day is None):
        raise ValueError(_HOURS_FORM)
    if ends[0].second == _DAY_S:
        raise ValueError("must start before 24:00; midnight is 00:00 there")
    return ends[0], ends[1]


def _moment(text: str) -> Moment:
    if not (match := _MOMENT.fullmatch(text)):
        raise ValueError(_HOURS_FORM)
    second = int(match[2]) * 3600 + int(match[3]) * 60 + int(match[4] or 0)
    if second > _DAY_S:
        raise ValueError(_HOURS_FORM)
    return Moment(_day(match[1], _HOURS_FORM) if match[1] else None, second)


def _day(text: str, complaint: str) -> int:
    """Two letters are enough, as they are for QuickFIX."""
    for number, name in enumerate(_DAY_NAMES):
        if len(text) > 1 and f"{name}s".startswith(text):
            return number
    raise ValueError(complaint)


def plain_hours(value: Any) -> str:
    return "-".join(map(str, moments(str(value))))


def plain_days(value: Any) -> list[str]:
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    text = _TO.sub("-", " ".join(text.lower().replace(".", "").split())).replace("weekdays", "mon-fri")
    days = set()
    for part in re.findall(r"[^ ,;/]+", text):
        first, last = (_day(each, _DAYS_FORM) for each in (part.split("-", 1) * 2)[:2])
        days |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    if not days:
        raise ValueError(_DAYS_FORM)
    return [DAYS[day] for day in sorted(days)]


SessionHours = Annotated[str, BeforeValidator(plain_hours)]
Days = Annotated[list[str], BeforeValidator(plain_days)]


def problems(hours: str | None, days: Sequence[str] | None, reset: str) -> list[str]:
    """Keys that do not go together. Each problem starts with its key."""
    if not hours or moments(hours)[0].day is None:
        return []
    found = ["days: cannot go with hours that name their own days"] if days else []
    if reset == "daily":
        found.append('reset: hours that name their days start once a week, so it must be "weekly" or "never"')
    return found


class _Stretch(NamedTuple):
    """In seconds from Sunday's midnight as a pattern, and in nanoseconds once it is laid on a week."""

    start: int
    end: int
    resets: bool


class Schedule:
    """A session's stretches, on market time. Each includes its start, and not its end.

    One may start as the last ends. A reset always falls on a start, so no stretch runs through one.
    """

    def __init__(self, hours: str | None, days: Sequence[str] | None, time_zone: str, reset: str) -> None:
        self._zone = ZoneInfo(time_zone)
        self._pattern = _pattern(hours, sorted(map(DAYS.index, days or DAYS)), reset)
        self._laid: tuple[date, list[_Stretch]] = (date.min, [])

    def is_open(self, now_ns: int) -> bool:
        return not self._pattern or self.end_ns(now_ns) is not None

    def end_ns(self, now_ns: int) -> int | None:
        """When the current stretch ends. None if the session is closed, or never ends."""
        return next((each.end for each in self._around(now_ns) if each.start <= now_ns < each.end), None)

    def next_start_ns(self, now_ns: int) -> int | None:
        """The first start after now. None if the session never ends."""
        return next((each.start for each in self._around(now_ns) if each.start > now_ns), None)

    def last_reset_ns(self, now_ns: int) -> int | None:
        """The latest reset at or before now."""
        return max((each.start for each in self._around(now_ns) if each.resets and each.start <= now_ns), default=None)

    def next_reset_ns(self, now_ns: int) -> int | None:
        return next((each.start for each in self._around(now_ns) if each.resets and each.start > now_ns), None)

    def _around(self, now_ns: int) -> list[_Stretch]:
        """Two weeks either way, as a change of clocks can skip a whole stretch."""
        today = datetime.fromtimestamp(now_ns // SECOND_NS, self._zone).date()
        sunday = today - timedelta(days=today.isoweekday() % 7)
        if self._laid[0] != sunday:
            stretches = (
                _Stretch(self._instant_ns(sunday, week + start), self._instant_ns(sunday, week + end), resets)
                for week in range(-2 * _WEEK_S, 3 * _WEEK_S, _WEEK_S)
                for start, end, resets in self._pattern
            )
            self._laid = sunday, [each for each in stretches if each.start < each.end]
        return self._laid[1]

    def _instant_ns(self, sunday: date, second: int) -> int:
        """When local clocks first show that time, or jump past it."""
        local = datetime.combine(sunday, time()) + timedelta(seconds=second)
        first, other = (int(local.replace(tzinfo=self._zone, fold=fold).timestamp()) for fold in (0, 1))
        if other < first:  # the time is skipped, and the jump lies between its two readings
            first = other + bisect_left(range(other, first), local, key=self._local)
        return first * SECOND_NS

    def _local(self, utc_s: int) -> datetime:
        return datetime.fromtimestamp(utc_s, self._zone).replace(tzinfo=None)


def _pattern(hours: str | None, days: list[int], reset: str) -> list[_Stretch]:
    """One week's stretches; none if the session never ends."""
    resets = {"never": [], "daily": days, "weekly": days[:1]}[reset]
    if not hours:
        # Whole days run together, until a closed day or a reset.
        starts = [day for day in days if day in resets or (day - 1) % 7 not in days]
        stops = [day for day in range(14) if day % 7 in starts or day % 7 not in days]
        return [_Stretch(day * _DAY_S, next(s for s in stops if s > day) * _DAY_S, day in resets) for day in starts]
    start, end = moments(hours)
    if start.day is not None and end.day is not None:
        first, last = start.day * _DAY_S + start.second, end.day * _DAY_S + end.second
        return [_Stretch(first, first + ((last - first) % _WEEK_S or _WEEK_S), reset != "never")]
    length = (end.second - start.second) % _DAY_S or _DAY_S
    return [_Stretch(day * _DAY_S + start.second, day * _DAY_S + start.second + length, day in resets) for day in days]
