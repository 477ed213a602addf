"""How long a restart takes after a million orders and a kill, against the release."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial

from .commits import Environment, Times
from .processes import launch
from .report import Row, scaled


def _restart(orders: int, pattern: str, environment: Environment) -> dict[str, float]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        with launch("--data-dir", folder, environment=environment) as exchange:
            exchange.load(orders=orders, pattern=pattern)
        started = time.monotonic()
        with launch("--data-dir", folder, environment=environment) as exchange:
            ready = time.monotonic()
            exchange.load(orders=2, pattern="trade")  # shows any work that the restart has only put off
            return {"restart": ready - started, "first trade": time.monotonic() - ready}


def measure(scale: float) -> Iterator[Row]:
    orders = scaled(1_000_000, scale)
    for pattern, fate, most in (("trade", "traded", 1), ("rest", "all rest", 0.56)):
        times = Times(scaled(3, scale), partial(_restart, orders, pattern))
        yield times.row("restart", f"Restart after a kill and {orders:,} orders that {fate}", most)
        yield times.row("first trade", "A logon and a trade just after that")
