"""How long a restart takes after a million orders and a kill."""

import tempfile
import time
from collections.abc import Iterator

from .processes import launch
from .report import Row, scaled

_TARGET_S = 5


def measure(scale: float) -> Iterator[Row]:
    orders = scaled(1_000_000, scale)
    for pattern, fate in (("trade", "traded"), ("rest", "all rest")):
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            with launch("--data-dir", folder) as exchange:
                exchange.load(orders=orders, pattern=pattern)
            started = time.monotonic()
            with launch("--data-dir", folder):
                seconds = time.monotonic() - started
        what = f"Restart after a kill and {orders:,} orders that {fate}"
        yield Row(what, f"under {_TARGET_S} s", f"{seconds:.1f} s", seconds < _TARGET_S)
