"""A product's contract terms, and which of its months are listed on a date."""

from dataclasses import dataclass, field
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import count

from .calendar import MONTH_CODES, SECOND_NS, Calendar, DateRule, Month, month_of
from .rulebook import Rulebook
from .ticks import Tick


@dataclass(frozen=True, slots=True)
class TasTerms:
    """Which of a product's months have TAS, and within what range."""

    listed_months: int
    month_codes: str
    range_ticks: int
    until: str  # "first-notice-day", "day-before-last-trading-day" or "last-trading-day"
    adjacent_spreads_only: bool
    limit_day_spread_price: bool  # cotton's exception


@dataclass(frozen=True, eq=False)
class Product:
    """An undated one has no months and a single instrument, whose name is its root."""

    root: str
    ice_root: str
    name: str
    venue: str
    group: str
    calendar: Calendar
    rulebook: Rulebook
    tick: Tick
    hours: tuple[time, time]
    pre_open: timedelta
    settlement_window: tuple[time, time]
    reference_ticks: int
    daily_limit_ticks: int | None
    reasonability_ticks: int | None
    no_cancellation_ticks: int | None
    interval_limit_ticks: int | None
    interval_ns: int
    interval_hold_ns: int
    negative_prices: bool
    pro_rata_exponent: int | None  # None: first in, first out
    crossing_window_ns: int | None  # None: the rulebook's
    guaranteed_percent: int  # of a committed cross
    block_minimum_lots: int
    block_report_minutes: int | None  # None: at any time
    sunday_open: time | None = None  # where Monday's hours start then
    # The rest are for contract months.
    expiry_calendar: Calendar | None = None  # whose business days date a contract, if not the trading days
    last_trading_time: time | None = None  # None: the close
    option_tick: Tick | None = None  # None, as in the next: the future's
    option_last_trading: DateRule | None = None
    option_last_trading_time: time | None = None
    last_trading: DateRule | None = None
    first_notice: DateRule | None = None
    month_codes: str = ""
    nearest_months: int = 0  # consecutive months that are listed whatever their code
    horizon_months: int = 0
    limit_in_notice: bool = True
    strike_step: Decimal | None = None  # None: no options
    spread_buys_front: bool = True
    implied: bool = False
    implied_range_ticks: int | None = None  # with price controls: the narrower of its two limits
    tas: TasTerms | None = None
    ceded_months: frozenset[Month] = frozenset()  # never listed, since an undated instrument has a symbol of theirs
    _expiries: dict[tuple[Month, bool], date] = field(default_factory=dict, init=False, repr=False)
    _notices: dict[Month, date] = field(default_factory=dict, init=False, repr=False)
    _listed: dict[date, list[Month]] = field(default_factory=dict, init=False, repr=False)  # of one day at most

    @property
    def is_undated(self) -> bool:
        return self.last_trading is None

    @property
    def block_report_ns(self) -> int | None:
        return self.block_report_minutes and self.block_report_minutes * 60 * SECOND_NS

    def last_trading_day(self, month: Month, of_options: bool = False) -> date:
        if (month, of_options) not in self._expiries:
            futures = self.last_trading_day(month) if of_options else None
            rule = self.option_last_trading if of_options else self.last_trading
            day = rule.day(month, self.expiry_calendar or self.calendar, futures) if rule else futures
            assert day is not None
            self._expiries[month, of_options] = self.calendar.on_or_before(min(day, futures or day))
        return self._expiries[month, of_options]

    def option_months(self, day: date) -> list[Month]:
        months = self.listed_months(day) if self.strike_step else []
        return [month for month in months if self.last_trading_day(month, of_options=True) >= day]

    def first_notice_day(self, month: Month) -> date | None:
        if self.first_notice is None:
            return None
        if month not in self._notices:
            calendar = self.expiry_calendar or self.calendar
            self._notices[month] = self.first_notice.day(month, calendar, self.last_trading_day(month))
        return self._notices[month]

    def in_notice(self, month: Month, day: date) -> bool:
        first = self.first_notice_day(month)
        return first is not None and day >= first

    def listed_months(self, day: date) -> list[Month]:
        if (months := self._listed.get(day)) is None:
            self._listed.clear()
            months = self._listed[day] = self._work_out_listed(day)
        return months.copy()

    def _work_out_listed(self, day: date) -> list[Month]:
        if self.is_undated:
            return []
        now = month_of(day)
        earliest = max(now - 12, month_of(date(2000, 1, 1)))  # a symbol cannot name an older month
        front = next(month for month in count(earliest) if self.last_trading_day(month) >= day)
        return [
            month
            for month in range(front, max(now, front) + self.horizon_months + 1)
            if month < front + self.nearest_months or MONTH_CODES[month % 12] in self.month_codes
            if month not in self.ceded_months
        ]

    def tas_counted_months(self, day: date) -> list[Month]:
        """The first listed months. One in its notice period still counts until it expires (assumed)."""
        if self.tas is None:
            return []
        months = [month for month in self.listed_months(day) if MONTH_CODES[month % 12] in self.tas.month_codes]
        return months[: self.tas.listed_months]

    def tas_months(self, day: date) -> list[Month]:
        return [month for month in self.tas_counted_months(day) if not self._left_tas(month, day)]

    def tas_spreads(self, day: date) -> list[tuple[Month, Month]]:
        counted, months = self.tas_counted_months(day), self.tas_months(day)
        pairs = [(front, back) for front in months for back in months if front < back]
        if self.tas and self.tas.adjacent_spreads_only:
            return [(front, back) for front, back in pairs if counted.index(back) - counted.index(front) == 1]
        return pairs

    def _left_tas(self, month: Month, day: date) -> bool:
        assert self.tas is not None
        if self.tas.until == "day-before-last-trading-day":
            return day > self.calendar.shift(self.last_trading_day(month), -1)
        return self.tas.until == "first-notice-day" and self.in_notice(month, day)
