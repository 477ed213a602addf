"""What an audit finds, and what it cannot judge."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

MOST_OF_A_CODE = 5000  # that are listed; all are counted
_MOST_PLACES, _MOST_REASONS = 10, 1000


@dataclass(slots=True)
class Finding:
    """A rule that was broken, or something in the messages that cannot be right."""

    code: str
    kind: Literal["violation", "review", "fault"]
    text: str
    rule: str
    places: tuple[int, ...]  # the last is the message that is judged
    time_ns: int
    session: str
    symbol: str = ""
    client_ids: tuple[str, ...] = ()


@dataclass(slots=True)
class NotJudged:
    """A rule that needs a fact which the log lacks."""

    code: str
    reason: str
    count: int = 0
    places: list[int] = field(default_factory=list)  # the first


class Findings:
    """Collects both."""

    def __init__(self) -> None:
        self.listed: list[Finding] = []
        self.counts = Counter[tuple[str, str]]()  # by code and kind
        self.not_judged: dict[tuple[str, str], NotJudged] = {}

    def add(self, finding: Finding) -> None:
        self.counts[finding.code, finding.kind] += 1
        if self.counts[finding.code, finding.kind] <= MOST_OF_A_CODE:
            self.listed.append(finding)

    def cannot_judge(self, code: str, reason: str, place: int, count: int = 1) -> None:
        if len(self.not_judged) >= _MOST_REASONS and (code, reason) not in self.not_judged:
            reason = "There are more of these than are listed."
        entry = self.not_judged.setdefault((code, reason), NotJudged(code, reason))
        entry.count += count
        if len(entry.places) < _MOST_PLACES and place not in entry.places:
            entry.places.append(place)
