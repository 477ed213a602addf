"""Puts one OMS through the chosen cases, and keeps the results as they come."""

from __future__ import annotations

import asyncio
import secrets
from collections import deque
from collections.abc import Iterable, Sequence
from weakref import WeakValueDictionary

from crossgate import __version__
from crossgate.fix.formats import from_wire
from crossgate.server.observers import Observer
from crossgate.server.server import Server

from . import library, setting
from .errors import BadCall, Skipped, Stopped, TimedOut
from .exploration import Explorer
from .link import name_of
from .options import Options
from .player import Player, product_named, wall_time, why_not_of
from .results import CaseResult, Report
from .script import Case

_MOST_SILENT_CASES = 3  # in a row; after that nobody is there, and the rest would only take time
# So that the control API finds a run that the command line started. Whoever starts one keeps it alive.
LAST_RUNS: WeakValueDictionary[Server, Run] = WeakValueDictionary()


class Run(Observer):
    """Starts at once. With `earlier`, it runs some of that report's cases again and keeps the rest."""

    def __init__(self, server: Server, cases: Sequence[Case], options: Options, earlier: Report | None = None) -> None:
        self._server, self._gateway, self._options = server, server.gateway, options
        options.check(list(self._gateway.engine.settings.products), cases)
        self.id, self.report = secrets.token_hex(4), self._new_report(cases, earlier)
        self._check_session()
        self._earlier = earlier
        self._player = Player(server, options, self.report)
        self.link, self.dialogue = self._player.link, self._player.dialogue
        self._built_in = {case.id: case for case in library.built_in(self.report.edition)}
        self._is_whole = not earlier and self._built_in.keys() <= {case.id for case in cases}
        self._own_ids = {case.id for case in cases if not library.is_built_in(case)}
        self._narrow()
        self.task = asyncio.create_task(self._run(cases))
        LAST_RUNS[server] = self

    def _new_report(self, cases: Sequence[Case], earlier: Report | None) -> Report:
        options, product = self._options, product_named(self._gateway, self._options.product)
        if earlier and (earlier.product, earlier.rulebook) != (from_wire(product.root), product.rulebook.title):
            raise BadCall(f"The last run was in {earlier.product} under {earlier.rulebook}; a rerun must be too.")
        results = {each.id: _kept(each, earlier) for each in earlier.cases} if earlier else {}
        for case in cases:
            results[case.id] = CaseResult(
                id=case.id, suite=case.suite, title=case.title, about=case.about, required=case.required, seed=case.seed
            )
        return Report(
            crossgate=__version__,
            edition=options.edition_after(earlier),
            started=wall_time(),
            guided=options.guided,
            wire_only=options.wire_only,
            timeout=options.longest_wait_s,
            clock=self._gateway.config.market.clock,
            product=from_wire(product.root),
            rulebook=product.rulebook.title,
            accounts=list(options.accounts),
            earlier_accounts_unknown=_lacks_accounts(earlier, results.values()),
            session=(earlier and earlier.session) or options.session,
            fix_version=earlier.fix_version if earlier else "",
            dialect=earlier.dialect if earlier else "",
            cases_left_out=0,
            cases=list(results.values()),
        )

    def _check_session(self) -> None:
        """What can be told before the start is refused then, while the last run's results still stand."""
        for each in self._gateway.sessions.by_name.values():
            if name_of(each) != self.report.session:
                continue
            if each.is_drop_copy:
                raise BadCall(f"{self.report.session} is a drop copy, which cannot trade; name a trading session.")
            if each.connection and (why := why_not_of(self.report, each)):
                raise BadCall(why)

    def _narrow(self) -> None:
        """A whole run leaves out, uncounted, the built-in cases that do not concern its exchange or its driver."""
        report, product = self.report, product_named(self._gateway, self._options.product)
        day, offered, has = self._gateway.engine.trading_date(product), self._player.offers, self._player.features
        due = {case.id for case in self._built_in.values() if setting.concerns(product, day, case.needs, offered, has)}
        if self._is_whole:
            others = self._built_in.keys() - due - self._own_ids
            report.cases = [case for case in report.cases if case.id not in others]
        report.cases_left_out = len(due - {case.id for case in report.cases})

    def stop(self, reason: str, fails_case: bool = False) -> None:
        self.link.stopped = self.link.stopped or Stopped(reason, fails_case)
        self.link.wake()

    def skip(self) -> None:
        """Gives up the case in hand, at whatever step. The run goes on with the next."""
        self.link.fail(Skipped("The tester skipped it."))
        self.dialogue.withdraw()

    def fail_step(self, problem: str) -> None:
        """For a front end whose reply cannot be put right."""
        self.dialogue.answer({"error": problem})

    async def _run(self, cases: Sequence[Case]) -> None:
        stopping = asyncio.create_task(self._server.stopping.wait())
        stopping.add_done_callback(lambda _: self.stop(self._gateway.failure or "The run was interrupted."))
        self._gateway.observers.add(self)
        try:
            await self._play(cases)
        except Stopped as stopped:
            self.report.stopped = stopped.reason
        except Exception as error:
            self.report.stopped = f"crossgate itself failed: {error!r}"
            self._gateway.log.exception("internal error")
        finally:
            stopping.cancel()
            self._gateway.observers.remove(self)
            self._gateway.observers.remove(self.link)
            if self._earlier:
                self._keep_unrepeated(self._earlier)
            self.report.finished = wall_time()
            self.dialogue.revise()

    def _keep_unrepeated(self, earlier: Report) -> None:
        """A failure stands until its case has been played again to its end."""
        ended = {each.id: _kept(each, earlier) for each in earlier.cases if each.outcome not in ("not-run", "running")}
        report = self.report
        for place, each in enumerate(report.cases):
            if each.outcome == "not-run" and each.problem in ("", report.stopped):
                report.cases[place] = ended.get(each.id, each)
        report.earlier_accounts_unknown = _lacks_accounts(earlier, report.cases)

    def _with_results(self, cases: Sequence[Case]) -> deque[tuple[Case, CaseResult]]:
        results = {result.id: result for result in self.report.cases}
        return deque((case, results[case.id]) for case in cases if case.id in results)

    async def _play(self, cases: Sequence[Case]) -> None:
        explorer, silent_cases, left = Explorer(self._player), 0, self._with_results(cases)
        while left:
            case, result = left.popleft()
            failure = await (self._player.play if case.seed is None else explorer.play)(case, result)
            if case is cases[0]:  # which has greeted the driver
                self._narrow()
                left = self._with_results(cases[1:])
            if result.outcome != "not-applicable":
                silent_cases = silent_cases + 1 if isinstance(failure, TimedOut) else 0
            if not left:
                return
            if silent_cases >= _MOST_SILENT_CASES:
                raise Stopped(f"{_MOST_SILENT_CASES} cases in a row timed out, so the rest were not run.")
            if self.report.is_failed_by(result) and case.seed is not None:
                raise Stopped("Exploration ends at its first failure, since the rest would find the same bug.")
            if self.report.is_failed_by(result) and self._options.fail_fast:
                raise Stopped("A case failed, and the run was to end at the first.")

    def was_reset(self, everything: bool) -> None:
        if not self._player.is_resetting:
            self.stop("Someone reset the exchange during the run.")


def _lacks_accounts(earlier: Report | None, results: Iterable[CaseResult]) -> bool:
    knows_accounts = not earlier or (earlier.accounts and not earlier.earlier_accounts_unknown)
    return not knows_accounts and any(each.from_earlier_run for each in results)


def _kept(result: CaseResult, earlier: Report) -> CaseResult:
    guided = earlier.guided if result.guided is None else result.guided
    return result.model_copy(update={"from_earlier_run": True, "guided": guided})
