"""What a load run has seen."""

import math
from collections import Counter
from dataclasses import dataclass, field

PERCENTILES = ("50", "90", "99", "99.9")


@dataclass
class Tally:
    """A run's counts and latencies."""

    symbol: str = ""  # with commas between several
    orders: int = 0  # answered, whether accepted or refused; cancels and replaces too
    refused: int = 0
    first_refusal: str = ""
    changes_refused: int = 0  # cancels and replaces, which come too late if someone else trades with their orders
    reports: int = 0
    fills: int = 0
    seconds: float = 0
    cpu_seconds: float = 0  # the driver's own
    _latencies_us: Counter[int] = field(default_factory=Counter)

    def answered(self, orders: int, after_ns: int) -> None:
        self.orders += orders
        # Ten significant bits are exact to 0.2%, and keep the table small however long the run.
        after_us = after_ns // 1000
        spare_bits = max(0, after_us.bit_length() - 10)
        self._latencies_us[after_us >> spare_bits << spare_bits] += orders

    @property
    def is_all_refused(self) -> bool:
        return 0 < self.refused == self.orders - self.changes_refused

    @property
    def orders_per_second(self) -> float:
        return self.orders / self.seconds if self.seconds else 0

    @property
    def driver_cpu_share(self) -> float:
        return self.cpu_seconds / self.seconds if self.seconds else 0

    def latency_us(self, percentile: float) -> int:
        """From an order's sending to its first report, by nearest rank."""
        rank = math.ceil(round(self.orders * percentile / 100, 6))
        for latency_us, count in sorted(self._latencies_us.items()):
            rank -= count
            if rank <= 0:
                return latency_us
        return 0

    def as_json(self) -> dict[str, object]:
        latencies = {f"p{each}": self.latency_us(float(each)) for each in PERCENTILES}
        return {
            "format": 1,
            "symbol": self.symbol,
            "orders": self.orders,
            "refused": self.refused,
            "first_refusal": self.first_refusal or None,
            "changes_refused": self.changes_refused,
            "reports": self.reports,
            "fills": self.fills,
            "seconds": round(self.seconds, 6),
            "orders_per_second": round(self.orders_per_second, 1),
            "latency_us": latencies | {"max": self.latency_us(100)},
            "driver_cpu_share": round(self.driver_cpu_share, 3),
        }
