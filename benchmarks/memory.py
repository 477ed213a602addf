"""Resident memory at the start, and for each resting order."""

from collections.abc import Iterator

from .processes import exchange
from .report import Row, scaled


def measure(scale: float) -> Iterator[Row]:
    with exchange() as x:
        at_start = x.resident_bytes
        yield Row("Memory at the start, API loaded", "under 100 MB", f"{at_start / 1e6:.0f} MB", at_start < 100e6)
        orders = x.load(orders=scaled(600_000, scale), pattern="rest").orders
        each = (x.resident_bytes - at_start) / orders
    yield Row(f"Memory for each of {orders:,} resting orders", "under 1 KB", f"{each:,.0f} bytes", each < 1000)
