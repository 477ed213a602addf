"""When a product's trading days start, open, settle and close."""

from datetime import date, datetime, time, timedelta
from typing import Literal, NamedTuple

from .products import Product

_DAY = timedelta(days=1)


class Step(NamedTuple):
    """One moment of a trading day."""

    time_ns: int
    name: Literal["start", "open", "settle", "close"]


def steps(product: Product, day: date, exchange_hours: bool) -> tuple[Step, ...]:
    """One trading day's steps, in order. Open at all hours, a day only starts, at the venue's midnight."""
    calendar, (opens, closes) = product.calendar, product.hours
    if not exchange_hours:
        return (Step(calendar.instant_ns(day, time()), "start"),)
    opening = datetime.combine(_calendar_date(product, day, opens), opens)
    pre_open = opening - product.pre_open
    return (
        Step(calendar.instant_ns(pre_open.date(), pre_open.time()), "start"),
        Step(calendar.instant_ns(opening.date(), opens), "open"),
        Step(settlement_window_ns(product, day)[1], "settle"),
        Step(calendar.instant_ns(day, closes), "close"),
    )


def settlement_window_ns(product: Product, day: date) -> tuple[int, int]:
    start, end = (product.calendar.instant_ns(day, local) for local in product.settlement_window)
    return start, end


def _calendar_date(product: Product, day: date, opens: time) -> date:
    """Hours that start in the evening belong to the next trading day."""
    return day - _DAY if opens >= product.hours[1] else day


def next_date(product: Product, day: date, exchange_hours: bool) -> date:
    calendar = product.calendar
    # By way of its midnight, since a zone that crosses the date line skips a whole date.
    return calendar.shift(day, 1) if exchange_hours else calendar.date_at(calendar.instant_ns(day + _DAY, time()))


def date_at(product: Product, time_ns: int, exchange_hours: bool) -> date:
    """The latest trading day to have started."""
    day = product.calendar.date_at(time_ns)
    if not exchange_hours:
        return day
    day = product.calendar.shift(day, 2)
    while steps(product, day, exchange_hours)[0].time_ns > time_ns:
        day = product.calendar.shift(day, -1)
    return day


def end_ns(product: Product, day: date, exchange_hours: bool) -> int:
    """When trading for a date is over."""
    if exchange_hours:
        return product.calendar.instant_ns(day, product.hours[1])
    return product.calendar.instant_ns(day + _DAY, time())
