"""The syntax and the arithmetic of a session's hours."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from crossgate.config import ConfigError, SessionConfig, parse
from crossgate.config.session_hours import DAYS, Schedule, problems
from crossgate.config.values import instant_ns

WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
DAY, WEEK = 1440, 10_080  # in minutes


def at(text):
    return instant_ns(datetime.fromisoformat(text + "Z"))


@pytest.mark.parametrize(
    ("key", "written", "plain"),
    [
        ("hours", "8:00 \u2013 17:00:00", "08:00-17:00"),
        ("hours", "22:00:30 to 6:10", "22:00:30-06:10"),
        ("hours", "00:00-24:00", "00:00-24:00"),
        ("hours", " SUNDAY  17:00 - fr 17:00", "Sun 17:00-Fri 17:00"),
        ("days", "mon-fri", WEEKDAYS),
        ("days", "Weekdays", WEEKDAYS),
        ("days", "Monday to Friday", WEEKDAYS),
        ("days", ["Thurs.", "mon", "Tuesday", "mon"], ["mon", "tue", "thu"]),
        ("days", "mon, wed", ["mon", "wed"]),
        ("days", "Fri - Mon wed", ["sun", "mon", "wed", "fri", "sat"]),
    ],
)
def test_values_are_made_plain_and_read_back(key, written, plain):
    session = SessionConfig.model_validate({"client": "OMS", key: written})
    assert getattr(session, key) == plain
    assert SessionConfig.model_validate(session.model_dump(mode="json")) == session


@pytest.mark.parametrize(
    ("key", "written"),
    [
        *(("hours", each) for each in ("", "08:00", "8-17", "08:00-24:01", "24:00-08:00", "08:60-09:00", 8, ["08:00"])),
        *(("hours", each) for each in ("Sun 17:00-17:00", "S 17:00-F 17:00", "08:00-12:00-17:00")),
        *(("days", each) for each in ("", [], "t", "mon-", "mon-wed-fri", "month", [1], True)),
    ],
)
def test_a_mistake_is_told_by_its_key(key, written):
    with pytest.raises(ConfigError, match=rf"sessions\[1\].{key}: must"):
        parse({"sessions": [{"client": "OMS", key: written}]})


def test_keys_that_do_not_go_together():
    assert [each.split(":")[0] for each in problems("Sun 17:00-Fri 17:00", ["mon"], "daily")] == ["days", "reset"]
    assert problems("Sun 17:00-Fri 17:00", None, "weekly") == problems("08:00-17:00", ["mon"], "daily") == []
    assert problems(None, None, "daily") == []


def test_a_stretch_includes_its_start_and_not_its_end():
    schedule = Schedule("08:00-17:00:30", WEEKDAYS, "America/New_York", "daily")
    start, end = at("2027-03-12T13:00"), at("2027-03-12T22:00:30")
    assert [schedule.is_open(each) for each in (start - 1, start, end - 1, end)] == [False, True, True, False]
    assert (schedule.last_reset_ns(start), schedule.end_ns(start)) == (start, end)
    assert schedule.next_start_ns(end) == schedule.next_reset_ns(start) == at("2027-03-15T12:00")  # in summer time


def test_equal_times_end_and_start_at_once():
    schedule, turn = Schedule("17:00-17:00", None, "UTC", "never"), at("2027-01-04T17:00")
    assert schedule.end_ns(turn - 1) == schedule.next_start_ns(turn - 1) == turn
    assert schedule.is_open(turn) and schedule.last_reset_ns(turn) is None


def test_with_no_keys_a_session_never_ends():
    schedule, now = Schedule(None, None, "UTC", "never"), at("2027-01-04T15:00")
    assert schedule.is_open(now)
    assert schedule.end_ns(now) is schedule.next_start_ns(now) is schedule.next_reset_ns(now) is None


def walk(zone, first, start, end, weekly, days, reset):
    """Each minute's instant, and whether the session is open, starts, ends and resets then."""
    reached = first.astimezone(zone).replace(tzinfo=None)
    is_open = False
    for minute in range(1, 5 * WEEK):
        now = first + timedelta(minutes=minute)
        starts = ends = resets = False
        while reached < now.astimezone(zone).replace(tzinfo=None):  # a repeated hour counts once
            reached += timedelta(minutes=1)
            day = reached.isoweekday() % 7
            clock = reached.hour * 60 + reached.minute + (day * DAY if weekly else 0)
            due = reset == "daily" or (reset == "weekly" and (weekly or day == days[0]))
            if start is None:
                stop, go = clock == 0 and (day not in days or due), clock == 0 and day in days
            else:
                stop, go = clock == end, clock == start and day in days
            if stop and is_open:
                is_open, ends, starts, resets = False, ends or not starts, False, False
            if go and not is_open:
                is_open, starts, resets = True, True, due
        yield instant_ns(now), is_open, starts, ends, resets


@pytest.mark.parametrize("seed", range(16))
def test_a_schedule_agrees_with_a_walk_through_every_minute(seed):
    dice = random.Random(seed)
    zone, change = dice.choice(
        [
            ("America/New_York", "2027-03-14"),
            ("America/New_York", "2027-11-07"),
            ("Europe/London", "2027-03-28"),
            ("America/Havana", "2027-03-14"),  # midnight is skipped
            ("Australia/Lord_Howe", "2027-10-03"),  # by half an hour
        ]
    )
    kind = ("daily", "weekly", "daily", "whole days")[seed % 4]
    weekly = kind == "weekly"
    days = list(range(7)) if weekly else sorted({*dice.sample(range(7), dice.randint(1, 6)), dice.choice([0, 1])})
    reset = dice.choice(["never", "weekly", "weekly" if weekly else "daily"])
    start, end = (dice.choice([0, 30, 90, 135, 150, 180, 1020]) + weekly * DAY * dice.choice([0, 0, 5]) for _ in "ab")
    hours = "-".join(f"{DAYS[each // DAY] * weekly} {each % DAY // 60}:{each % 60:02}" for each in (start, end))
    if kind == "whole days":
        hours = start = end = None
        days = days[:6]
    schedule = Schedule(hours, None if weekly else [DAYS[day] for day in days], zone, reset)
    first = datetime.fromisoformat(change).replace(tzinfo=UTC) - timedelta(days=17)
    minutes = list(walk(ZoneInfo(zone), first, start, end, weekly, days, reset))
    starts, ends, resets = ([each[0] for each in minutes if each[column]] for column in (2, 3, 4))
    for now, is_open, *_ in minutes[15 * DAY - 1 : 19 * DAY : 15]:
        assert schedule.is_open(now) == is_open
        assert schedule.end_ns(now) == (next(each for each in ends if each > now) if is_open else None)
        assert schedule.next_start_ns(now) == next(each for each in starts if each > now)
        assert schedule.last_reset_ns(now) == max((each for each in resets if each <= now), default=None)
        assert schedule.next_reset_ns(now) == next((each for each in resets if each > now), None)
