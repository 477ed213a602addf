"""Turns a configuration into the engine's plain settings."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from zoneinfo import ZoneInfo

from crossgate.fix.formats import to_wire
from crossgate_engine.reference import symbols
from crossgate_engine.reference.calendar import SECOND_NS, Calendar, DateRule
from crossgate_engine.reference.products import Product, TasTerms
from crossgate_engine.reference.rulebook import Method, Rulebook
from crossgate_engine.reference.settings import RiskLimits, Settings
from crossgate_engine.reference.ticks import Tick

from .catalogue import InstrumentConfig, MethodConfig, ProductConfig, RulebookConfig, VenueConfig, closed_minutes
from .merging import rulebook_name
from .reuse import reused
from .schema import Config
from .values import time_of_day, time_span


def engine_settings(config: Config) -> Settings:
    return Settings(
        products=_products(config),
        exchange_hours=config.market.hours == "exchange",
        reject_violations=config.rules.conduct == "reject",
        earlier_orders_trade=config.rules.earlier_orders_at_cross_price == "trade",
        differential_tas_legs=config.rules.tas_spread_legs == "differential",
        self_trade_across_firms=config.rules.self_trade_id_scope == "market",
        accounts_without_consent=frozenset(to_wire(a.id) for a in config.accounts if not a.pre_execution_consent),
        restore_busted_lots=config.rules.busted_lots == "restored",
        history=config.server.history,
        price_controls=config.rules.price_controls,
        risk_limits={
            to_wire(each.id): RiskLimits(each.max_order_quantity, each.max_position)
            for each in config.accounts
            if (each.max_order_quantity, each.max_position) != (None, None)
        },
    )


@reused(lambda config: (config.rules, *map(id, (config.venues, config.rulebooks, config.products, config.instruments))))
def _products(config: Config) -> Mapping[str, Product]:
    picked = {"IFUS": config.rules.ifus, "IFEU": config.rules.ifeu}
    venues = {}
    for name, venue in config.venues.items():
        rulebook = config.rulebooks[rulebook_name(picked.get(name) or venue.rulebook or "", name, config.rulebooks)]
        venues[name] = venue, _rulebook(rulebook)
    dated = [_dated(root, each, *venues[each.venue]) for root, each in config.products.items()]
    dated = list(map(_under_price_controls, dated)) if config.rules.price_controls else dated
    undated = [_undated(name, each, *venues[each.venue]) for name, each in config.instruments.items()]
    return symbols.by_root(dated, undated)


class _Holidays:
    """A venue's holidays. A year's are worked out when first asked for, which keeps start-up short."""

    def __init__(self, venue: VenueConfig, calendar: str | None) -> None:
        self._calendar = calendar or venue.holiday_calendar
        self._more, self._fewer = set(venue.holidays), set(venue.business_days)

    def __contains__(self, day: object) -> bool:
        assert isinstance(day, date)
        return day in self._more or (day in _published(self._calendar, day.year) and day not in self._fewer)


@cache
def _published(calendar: str, year: int) -> frozenset[date]:
    if calendar == "none":
        return frozenset()
    import holidays

    if calendar == "england":
        return frozenset(holidays.country_holidays("GB", subdiv="ENG", years=year))
    if calendar == "ifeu":  # the library's starts in 2014
        fixed = (
            day + timedelta(days=1) if day.weekday() == 6 else day for day in (date(year, 1, 1), date(year, 12, 25))
        )
        good_friday = (
            day for day in _published("target", max(year, 2000)) if day.month in (3, 4) and day.weekday() == 4
        )
        return frozenset((*fixed, *good_friday))
    if calendar == "eurex":
        return _published("target", year) | {date(year, 12, 24), date(year, 12, 31)}
    return frozenset(holidays.financial_holidays({"nyse": "NYSE", "target": "ECB"}[calendar], years=year))


def _calendar(venue: VenueConfig, name: str | None) -> Calendar:
    return Calendar(ZoneInfo(venue.time_zone), _Holidays(venue, name))


def _time(text: str | None) -> time | None:
    return time_of_day(text) if text else None


@cache
def _tick(size: str) -> Tick:
    """One for each size, since caches of formatted prices would keep every test exchange's own alive."""
    return Tick(Decimal(size))


def _ns(seconds: Decimal) -> int:
    return int(seconds * SECOND_NS)


def _ticks(amount: Decimal, tick: Decimal) -> int | None:
    """0 stands for none."""
    return int(amount / tick) if amount else None


def _method(given: MethodConfig) -> Method:
    window_ns = 0 if given.rfq_cross else _ns(given.window_seconds)
    return Method(frozenset(given.groups), given.instruments, given.ways, given.over_fix, window_ns)


