"""Where a request's CPU time goes, in a gateway without sockets."""

import cProfile
import gc
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from statistics import median

from crossgate.load.plan import Pattern

from . import watchers
from .offline import Offline, requests
from .report import Row, scaled

_BATCH = 2000
_LAYERS = {
    "crossgate_engine/": "engine",
    "crossgate/translate/": "translation",
    "<template>": "translation",
    "crossgate/fix/": "FIX",
    "crossgate/server/": "turns and history",
}


def _shares(profiler: cProfile.Profile) -> str:
    seconds: Counter[str] = Counter()
    for entry in profiler.getstats():
        file = getattr(entry.code, "co_filename", "")
        # The functions that make records are generated, and have no file.
        seconds[next((name for part, name in _LAYERS.items() if part in file), "making records")] += entry.inlinetime
    return ", ".join(f"{name} {share / seconds.total():.0%}" for name, share in seconds.most_common())


def _row(what: str, pattern: Pattern, each_read: int, is_watched: bool, scale: float) -> Row:
    offline, flow = Offline(watchers.CONFIG * is_watched), requests(pattern)
    others = [offline.beside(name) for name in ("COPY", "WATCH") if is_watched]
    for subscriber in others[1:]:
        subscriber.feed(subscriber.encode("V", [watchers.SUBSCRIPTION]))

    def reads(each_read: int) -> list[bytes]:
        for each in others:
            each.written.clear()
        return offline.encode_mixed(islice(flow, _BATCH), each_read)

    for _ in range(scaled(60, scale)):  # until the history is full
        offline.feed(reads(100))
    cost_us = median(offline.feed(reads(each_read)) for _ in range(scaled(15, scale))) / _BATCH * 1e6
    profiler = cProfile.Profile(builtins=False)
    profiler.runcall(offline.feed, reads(each_read))
    return Row(f"CPU time a request: {what}", "", f"{cost_us:.1f} µs: {_shares(profiler)}")


def measure(scale: float) -> Iterator[Row]:
    gc.disable()  # as `crossgate serve` does
    yield _row("plain", "trade", 250, False, scale)
    yield _row("desk", "desk", 250, False, scale)
    yield _row("watched", "desk", 250, True, scale)
    yield _row("plain, one to a read", "trade", 1, False, scale)
