"""A QuickFIX session's schedule, as the keys of [[sessions]]."""

import re

from .quickfix_settings import SessionSettings
from .session_hours import DAYS, Moment, moments, plain_days, plain_hours
from .zone_names import local_zone, zone_named

KEYS = ("StartTime", "EndTime", "StartDay", "EndDay", "Weekdays", "TimeZone", "UseLocalTime", "NonStopSession")
_TIME = re.compile(r"(\d\d?:\d\d(?::\d\d)?)(?:\.\d+)?\s*(.*)")

Keys = dict[str, str | list[str]]


def schedule_keys(twins: list[SessionSettings], notes: list[str]) -> Keys:
    """`twins` are the sessions that are one to the exchange. What could not be carried over is added to `notes`."""
    try:
        schedules = [_schedule(each, notes) for each in twins]
        return schedules[0] if all(each == schedules[0] for each in schedules) else _day_by_day(schedules)
    except ValueError as error:
        notes.append(f"Hours and resets are left out, so it is always open: {error}.")
        return {}


def _schedule(session: SessionSettings, notes: list[str]) -> Keys:
    """QuickFIX starts at 1 with each new stretch, and does not say so in its Logon."""
    if session.says("NonStopSession") or not (session.get("StartTime") or session.get("EndTime")):
        return {}
    (start, zone), (end, end_zone) = (_time(session, key, notes) for key in ("StartTime", "EndTime"))
    if zone != end_zone:
        raise ValueError("StartTime and EndTime are in different time zones")
    keys: Keys = {}
    if weekly := bool(session.get("StartDay") or session.get("EndDay")):
        if session.get("Weekdays"):
            raise ValueError("Weekdays cannot go with StartDay and EndDay")
        start, end = f"{_days(session, 'StartDay')[0]} {start}", f"{_days(session, 'EndDay')[0]} {end}"
    try:
        keys["hours"] = plain_hours(f"{start}-{end}")
    except ValueError:
        raise ValueError("StartTime or EndTime is not a time of day") from None
    if session.get("Weekdays"):
        keys["days"] = _days(session, "Weekdays")
    return keys | {"time_zone": zone, "reset": "weekly" if weekly else "daily"}


def _time(session: SessionSettings, key: str, notes: list[str]) -> tuple[str, str]:
    """The time of day, and its zone."""
    if not (match := _TIME.fullmatch(session.get(key))):
        raise ValueError(f"{key} is not a time such as 17:00:00")
    if name := match[2] or session.get("TimeZone"):
        if not (zone := zone_named(name)):
            raise ValueError(f"the zone in {key if match[2] else 'TimeZone'} is not known; use one like Europe/London")
        return match[1], zone
    if session.says("UseLocalTime"):
        notes.append("UseLocalTime: time_zone must be that of the initiator's machine, so check it.")
        return match[1], local_zone() or "UTC"
    return match[1], "UTC"


def _days(session: SessionSettings, key: str) -> list[str]:
    try:
        return plain_days(session.get(key))
    except ValueError:
        raise ValueError(f"{key} does not name a day of the week in English") from None


def _day_by_day(schedules: list[Keys]) -> Keys:
    """An engine with no Weekdays setting is given one session for each day, which differ in nothing else."""
    days, shapes = set(), set()
    for keys in schedules:
        start, end = moments(str(keys.get("hours", "00:00-00:00")))
        days_later = 1 if end.second <= start.second else 0
        if start.day is None or end.day is None or (end.day - start.day) % 7 != days_later:
            shapes.add(("", ""))
        else:
            days.add(start.day)
            shapes.add((f"{Moment(None, start.second)}-{Moment(None, end.second)}", str(keys["time_zone"])))
    hours, zone = shapes.pop()
    if shapes or not hours:
        raise ValueError("these sessions have different hours")
    return {"hours": hours, "days": [DAYS[day] for day in sorted(days)], "time_zone": zone, "reset": "daily"}
