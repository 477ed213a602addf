"""The time from each request to its first answer."""

from collections import Counter, defaultdict
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from ..records import Step
from ..values import SECOND_NS, logged_ns, sent_ns

BY_LOG, BY_SENDING_TIME = "log", "SendingTime"
_DAY_NS = 86_400 * SECOND_NS


class Wait(NamedTuple):
    """Of one kind of request, in milliseconds."""

    request: str
    clock: str  # the log's own times are from one clock; the two ends' SendingTimes are not
    answered: int
    median_ms: float
    p99_ms: float
    longest_ms: float


class Waits:
    """Counts them to three figures."""

    def __init__(self) -> None:
        self._counts = defaultdict[tuple[str, str], Counter[int]](Counter)

    def see(self, step: Step) -> None:
        request = step.request
        assert request is not None
        asked, answered = logged_ns(request.prefix), logged_ns(step.message.prefix)
        if asked is not None and answered is not None:
            clock, wait_ns = BY_LOG, (answered - asked + _DAY_NS // 2) % _DAY_NS - _DAY_NS // 2
        elif (asked := sent_ns(request.fields)) and (answered := sent_ns(step.fields)):
            clock, wait_ns = BY_SENDING_TIME, answered - asked
        else:
            return
        self._counts[request.ask, clock][_to_three_figures(wait_ns // 1000)] += 1

    def summary(self) -> list[Wait]:
        return [
            Wait(*key, each.total(), *(_ms(each, at) for at in (0.5, 0.99, 1))) for key, each in self._counts.items()
        ]


def _ms(counts: Counter[int], share: float) -> float:
    waits, needed = sorted(counts), share * counts.total()
    so_far = accumulate(counts[each] for each in waits)
    return next(wait for wait, count in zip(waits, so_far, strict=True) if count >= needed) / 1000


@lru_cache(10_000)
def _to_three_figures(number: int) -> int:
    return round(number, 3 - len(str(abs(number))))
