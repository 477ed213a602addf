"""The front end for a terminal: progress for every run, and the prompts of a guided one."""

import asyncio
import os
import textwrap
import threading
from itertools import islice, takewhile

from .dialogue import Blank, Prompt
from .errors import BadAnswer
from .results import CaseResult, Report, counted
from .runner import Run

_MARKS = {
    **{"passed": "PASS", "failed": "FAIL", "unsupported": "SKIP", "skipped": "SKIP"},
    **{"not-applicable": "N/A", "not-run": "NOT RUN"},
}
_HELP = "Type 'skip' to give up a case, or 'quit' to end the run. Results so far are kept."


def _say(text: str, indent: int = 0) -> None:
    print(textwrap.fill(text, 110, initial_indent=" " * indent, subsequent_indent=" " * indent), flush=True)


class Terminal:
    """Prints a run's progress, and passes on what a person types."""

    def __init__(self, run: Run) -> None:
        self._run, self._dialogue = run, run.dialogue
        self._told = 0  # cases
        self._named = ""  # the session
        self._introduced: CaseResult | None = None
        self._lines: asyncio.Queue[str | None] = asyncio.Queue()

    async def follow(self) -> None:
        """Returns when the run has ended."""
        dialogue, asked = self._dialogue, 0
        asking: asyncio.Task[None] | None = None
        if dialogue.guided:
            _say(_HELP)
            threading.Thread(target=self._read_input, args=(asyncio.get_running_loop(),), daemon=True).start()
        while True:
            if asking and not dialogue.is_open(asked):
                asking.cancel()
            self._tell_progress()
            if self._run.report.finished:
                return
            if dialogue.guided and dialogue.prompt and dialogue.prompt.step > asked:
                asked, asking = dialogue.prompt.step, asyncio.create_task(self._ask(dialogue.prompt))
            await dialogue.changed(dialogue.revision)

    def _tell_progress(self) -> None:
        if self._named != self._run.link.name:
            self._named = self._run.link.name
            _say(f"The session under test is {self._named}.")
        to_tell = (case for case in self._run.report.cases if not case.from_earlier_run)
        for case in takewhile(lambda each: each.started, islice(to_tell, self._told, None)):
            if self._dialogue.guided and case is not self._introduced:
                self._introduced = case
                print(f"\n{case.id}: {case.title}")
                _say(case.about, 2)
            if case.outcome == "running":
                return
            notes = ["optional"] * (not case.required) + [f"{counted(case.not_graded, 'step')} not graded"] * bool(
                case.not_graded
            )
            print(f"{_MARKS[case.outcome]:<4} {case.id}" + (f" ({', '.join(notes)})" if notes else ""), flush=True)
            for text in filter(None, (case.problem, case.likely_cause and f"Likely cause: {case.likely_cause}")):
                _say(text, 5)
            for line in case.script.splitlines():
                print(f"     | {line}".rstrip(), flush=True)
            self._told += 1

    def _read_input(self, loop: asyncio.AbstractEventLoop) -> None:
        """Not through sys.stdin, whose lock a thread must not hold when the program ends."""

        def hand_over(line: bytes) -> None:
            loop.call_soon_threadsafe(self._lines.put_nowait, line.decode(errors="replace").strip())

        pending = b""
        try:
            try:
                while data := os.read(0, 4096):
                    *lines, pending = (pending + data).split(b"\n")
                    for line in lines:
                        hand_over(line)
            except OSError:
                pass  # no input at all, which is the same as its end
            if pending:
                hand_over(pending)
            loop.call_soon_threadsafe(self._lines.put_nowait, None)
        except RuntimeError:
            pass  # the run has ended

    async def _ask(self, prompt: Prompt) -> None:
        _say(f"> {prompt.text}", 2)
        if prompt.awaits == "oms":
            while await self._next_line(needed=False) is not None:
                _say("Waiting for the OMS. " + _HELP, 4)
            return
        if not prompt.fields:
            _say("Press Enter once you have.", 4)
            if await self._next_line(needed=True) is None:
                return
        answer = {}
        for blank in prompt.fields:
            if (text := await self._fill_in(blank)) is None:
                return
            answer[blank.name] = text
        if self._dialogue.is_open(prompt.step):
            self._dialogue.answer(answer)

    async def _fill_in(self, blank: Blank) -> str | None:
        hint = (
            f" ({', '.join(blank.choices)})" if blank.choices else " (empty if none)" if blank.kind == "price" else ""
        )
        while True:
            print(f"    {blank.label}{hint}: ", end="", flush=True)
            text = await self._next_line(needed=True)
            try:
                if text is not None:
                    blank.read(text)
                return text
            except BadAnswer as error:
                _say(str(error), 4)

    async def _next_line(self, needed: bool) -> str | None:
        """None if there will be no answer to this step."""
        step, line = self._dialogue.steps, await self._lines.get()
        if line is None:
            self._lines.put_nowait(None)
            if needed:
                self._run.stop("An answer was needed, but the input has ended. With no person there, use --driver.")
        elif line.lower() == "quit":
            self._run.stop("The tester ended the run.")
        elif line.lower() != "skip":
            return line
        elif self._dialogue.is_open(step):
            self._run.skip()
        return None


def tell_verdict(report: Report) -> None:
    print()
    if report.stopped:
        _say(f"Stopped early: {report.stopped}")
    _say(f"{report.verdict.upper()}: {report.summary}")
