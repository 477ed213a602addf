"""An audit's results, with files and lines for places, and with text that is safe to print."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

from ..log import Log, Where
from ..values import PLACES, decimal, json_number, readable, time_text
from . import findings as collected
from .positions import Position
from .timelines import Event, Timeline, Timelines
from .waits import Wait

FORMAT = 1
KINDS = ("violation", "fault", "review")
_DECIMALS = 8  # of an average price


@dataclass
class Finding:
    """`lines` are those of its messages that are in `file`, which has the one that is judged."""

    code: str
    kind: str
    text: str
    rule: str
    file: str
    lines: list[int]
    messages: list[Where]
    time: str
    session: str
    symbol: str
    client_ids: list[str]
    places: tuple[int, ...] = field(repr=False)


@dataclass
class NotJudged:
    """`messages` are the first."""

    code: str
    reason: str
    count: int
    messages: list[Where]


@dataclass
class Holding:
    """A position."""

    account: str
    symbol: str
    quantity: int | float
    bought: int | float
    sold: int | float
    average_buy_price: str
    average_sell_price: str
    firm: str


@dataclass
class Run:
    """How a command fared, where the log is that of `crossgate run`."""

    command: list[str]
    status: int | None  # the command's own; None if the exchange ended it
    logons: int
    problems: dict[str, str]  # by what should hold; empty text where it does


@dataclass
class Audit:
    """All that the reports say."""

    log: Log
    copies: int
    findings: list[Finding]
    counts: dict[str, int]  # by kind, with those that are not listed
    unlisted: dict[str, int]  # by code
    not_judged: list[NotJudged]
    positions: list[Holding]
    waits: list[Wait]
    crosses: list[Timeline]
    cross_count: int
    run: Run | None = None

    @classmethod
    def of(
        cls,
        log: Log,
        found: collected.Findings,
        positions: list[Position],
        waits: list[Wait],
        told: Timelines,
        copies: int,
    ) -> Audit:
        in_order = sorted(found.listed, key=lambda each: (each.time_ns, each.places[-1:]))
        for each in in_order:
            for timeline in filter(None, map(told.by_place.get, each.places)):
                timeline.events.append(
                    Event(each.time_ns, f"{each.code}, a {each.kind}: {each.text}", each.places[-1], True)
                )
        for timeline in told.by_place.values():
            timeline.events.sort(key=lambda event: event.time_ns)
        counts = {kind: sum(n for (_, its), n in found.counts.items() if its == kind) for kind in KINDS}
        unlisted = {
            code: n - collected.MOST_OF_A_CODE for (code, _), n in found.counts.items() if n > collected.MOST_OF_A_CODE
        }
        unjudged = [
            NotJudged(each.code, readable(each.reason), each.count, list(map(log.where, each.places)))
            for each in found.not_judged.values()
        ]
        listed, holdings = [_finding(log, each) for each in in_order], list(map(_holding, positions))
        return cls(
            log, copies, listed, counts, unlisted, unjudged, holdings, waits, [*told.by_place.values()], told.count
        )

    @property
    def is_wrong(self) -> bool:
        return bool(self.counts["violation"] or self.counts["fault"] or self.problems)

    @property
    def problems(self) -> list[str]:
        return list(filter(None, self.run.problems.values())) if self.run else []

    def as_json(self) -> dict[str, Any]:
        found = {
            "counts": self.counts,
            "findings": [_plain(each) for each in self.findings],
            "findings_not_listed": self.unlisted,
        }
        if self.run:
            run = asdict(self.run) | {"problems": self.problems, "verdict": "failed" if self.is_wrong else "passed"}
            return {"format": FORMAT, **run, **self.log.as_json(), **found}
        return {
            "format": FORMAT,
            **self.log.as_json(),
            "copies": self.copies,
            **found,
            "not_judged": [_plain(each) for each in self.not_judged],
            "positions": [asdict(each) for each in self.positions],
            "answer_times": [each._asdict() for each in self.waits],
        }


def _plain(result: Finding | NotJudged) -> dict[str, Any]:
    values = {name: value for name, value in vars(result).items() if name != "places"}
    return values | {"messages": [each._asdict() for each in result.messages]}


def _finding(log: Log, found: collected.Finding) -> Finding:
    messages = list(map(log.where, found.places))
    file = messages[-1].file if messages else ""  # a request over HTTP has none
    lines = sorted({each.line for each in messages if each.file == file})
    text, session, symbol = map(readable, (found.text, found.session, found.symbol))
    about = time_text(found.time_ns), session, symbol, [*map(readable, found.client_ids)]
    return Finding(found.code, found.kind, text, found.rule, file, lines, messages, *about, found.places)


def _holding(position: Position) -> Holding:
    account, symbol, firm = map(readable, (position.account, position.symbol, position.firm))
    quantity, bought, sold = map(json_number, (position.bought - position.sold, position.bought, position.sold))
    sides = (position.cost, position.bought), (position.proceeds, position.sold)
    buying, selling = (decimal(round(value // lots, _DECIMALS - PLACES)) if lots else "" for value, lots in sides)
    return Holding(account, symbol, quantity, bought, sold, buying, selling, firm)
