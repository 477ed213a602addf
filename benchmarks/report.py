"""The table that the benchmark prints."""

from collections.abc import Iterable
from typing import NamedTuple


class Row(NamedTuple):
    measure: str
    target: str
    result: str
    met: bool | None = None  # None where there is no target


def table(rows: Iterable[Row]) -> str:
    verdicts = {True: "met", False: "**missed**", None: ""}
    cells = [("Measure", "Target", "Result", ""), ("---",) * 4, *((*row[:3], verdicts[row.met]) for row in rows)]
    escaped = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in cells)
    return "\n".join(f"| {' | '.join(line)} |" for line in escaped)


def scaled(count: int, scale: float, least: int = 1) -> int:
    return max(least, round(count * scale))
