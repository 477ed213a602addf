"""Where an order's CPU time goes, in a gateway without sockets."""

import cProfile
import gc
from collections import Counter
from collections.abc import Iterator
from statistics import median

from .offline import Offline, orders
from .report import Row, scaled

_BATCH = 2000
_LAYERS = {
    "crossgate_engine/": "engine",
    "crossgate/translate/": "translation",
    "crossgate/fix/": "FIX",
    "crossgate/server/": "turns and history",
}


def _shares(profiler: cProfile.Profile) -> str:
    seconds: Counter[str] = Counter()
    for entry in profiler.getstats():
        file = getattr(entry.code, "co_filename", "")
        # A dataclass's generated __init__ has no file.
        seconds[next((name for part, name in _LAYERS.items() if part in file), "making records")] += entry.inlinetime
    return ", ".join(f"{name} {share / seconds.total():.0%}" for name, share in seconds.most_common())


def measure(scale: float) -> Iterator[Row]:
    gc.disable()  # as `crossgate serve` does
    offline, firsts = Offline(), iter(range(0, 10**9, _BATCH))

    def reads(each_read: int) -> list[bytes]:
        return offline.encode("D", orders(next(firsts), _BATCH), each_read)

    for _ in range(scaled(30, scale)):  # until the history is full
        offline.feed(reads(100))
    for each_read, what in ((100, "100 to a read"), (1, "one to a read")):
        cost_us = median(offline.feed(reads(each_read)) for _ in range(scaled(15, scale))) / _BATCH * 1e6
        profiler = cProfile.Profile(builtins=False)
        profiler.runcall(offline.feed, reads(each_read))
        yield Row(f"CPU time an order, {what}", "", f"{cost_us:.1f} µs: {_shares(profiler)}")
