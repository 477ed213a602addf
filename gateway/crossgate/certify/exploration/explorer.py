"""Plays a scenario, and shrinks one that fails to a case file of the fewest steps."""

import re
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from ..errors import CaseIsWrong, Failed, Stopped, Unsupported, WrongAnswer
from ..player import Player, Source, wall_time
from ..results import CaseResult
from ..script import Case
from . import trimming
from .moves import Move
from .scenario import Draw, Scenario, kinds_for

_LEAST_SHRINKING_S = 10
_LEAST_PATIENCE_S, _PATIENCE = 0.5, 3  # while shrinking: the longest wait that ever ended well, times this


@dataclass
class _Attempt:
    """One playing, and what came of it."""

    result: CaseResult
    failure: Failed | None

    @property
    def steps(self) -> list[str]:
        return [step.text for step in self.result.steps if step.line and step.outcome != "not-run"]

    @property
    def words(self) -> list[str]:
        """Those that begin its problem, without the numbers and ids."""
        return re.findall(r"\b[A-Za-z][a-z]\w+", self.result.problem)[:6]

    def fails_as(self, other: "_Attempt") -> bool:
        """An OMS that has gone wrong once may go wrong anywhere afterwards, which says nothing of the cause."""
        one, two = self.failure, other.failure
        if one is None or two is None or type(one) is not type(two):
            return False
        return not set(one.fields).isdisjoint(two.fields) if isinstance(one, WrongAnswer) else self.words == other.words


class Explorer:
    """Remembers what the OMS or its dialect lacks, so that no later scenario stops at it."""

    def __init__(self, player: Player) -> None:
        self._player = player
        self._lacking: defaultdict[str, set[Move]] = defaultdict(set)  # by the kind of instrument
        self._deadline = 0.0

    async def play(self, case: Case, result: CaseResult) -> Failed | None:
        assert case.seed is not None
        self._case, self._blank, began = (
            replace(case, kinds=kinds_for(case.seed)),
            result.model_copy(),
            time.monotonic(),
        )
        result.outcome, result.started = "running", wall_time()
        self._shown = _Attempt(self._blank, None)
        try:
            scenario = await self._first_playing()
            if self._shown.result.is_wrong and not isinstance(self._shown.failure, CaseIsWrong | Unsupported):
                await self._shrink(scenario.played)
        finally:
            shown = self._shown
            for name, value in shown.result:
                setattr(result, name, value)
            result.started, result.seconds = result.started or wall_time(), round(time.monotonic() - began, 3)
            result.script = self._script(shown.steps) if result.is_wrong else ""
            self._player.dialogue.revise()
        return shown.failure

    async def _first_playing(self) -> Scenario:
        """It starts again without a move that turns out to be lacking."""
        while True:
            scenario, result = self._scenario(), self._blank.model_copy()
            self._shown = _Attempt(result, None)  # for if the run is stopped meanwhile
            self._shown.failure = await self._player.play(self._case, result, scenario.lines)
            move = scenario.in_hand
            if not (
                move and (result.outcome == "not-applicable" or (result.outcome == "unsupported" and move.is_optional))
            ):
                return scenario
            self._lacking[self._case.kinds[0]].add(move)

    def _scenario(self, draws: Sequence[Draw] | None = None) -> Scenario:
        assert self._case.seed is not None
        return Scenario(self._case.seed, lambda: self._player.setting, self._lacking[self._case.kinds[0]], draws)

    def _script(self, steps: Sequence[str]) -> str:
        case = self._case
        headings = [f"title      {case.title}", f"about      Found by exploration, from the seed {case.seed}."]
        return "\n".join([*headings, f"instrument {' or '.join(dict.fromkeys(case.kinds))}", "", *steps, ""])

    # Shrinking

    async def _shrink(self, draws: list[Draw]) -> None:
        """First by moves, which keeps each step legal and renumbers the trades; and then by single steps."""
        link = self._player.link
        timeout_s, self._deadline = link.timeout_s, time.monotonic() + max(link.timeout_s, _LEAST_SHRINKING_S)
        link.timeout_s = min(timeout_s, max(_LEAST_PATIENCE_S, round(_PATIENCE * link.longest_wait_s, 1)))
        try:
            if not await self._still_fails(self._scenario(draws).lines):
                result = self._shown.result
                result.problem += " It did not fail so a second time, and may depend on timing or on what came before."
                return
            await self._leave_out_draws(draws)
            while await self._leave_out_a_step():
                pass
        except Stopped:
            if link.stopped:  # else the OMS cannot log on after its failure, and what has been found must do
                raise
        finally:
            link.timeout_s = timeout_s

    async def _leave_out_draws(self, draws: list[Draw]) -> None:
        """Runs of them, ever shorter, until no one of them can go."""
        size = len(draws)
        while size and draws:
            count_before = end = len(draws)
            while end > 0:
                start = max(0, end - size)
                if await self._still_fails(self._scenario(fewer := draws[:start] + draws[end:]).lines):
                    draws = fewer
                end = start
            size = size // 2 or int(len(draws) < count_before)

    async def _leave_out_a_step(self) -> bool:
        for steps in trimming.shorter(self._shown.steps):
            if await self._still_fails(partial(trimming.while_fair, steps)):
                return True
        return False

    async def _still_fails(self, source: Source) -> bool:
        if time.monotonic() >= self._deadline:
            return False
        result = self._blank.model_copy()
        attempt = _Attempt(result, await self._player.play(self._case, result, source))
        if attempt.fails_as(self._shown):
            self._shown = attempt
        return self._shown is attempt