def _rulebook(given: RulebookConfig) -> Rulebook:
    return Rulebook(
        title=to_wire(given.title),
        methods=tuple(map(_method, given.methods)),
        least_exposure_ns=_ns(given.least_exposure_seconds),
        exposure_only_on_thin_book=given.exposure_only_on_thin_book,
        most_exposure_ns=_ns(given.most_exposure_seconds) if given.most_exposure_seconds else None,
        customer_first=given.customer_first,
        window_rfqs_allowed=given.window_rfqs_allowed,
        cross_rfqs=given.cross_rfqs or any(m.committed_cross or m.rfq_cross or m.cross_request for m in given.methods),
        fair_value=given.fair_value,
        review_customer_cross=given.review_customer_cross,
        summary_fines=frozenset(given.summary_fines),
        citations={code: to_wire(text) for code, text in given.citations.items()},
    )


def _undated(name: str, given: InstrumentConfig, venue: VenueConfig, rulebook: Rulebook) -> Product:
    hours = time_span(given.hours)
    pre_open = min(30, closed_minutes(given.hours)) if given.pre_open_minutes is None else given.pre_open_minutes
    return Product(
        root=to_wire(name),
        ice_root=to_wire(name),
        name=given.name or name,
        venue=given.venue,
        group=given.group,
        calendar=_calendar(venue, given.holiday_calendar),
        sunday_open=_time(given.sunday_open),
        rulebook=rulebook,
        tick=_tick(f"{given.tick:f}"),
        hours=hours,
        pre_open=timedelta(minutes=pre_open),
        settlement_window=time_span(given.settlement_window) if given.settlement_window else _last_minutes(hours[1]),
        reference_ticks=round(given.reference_price / given.tick),
        daily_limit_ticks=_ticks(given.daily_limit, given.tick),
        reasonability_ticks=_ticks(given.reasonability_limit, given.tick),
        no_cancellation_ticks=_ticks(given.no_cancellation_range, given.tick),
        interval_limit_ticks=_ticks(given.interval_limit, given.tick),
        interval_ns=_ns(given.interval_seconds),
        interval_hold_ns=_ns(given.interval_hold_seconds),
        negative_prices=given.negative_prices,
        pro_rata_exponent=given.pro_rata_exponent if given.matching == "pro-rata" else None,
        crossing_window_ns=_ns(given.crossing_window_seconds) if given.crossing_window_seconds else None,
        guaranteed_percent=given.guaranteed_percent,
        block_minimum_lots=given.block_minimum,
        block_report_minutes=given.block_report_minutes or None,
    )


def _dated(root: str, given: ProductConfig, venue: VenueConfig, rulebook: Rulebook) -> Product:
    return replace(
        _undated(root, given, venue, rulebook),
        ice_root=given.ice_root or root,
        month_codes=given.months,
        nearest_months=given.nearest_months,
        horizon_months=given.listed_months,
        last_trading=DateRule.parse(given.last_trading_day),
        last_trading_time=_time(given.last_trading_time),
        expiry_calendar=_calendar(venue, given.expiry_calendar) if given.expiry_calendar else None,
        option_tick=_tick(f"{given.option_tick:f}") if given.option_tick else None,
        option_last_trading=DateRule.parse(given.option_last_trading_day or ""),
        option_last_trading_time=_time(
            given.option_last_trading_time or (None if given.option_last_trading_day else given.last_trading_time)
        ),
        first_notice=DateRule.parse(given.first_notice_day or ""),
        limit_in_notice=given.daily_limit_in_notice,
        strike_step=given.strike_step or None,
        spread_buys_front=given.spread_buys == "front",
        implied=given.implied,
        tas=_tas(given) if given.tas_months else None,
    )


def _under_price_controls(product: Product) -> Product:
    limits = (each for each in (product.reasonability_ticks, product.interval_limit_ticks) if each is not None)
    return replace(product, implied_range_ticks=min(limits, default=None))


def _last_minutes(closes: time) -> tuple[time, time]:
    start = (datetime.combine(date(2000, 1, 2), closes) - timedelta(minutes=2)).time()
    return start if start < closes else time(), closes


def _tas(given: ProductConfig) -> TasTerms:
    return TasTerms(
        listed_months=given.tas_months,
        month_codes=given.tas_month_codes,
        range_ticks=given.tas_range_ticks,
        until=given.tas_until,
        adjacent_spreads_only=given.tas_spreads == "adjacent",
        limit_day_spread_price=given.tas_limit_day_spreads,
    )
