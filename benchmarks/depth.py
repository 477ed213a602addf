"""What a deep book adds to an order's cost. This times the engine alone, since FIX would dilute the ratio."""

import gc
import random
import time
from collections.abc import Iterator
from itertools import count
from statistics import median

from crossgate.config import engine_settings, parse
from crossgate_engine.commands import CancelOrder, Command, NewOrder, ReplaceOrder
from crossgate_engine.engine import Engine
from crossgate_engine.events import Execution

from .processes import START_NS, SYMBOL
from .report import Row, scaled

_BATCH = 500
_ROUNDS = 21


class _Book:
    """Keeps a number of bids resting, while orders picked at random are replaced and cancelled."""

    def __init__(self, orders: int, levels: int) -> None:
        self._engine = Engine(engine_settings(parse({})), START_NS)
        self._prices = [f"{(100 + level) / 100:.2f}" for level in range(levels)]
        self._random, self._ids = random.Random(1), (f"ID{number}" for number in count())
        self._resting = [self._order() for _ in range(orders)]
        self._time_us(self._resting, "new")

    def _order(self, lots: int = 1) -> NewOrder:
        return NewOrder("OMS", "OMS", next(self._ids), SYMBOL, "buy", str(lots), self._random.choice(self._prices))

    def _time_us(self, commands: list[NewOrder] | list[Command], kind: str) -> float:
        started = time.thread_time()
        for command in commands:
            (event,) = self._engine.apply(command, START_NS)
            if type(event) is not Execution or event.kind != kind:
                raise RuntimeError(f"expected {kind}, not {event}")
        return (time.thread_time() - started) / len(commands) * 1e6

    def _take(self) -> list[NewOrder]:
        resting, taken = self._resting, []
        for _ in range(_BATCH):
            index = self._random.randrange(len(resting))
            resting[index], resting[-1] = resting[-1], resting[index]
            taken.append(resting.pop())
        return taken

    def round_us(self) -> dict[str, float]:
        entered = [self._order() for _ in range(_BATCH)]
        costs = {"enter": self._time_us(entered, "new")}
        self._resting += entered
        # A larger size costs an order its place.
        replaces = [ReplaceOrder(self._order(int(old.quantity) + 1), _copy(old.client_id)) for old in self._take()]
        costs["replace"] = self._time_us([*replaces], "replaced")
        self._resting += [each.new for each in replaces]
        cancels = [CancelOrder("OMS", next(self._ids), _copy(old.client_id)) for old in self._take()]
        return costs | {"cancel": self._time_us([*cancels], "cancelled")}


def _copy(text: str) -> str:
    """An id off the wire is a new string, which a dict cannot find by identity."""
    return text.encode().decode()


def measure(scale: float) -> Iterator[Row]:
    gc.disable()  # as `crossgate serve` does
    few, many = scaled(10_000, scale, _BATCH), scaled(1_000_000, scale, _BATCH)
    for levels in (1, 10_000):
        books = _Book(few, levels), _Book(many, levels)
        rounds = [[book.round_us() for book in books] for _ in range(_ROUNDS)]
        costs = {name: [median(each[side][name] for each in rounds) for side in (0, 1)] for name in rounds[0][0]}
        yield Row(
            f"Cost with {many:,} resting orders, {'in one level' if levels == 1 else f'across {levels:,} levels'}",
            f"at most twice the cost with {few:,}",
            "; ".join(f"{name} {deep / shallow:.2f} times ({deep:.1f} µs)" for name, (shallow, deep) in costs.items()),
            all(deep <= 2 * shallow for shallow, deep in costs.values()),
        )
