"""The schema of venues, products and rulebooks, built in or a user's."""

from datetime import date, time
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from crossgate_engine.calendar import MONTH_CODES, DateRule

from .values import (
    DateRuleText,
    Group,
    MonthCodes,
    Price,
    Seconds,
    Section,
    Step,
    TimeSpan,
    TimeZone,
    Upper,
    Whole,
    Word,
    time_span,
    upper,
)

_DAY_MINUTES = 24 * 60
# What a rulebook can cite: the codes of its refusals and findings, and the steps of a cross.
Cited = Literal[
    "CROSS_NOT_ALLOWED",
    "CROSS_NOT_OVER_FIX",
    "CROSS_SIDES",
    "CROSS_RFQ",
    "CROSS_WINDOW",
    "CROSS_ACTIVATION",
    "CROSS_PRIORITY",
    "CROSS_REMAINDER",
    "CROSS_LOCKED",
    "CROSS_RESERVE",
    "FAIR_VALUE",
    "CROSS_PENDING",
    "WINDOW_IMPROVEMENT",
    "WINDOW_RFQ",
    "NO_CONSENT",
    "SAME_OWNER",
    "CROSSING_ORDER_REQUIRED",
    "EXPOSURE_TOO_SHORT",
    "EXPOSURE_TOO_LONG",
    "CUSTOMER_NOT_FIRST",
    "CUSTOMER_CROSS",
    "POSSIBLE_CROSS",
]
Code = Annotated[Cited, BeforeValidator(upper)]


class VenueConfig(Section):
    time_zone: TimeZone
    holiday_calendar: Annotated[Literal["nyse", "ifeu", "none"], Word] = "none"
    holidays: list[date] = Field(default_factory=list, max_length=5000)
    business_days: list[date] = Field(default_factory=list)  # the calendar's holidays that are worked after all
    rulebook: str | None = None  # for IFUS and IFEU, [rules] picks it


class MethodConfig(Section):
    groups: list[Group] = Field(default_factory=list)
    instruments: Annotated[Literal["all", "futures", "options"], Word] = "all"
    crossing_order: bool = False
    over_fix: bool = True
    two_orders: bool = False
    window_seconds: Annotated[Seconds, Field(gt=0)] = Decimal(5)


class RulebookConfig(Section):
    title: str = Field(min_length=1, pattern=r"^[ -~]+$")
    least_exposure_seconds: Seconds = Decimal(0)
    exposure_only_on_thin_book: bool = False
    most_exposure_seconds: Seconds | None = None
    customer_first: bool = False
    window_rfqs_allowed: bool = False
    fair_value: bool = False
    review_customer_cross: bool = False
    summary_fines: list[Code] = Field(default_factory=list)
    methods: list[MethodConfig] = Field(min_length=1)
    citations: dict[Code, Annotated[str, Field(pattern=r"^[^\x00-\x1f]+$")]] = Field(default_factory=dict)


class ProductConfig(Section):
    tick: Step
    name: str = Field("", pattern=r"^[^\x00-\x1f]*$")
    ice_root: Annotated[Upper, Field(pattern=r"^[A-Z0-9]{1,4}$")] | None = None
    venue: Upper = "IFUS"
    group: Group = "other"
    months: MonthCodes = MONTH_CODES
    nearest_months: Annotated[Whole, Field(ge=0, le=36)] = 0
    listed_months: Annotated[Whole, Field(ge=12, le=96)] = 36
    last_trading_day: DateRuleText = "3rd Friday"
    first_notice_day: DateRuleText | None = None
    hours: TimeSpan = "08:00-17:00"
    pre_open_minutes: Annotated[Whole, Field(ge=0, le=720, validate_default=True)] = 30
    settlement_window: TimeSpan | None = None  # the last two minutes
    reference_price: Price = Decimal(100)
    daily_limit: Annotated[Price, Field(ge=0)] = Decimal(0)  # 0: none
    daily_limit_in_notice: bool = True
    reasonability_limit: Annotated[Price, Field(ge=0)] = Decimal(0)  # 0: none
    negative_prices: bool = False
    strike_step: Annotated[Decimal, Field(ge=0, le=10**6, decimal_places=4)] = Decimal(0)  # 0: no options
    spread_buys: Annotated[Literal["front", "back"], Word] = "front"
    matching: Annotated[Literal["fifo", "pro-rata"], Word] = "fifo"
    pro_rata_exponent: Annotated[Whole, Field(ge=1, le=8)] = 2
    crossing_window_seconds: Annotated[Seconds, Field(gt=0)] | None = None
    tas_months: Annotated[Whole, Field(ge=0, le=36)] = 0  # 0: no TAS
    tas_month_codes: MonthCodes = MONTH_CODES
    tas_range_ticks: Annotated[Whole, Field(ge=0, le=10**6)] = 5
    tas_until: Annotated[Literal["first-notice-day", "day-before-last-trading-day", "last-trading-day"], Word] = (
        "last-trading-day"
    )
    tas_spreads: Annotated[Literal["all", "adjacent"], Word] = "all"
    tas_limit_day_spreads: bool = False

    @field_validator("last_trading_day")
    @classmethod
    def _has_its_own_anchor(cls, text: str) -> str:
        rule = DateRule.parse(text)
        if rule and not rule.unit:
            raise ValueError("cannot count from itself")
        return text

    @field_validator("pre_open_minutes")
    @classmethod
    def _follows_the_close(cls, minutes: int, info: ValidationInfo) -> int:
        if "hours" in info.data:
            opens, closes = map(_minutes, time_span(info.data["hours"]))
            if minutes > (closed := (opens - closes) % _DAY_MINUTES):
                raise ValueError(f"must fit in the {closed} minutes between the close and the open")
        return minutes

    @field_validator("settlement_window")
    @classmethod
    def _is_within_hours(cls, text: str | None, info: ValidationInfo) -> str | None:
        if text and "hours" in info.data:
            (opens, closes), (start, end) = time_span(info.data["hours"]), time_span(text)
            if not (opens if opens < closes else time()) <= start < end <= closes:
                raise ValueError(f"must lie within the hours {info.data['hours']}, on the day of the close")
        return text


def _minutes(local: time) -> int:
    return local.hour * 60 + local.minute
