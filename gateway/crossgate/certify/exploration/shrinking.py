"""Plays a scenario that has failed again and again, with ever less in it."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ..errors import Failed, Stopped, WrongAnswer
from ..player import Player, Source
from ..results import CaseResult
from ..script import Case
from . import trimming
from .scenario import Draw

_LEAST_SHRINKING_S = 10
_LEAST_PATIENCE_S, _PATIENCE = 0.5, 3  # meanwhile: the longest wait that ever ended well, times this


@dataclass
class Playing:
    """What came of one."""

    result: CaseResult
    failure: Failed | None = None

    @property
    def steps(self) -> list[str]:
        return [step.text for step in self.result.steps if step.line and step.outcome != "not-run"]

    @property
    def words(self) -> list[str]:
        """Those that begin its problem, without the numbers and ids."""
        return re.findall(r"\b[A-Za-z][a-z]\w+", self.result.problem)[:6]

    def fails_as(self, other: "Playing") -> bool:
        """An OMS that has gone wrong once may go wrong anywhere afterwards, which says nothing of the cause."""
        one, two = self.failure, other.failure
        if one is None or two is None or type(one) is not type(two):
            return False
        return not set(one.fields).isdisjoint(two.fields) if isinstance(one, WrongAnswer) else self.words == other.words


class Playings:
    """Those of one scenario. `shown` is the one for the report, even if the run is stopped."""

    def __init__(self, player: Player, case: Case, blank: CaseResult) -> None:
        self.player, self.shown, self.deadline = player, Playing(blank), 0.0
        self._case, self._blank = case, blank

    async def begin(self, source: Source) -> None:
        self.shown = Playing(self._blank.model_copy())
        self.shown.failure = await self.player.play(self._case, self.shown.result, source)

    async def still_fails(self, source: Source) -> bool:
        """If so, it is shown."""
        if time.monotonic() >= self.deadline:
            return False
        playing = Playing(self._blank.model_copy())
        playing.failure = await self.player.play(self._case, playing.result, source)
        if playing.fails_as(self.shown):
            self.shown = playing
        return self.shown is playing


async def shrink(playings: Playings, draws: list[Draw], source_of: Callable[[list[Draw]], Source]) -> None:
    """First by moves, which keeps each step legal and renumbers the trades; and then by single steps."""
    link = playings.player.link
    timeout_s, playings.deadline = link.timeout_s, time.monotonic() + max(link.timeout_s, _LEAST_SHRINKING_S)
    link.timeout_s = min(timeout_s, max(_LEAST_PATIENCE_S, round(_PATIENCE * link.longest_wait_s, 1)))
    try:
        if await playings.still_fails(source_of(draws)):
            await _leave_out_draws(playings, draws, source_of)
            while await _leave_out_a_step(playings):
                pass
        else:
            playings.shown.result.problem += (
                " It did not fail so again, and may depend on timing or on what came before."
            )
    except Stopped:
        if link.stopped:  # else the OMS cannot log on after its failure, and what has been found must do
            raise
    finally:
        link.timeout_s = timeout_s


async def _leave_out_draws(playings: Playings, draws: list[Draw], source_of: Callable[[list[Draw]], Source]) -> None:
    """Runs of them, ever shorter, until no one of them can go."""
    size = len(draws)
    while size and draws:
        count_before = end = len(draws)
        while end > 0:
            start = max(0, end - size)
            if await playings.still_fails(source_of(fewer := draws[:start] + draws[end:])):
                draws = fewer
            end = start
        size = size // 2 or int(len(draws) < count_before)


async def _leave_out_a_step(playings: Playings) -> bool:
    for steps in trimming.shorter(playings.shown.steps):
        if await playings.still_fails(partial(trimming.while_fair, steps)):
            return True
    return False
