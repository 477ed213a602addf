"""What an incident is made of, whichever way it is printed."""

from __future__ import annotations

from dataclasses import dataclass, field

SIDES = {1: "buy", -1: "sell"}
AWAY = ("disconnect", "logout", "logged-out")  # the kinds of move that end a connection


@dataclass
class Move:
    """`sign` is the side of the OMS's order that it is about, and prices are ticks from P."""

    kind: str
    sign: int = 0
    lots: int = 0
    ticks: int | None = None
    refused: str = ""  # the code that a request is answered with
    trade: int = 0  # which of the incident's, from 1; 0 for the last
    options: dict[str, str | int] = field(default_factory=dict)
    may_be_held: bool = False  # a sound OMS may know better than to send this request
    is_race: bool = False  # it comes while the next request is on its way
    trouble: str = ""  # that befalls the report which it causes: lost or garbled
    repeats: list[str] = field(default_factory=list)  # possdup or possresend
    reports: list[Report] = field(default_factory=list)

    @property
    def leaves_gap(self) -> bool:
        return bool(self.trouble) or self.kind == "skip"


@dataclass
class Report:
    """What the OMS must be told."""

    kind: str
    sign: int
    filled: int
