"""The memory that finished orders keep. It takes minutes, so it runs only by name."""

from collections.abc import Iterator

from .processes import exchange
from .report import Row, scaled


def measure(scale: float) -> Iterator[Row]:
    with exchange("--data-dir", "data") as x:
        at_start = x.resident_bytes
        orders = x.load(orders=scaled(5_000_000, scale)).orders
        each = (x.resident_bytes - at_start) / orders
    what = f"Memory for each of {orders:,} finished orders, with `--data-dir`"
    yield Row(what, "under 150 bytes", f"{each:,.0f} bytes", each < 150)
