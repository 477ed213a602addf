"""The two clocks. Wall time drives the FIX session layer; market time drives the exchange."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from fractions import Fraction

from crossgate.config.schema import MarketConfig
from crossgate.config.values import instant_ns
from crossgate.fix import formats
from crossgate.fix.session import WallTime
from crossgate_engine.reference.calendar import LATEST_NS

from .timers import Timers

MANUAL_START = datetime(2027, 1, 4, 15, tzinfo=UTC)  # a Monday, 10:00 in New York


@dataclass(frozen=True)
class WallClock:
    """A simulation passes its own."""

    utc_ns: Callable[[], int] = time.time_ns
    steady_ns: Callable[[], int] = time.monotonic_ns


class MarketClock:
    """Runs from an anchor on the steady clock, so that setting the machine's time cannot end a window early."""

    def __init__(self, config: MarketConfig) -> None:
        self.is_manual = config.clock == "manual"
        self.speed = Fraction(0 if self.is_manual else config.speed)
        self.ratio = self.speed.as_integer_ratio()
        self._start = config.start or (MANUAL_START if self.is_manual else None)
        self.anchor = 0, 0  # a market time, and the steady time at which it was set
        self.times_an_oms = False  # in certification; the OMS's own clock would run on through a pause

    @property
    def stands_still(self) -> bool:
        """It is manual, or paused."""
        return self.ratio[0] == 0

    @property
    def is_paused(self) -> bool:
        return self.stands_still and not self.is_manual

    def set_paused(self, paused: bool, steady_ns: int) -> None:
        self.set(self.read(steady_ns), steady_ns)
        self.ratio = (0, 1) if paused else self.speed.as_integer_ratio()

    def start_ns(self, utc_ns: int) -> int:
        return instant_ns(self._start) if self._start else utc_ns

    def set(self, market_ns: int, steady_ns: int) -> None:
        self.anchor = market_ns, steady_ns

    def read(self, steady_ns: int) -> int:
        return min(LATEST_NS, self.anchor[0] + (steady_ns - self.anchor[1]) * self.ratio[0] // self.ratio[1])

    def steady_ns_at(self, market_ns: int) -> int | None:
        """When market time will reach an instant by itself, if it ever will."""
        if self.stands_still or market_ns > LATEST_NS:
            return None
        return self.anchor[1] - (self.anchor[0] - market_ns) * self.ratio[1] // self.ratio[0]


class Clocks:
    """Both times, as they stand in this turn, and the timers that wait on each."""

    def __init__(self, config: MarketConfig, wall_clock: WallClock, now_ns: int | None) -> None:
        self.wall, self.market, self._wall_clock = WallTime(), MarketClock(config), wall_clock
        self.wall_timers, self.market_timers = Timers(), Timers()  # on the steady clock, and on market time
        self.read_wall()
        self.set_market(now_ns)

    def read_wall(self) -> None:
        wall = self.wall
        wall.utc_ns, wall.steady_ns = self._wall_clock.utc_ns(), self._wall_clock.steady_ns()
        wall.timestamp = formats.timestamp(wall.utc_ns)

    def set_market(self, now_ns: int | None = None) -> None:
        """By default, to its start."""
        self.now_ns = self.market.start_ns(self.wall.utc_ns) if now_ns is None else now_ns
        self.aim_at(self.now_ns)

    def aim_at(self, market_ns: int) -> None:
        self.market.set(market_ns, self.wall.steady_ns)

    @property
    def aim_ns(self) -> int:
        """What the market clock reads. `now_ns` is behind it while the deadlines on the way are being met."""
        return self.market.read(self.wall.steady_ns)
