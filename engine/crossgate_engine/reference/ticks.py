"""Decimal text to whole ticks and lots, and back. No float touches a price."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from ..refusals import Refusal, quote

MOST_LOTS = 999_999_999
_MOST_TICKS = 10**15
_MEAN_DECIMALS = 10
_CACHED = 20_000
_DECIMAL = re.compile(r"-?(?:[0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})")


def number(text: str) -> Fraction | None:
    return Fraction(Decimal(text)) if _DECIMAL.fullmatch(text) else None


@lru_cache(_CACHED)
def whole_lots(text: str, name: str = "quantity") -> int | Refusal:
    if not text:
        return Refusal("BAD_QUANTITY", f"The {name} is missing; give a whole number of lots.")
    value = number(text)
    if value is None or value.denominator != 1 or not 0 < value <= MOST_LOTS:
        return Refusal("BAD_QUANTITY", f"The {name} {quote(text)} must be whole lots, from 1 to {MOST_LOTS}.")
    return int(value)


def round_half_up(numerator: int, denominator: int) -> int:
    return (2 * numerator + denominator) // (2 * denominator)


def _decimal(units: int, places: int) -> str:
    digits = str(abs(units)).rjust(places + 1, "0")
    return ("-" if units < 0 else "") + (f"{digits[:-places]}.{digits[-places:]}" if places else digits)


class Tick:
    """A product's price step, which converts its prices."""

    def __init__(self, size: Decimal) -> None:
        self.size = size
        self._fraction = Fraction(size)
        self.places = len(f"{size:f}".partition(".")[2])
        self._units = int(self._fraction * 10**self.places)
        # Prices repeat, and a cache hit is many times faster than the arithmetic.
        self.parse = lru_cache(_CACHED)(self._parse)
        self.format = lru_cache(_CACHED)(self._format)

    def _parse(self, text: str, name: str = "price") -> int | Refusal:
        if not text:
            return Refusal("BAD_PRICE", f"The {name} is missing.")
        value = number(text)
        if value is None or abs(value) > _MOST_TICKS * self._fraction:
            return Refusal("BAD_PRICE", f"The {name} {quote(text)} is not a decimal number of a usable size.")
        ticks, rest = divmod(value, self._fraction)
        if rest:
            nearest = f"{self._format(ticks)} or {self._format(ticks + 1)}"
            return Refusal("OFF_TICK", f"The {name} {text} is not a multiple of the tick {self.size:f}; try {nearest}.")
        return ticks

    def _format(self, ticks: int) -> str:
        return _decimal(ticks * self._units, self.places)

    def mean(self, notional_ticks: int, lots: int) -> str:
        """The weighted mean price of `lots`, whose ticks times lots add up to `notional_ticks`."""
        if not lots:
            return "0"
        if not notional_ticks % lots:
            return self.format(notional_ticks // lots)
        units = round_half_up(notional_ticks * self._units * 10**_MEAN_DECIMALS, lots)
        return _decimal(units, self.places + _MEAN_DECIMALS).rstrip("0").removesuffix(".")
