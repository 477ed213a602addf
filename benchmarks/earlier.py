"""This checkout against an earlier commit, over sockets. They take short turns, so that drift falls on both."""

import os
from collections.abc import Iterator
from statistics import quantiles

from .__main__ import AGAINST
from .commits import source_of
from .processes import exchange
from .report import Row, scaled

# What is measured, the exchange's flags, and the driver's plan.
_LOADS: list[tuple[str, list[str], dict[str, int]]] = [
    ("pipelined", [], {"orders": 4000}),
    ("pipelined, with `--data-dir`", ["--data-dir", "data"], {"orders": 4000}),
    ("pipelined, with `--record`", ["--record", "run.jsonl"], {"orders": 4000}),
    ("one at a time", [], {"orders": 1000, "in_flight": 1}),
]


def measure(scale: float) -> Iterator[Row]:
    commit = os.environ[AGAINST]
    with source_of(commit) as environment:
        if environment is None:
            yield Row(f"Orders a second against {commit}", "", "this clone has no such commit", False)
            return
        for what, flags, plan in _LOADS:
            ratios = []
            for _ in range(scaled(5, scale)):  # each process has a speed of its own, by a percent or two
                with exchange(*flags) as now, exchange(*flags, environment=environment) as then:
                    for turn in range(scaled(20, scale, least=2)):
                        both = [now, then] if turn % 2 else [then, now]
                        rates = {each.fix_port: each.load(**plan).orders_per_second for each in both}
                        ratios.append(rates[now.fix_port] / rates[then.fix_port])
            low, middle, high = quantiles(ratios)
            yield Row(f"Orders a second against {commit}, {what}", "", f"{middle:.2f} times ({low:.2f} to {high:.2f})")
