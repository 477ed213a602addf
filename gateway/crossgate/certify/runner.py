"""Plays the chosen cases against one OMS, each on a clean book, and keeps the results as they come."""

from __future__ import annotations

import asyncio
import difflib
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from weakref import WeakValueDictionary

from crossgate import __version__
from crossgate.config.dialects import DEFAULT_DIALECT
from crossgate.fix import tags
from crossgate.fix.dictionary.versions import FIX50SP2, FIXT11
from crossgate.fix.formats import from_wire
from crossgate.server.observers import Observer
from crossgate.server.server import Server
from crossgate_engine.commands import CancelOrder, SetMarketState
from crossgate_engine.reference.calendar import SECOND_NS, time_text
from crossgate_engine.reference.instruments import Instrument
from crossgate_engine.reference.products import Product

from . import library, limits, setting
from .dialogue import Dialogue
from .errors import BadCall, CaseMistake, Failed, NotApplicable, Stopped, TimedOut, Unsupported
from .grammar import Action
from .link import Frame, Link
from .results import CaseResult, FixField, FixMessage, Report, StepResult
from .scene import Scene
from .script import Case, Line
from .steps import questions, session, tickets

PROTOCOL = 1
_MOST_SILENT_CASES = 3  # in a row; after that nobody is there, and the rest would only take time
_MOST_MESSAGES = 100  # kept for one step
# So that the control API finds a run that the command line started. Whoever starts one keeps it alive.
LAST_RUNS: WeakValueDictionary[Server, Run] = WeakValueDictionary()


@dataclass(frozen=True)
class Options:
    """What the tester chooses for a run, apart from its cases."""

    guided: bool = False
    timeout_s: float | None = None
    session: str = ""  # empty: the first that logs on
    product: str = "SB"
    accounts: Sequence[str] = ("ACCT1", "ACCT2")

    def check(self, products: Sequence[str], cases: Sequence[Case]) -> None:
        places = [(self.product, "")]
        places += [(c.product, f"{c.path}:{c.heading_lines['product']}: ") for c in cases if c.product]
        for name, place in places:
            if (root := setting.root_named(name, products)) not in products:
                nearest = from_wire(difflib.get_close_matches(root, products, 1, 0)[0])
                raise BadCall(f"{place}There is no product '{name[:20]}'; the nearest is {nearest}.")
        if len(set(self.accounts)) != 2 or len(self.accounts) != 2 or not all(map(_is_name, self.accounts)):
            raise BadCall("A cross needs two different accounts; give exactly two, of printable characters.")
        if self.timeout_s is not None and not 0 < self.timeout_s <= 86400:
            raise BadCall("The timeout must be more than 0 seconds, and 86400 at most.")


def _is_name(text: str) -> bool:
    return 0 < len(text) <= 64 and text.isprintable()


def to_rerun(cases: Sequence[Case], earlier: Report) -> list[Case]:
    """The cases that an earlier run did not pass."""
    open_ids = [result.id for result in earlier.cases if not result.is_settled]
    if not open_ids:
        raise BadCall("The last run left no case to run again.")
    return library.select(cases, ids=open_ids)


class Run(Observer):
    """Starts at once. With `earlier`, it runs some of that report's cases again and keeps the rest."""

    def __init__(self, server: Server, cases: Sequence[Case], options: Options, earlier: Report | None = None) -> None:
        self._server, self._gateway, self._options = server, server.gateway, options
        self._products = self._gateway.engine.settings.products
        options.check(list(self._products), cases)
        self.report = self._new_report(cases, earlier)
        self._link = Link(self._gateway, options.session, options.timeout_s or (300 if options.guided else 30))
        self.dialogue = Dialogue(self._link, options.guided)
        self._follows_market_time = self._greeted = self._resetting = False
        self._frames_shown = self._silent_cases = 0
        self.task = asyncio.create_task(self._run(cases))
        LAST_RUNS[server] = self

    def _product(self, name: str = "") -> Product:
        return self._products[setting.root_named(name or self._options.product, self._products)]

    def _new_report(self, cases: Sequence[Case], earlier: Report | None) -> Report:
        product = self._product()
        if earlier and (earlier.product, earlier.rulebook) != (from_wire(product.root), product.rulebook.title):
            raise BadCall(f"The last run was in {earlier.product} under {earlier.rulebook}; a rerun must be too.")
        kept = earlier.cases if earlier else []
        results = {each.id: each.model_copy(update={"from_earlier_run": True}) for each in kept}
        for case in cases:
            required = results[case.id].required if case.id in results else case.required
            results[case.id] = CaseResult(
                id=case.id, suite=case.suite, title=case.title, about=case.about, required=required
            )
        return Report(
            crossgate=__version__,
            started=_wall_time(),
            guided=self._options.guided,
            clock=self._gateway.config.market.clock,
            product=from_wire(product.root),
            rulebook=product.rulebook.title,
            session=earlier.session if earlier else "",
            fix_version=earlier.fix_version if earlier else "",
            dialect=earlier.dialect if earlier else "",
            cases_left_out=sum(case.id not in results for case in library.built_in()),
            cases=list(results.values()),
        )

    def stop(self, reason: str, fails_case: bool = False) -> None:
        self._link.stopped = self._link.stopped or Stopped(reason, fails_case)
        self._link.wake()

    def fail_step(self, problem: str) -> None:
        """For a front end whose reply cannot be put right."""
        self.dialogue.answer({"error": problem})

    async def _run(self, cases: Sequence[Case]) -> None:
        results = {result.id: result for result in self.report.cases}
        stopping = asyncio.create_task(self._server.stopping.wait())
        stopping.add_done_callback(lambda _: self.stop(self._gateway.failure or "The run was interrupted."))
        self._gateway.observers.add(self)
        try:
            for case in cases:
                await self._play(case, results[case.id])
                if self._silent_cases >= _MOST_SILENT_CASES and case is not cases[-1]:
                    raise Stopped(f"{_MOST_SILENT_CASES} cases in a row timed out, so the rest were not run.")
        except Stopped as stopped:
            self.report.stopped = stopped.reason
        except Exception as error:
            self.report.stopped = f"crossgate itself failed: {error!r}"
            self._gateway.log.exception("internal error")
        finally:
            stopping.cancel()
            self._gateway.observers.remove(self)
            self._gateway.observers.remove(self._link)
            self.report.finished = _wall_time()
            self.dialogue.revise()

    def was_reset(self, everything: bool) -> None:
        if not self._resetting:
            self.stop("Someone reset the exchange during the run.")

    # One case

    async def _play(self, case: Case, result: CaseResult) -> None:
        began, product = time.monotonic(), self._product(case.product)
        rulebook = product.rulebook
        result.rule = (
            rulebook.cite(case.rule) if case.rule.replace("_", "").isalpha() and case.rule.isupper() else case.rule
        )
        result.steps = [StepResult(line=0, text="start")]
        result.steps += [StepResult(line=line.number, text=line.text) for line in case.lines]
        result.steps += [StepResult(line=0, text="end")]
        result.outcome, result.started, self.dialogue.case = "running", _wall_time(), case.id
        self._link.start_case()
        self._frames_shown = 0
        self.dialogue.revise()
        try:
            await self._take(result, result.steps[0], self._connect)
            instrument = self._instrument_for(case, product, result)
            if instrument:
                await self._act(case, result, instrument)
                result.outcome, self._silent_cases = "passed", 0
        except NotApplicable as reason:
            result.outcome, result.problem, result.steps = "not-applicable", str(reason), []
        except Failed as failure:
            self._silent_cases = self._silent_cases + 1 if isinstance(failure, TimedOut) else 0
        finally:
            if result.outcome == "running":
                result.outcome = "not-run"
            self._clear(product)
            result.seconds = round(time.monotonic() - began, 3)
            self.dialogue.revise()

    async def _connect(self) -> None:
        """An OMS that cannot get this far cannot pass any case."""
        link = self._link
        try:
            if not self._greeted:
                await self._greet()
            if not await self._is_sound():
                await session.await_logon(link, self.dialogue, reset=True)
                # An engine that reconnects by itself can cross with the instruction, and then needs another.
                if not await self._is_sound():
                    await session.await_logon(link, self.dialogue, reset=True)
                    await link.barrier()
        except Failed as failure:
            raise Stopped(failure.problem, fails_case=True) from None
        self._note_session()
        link.requests.clear()

    def _note_session(self) -> None:
        report, oms = self.report, self._link.session
        version = FIXT11 if oms.dictionary.version == FIX50SP2 else oms.dictionary.version
        dialect = "" if oms.dialect.name == DEFAULT_DIALECT else oms.dialect.name
        if report.fix_version not in ("", version):
            raise Stopped(f"The last run was on {report.fix_version}, and this one is on {version}; run every case.")
        if report.fix_version and report.dialect != dialect:
            was, now = report.dialect or DEFAULT_DIALECT, oms.dialect.name
            raise Stopped(f"The last run was in the dialect {was}, and this one is in {now}; run every case.")
        report.session, report.fix_version, report.dialect = from_wire(oms.name), version, dialect

    async def _greet(self) -> None:
        options = self._gateway.config.server
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(options.host, options.host)
        details = {"protocol": PROTOCOL, "host": host, "fix_port": self._server.fix_port, "tls": bool(options.tls_cert)}
        reply = await self.dialogue.notify("hello", f"The exchange is at {host}:{self._server.fix_port}.", **details)
        self._greeted, self._follows_market_time = True, reply.follows_market_time

    async def _is_sound(self) -> bool:
        """A failed case can leave the session in any state; then it starts afresh, so that the next is not blamed."""
        link = self._link
        if not link.is_up:
            return False
        connection = link.connection = link.session.connection
        assert connection is not None
        try:
            await link.barrier()
        except Failed as failure:
            if isinstance(failure, TimedOut) and not self.report.fix_version:
                raise  # it has never answered, so another logon would not help
            link.connection = link.trouble = None
            with self._gateway.turn():
                connection.abort("The session is out of step; log on again with ResetSeqNumFlag(141)=Y.")
        return link.connection is not None

    def _instrument_for(self, case: Case, product: Product, result: CaseResult) -> Instrument | None:
        """Clears the books. If the case cannot be played, that becomes its result."""
        self._clear(product)
        gateway, oms = self._gateway, self._link.session
        with gateway.turn():
            for name in list(self._server.emulator.counterparties.members):  # the reset after the case brings them back
                self._server.emulator.counterparties.remove(name)
        day = gateway.engine.trading_date(product)
        chosen = setting.choose(product, day, case.kinds, case.needs, oms, gateway.connections.reset_on_logon)
        if {oms.id.begin_string, oms.dictionary.version}.isdisjoint(case.versions):
            raise NotApplicable(f"It is for {' and '.join(case.versions)} only.")
        if isinstance(chosen, str):
            raise NotApplicable(chosen)
        if chosen.is_tas and (closed := gateway.engine.why_closed(chosen)) and closed.code == "TAS_CLOSED":
            result.outcome, result.problem = "not-run", f"{closed.text} Choose an earlier time with --start."
            return None
        result.instrument = from_wire(chosen.symbol)
        return chosen

    async def _act(self, case: Case, result: CaseResult, instrument: Instrument) -> None:
        first, *middle, last = result.steps
        accounts = self._options.accounts[0], self._options.accounts[1]
        follows = self._follows_market_time and self._gateway.clocks.market.is_manual
        scene = Scene(
            self._link, self.dialogue, instrument, accounts, first, follows, self._gateway.pipeline.events.last
        )
        with scene.undo:
            if any(line.form.timed for line in case.lines) and not follows:
                scene.undo.enter_context(scene.real_time())
            await self._take(result, first, partial(self._open, case, scene))
            for line, scene.step in zip(case.lines, middle, strict=True):
                limits.check_reports(scene)
                action = partial(line.form.action, scene, **line.values)
                await self._take(result, scene.step, action, line, f"{case.path}:{line.number}")
            scene.step = last
            scene.note("The OMS has sent nothing that it was not asked to.")
            await self._take(result, last, partial(tickets.account_for_requests, scene))

    async def _open(self, case: Case, scene: Scene) -> None:
        instrument, rulebook = scene.instrument, scene.instrument.product.rulebook
        scene.note(f"The OMS is logged on and in step, and the book of {scene.symbol} is empty and open.")
        scene.submit(SetMarketState(instrument.product.root, "open"))
        rules = {
            "rulebook": rulebook.title,
            "window_seconds": instrument.method.window_ns / SECOND_NS,
            "exposure_seconds": rulebook.least_exposure_ns / SECOND_NS,
            "customer_first": rulebook.customer_first,
            "window_rfqs_allowed": rulebook.window_rfqs_allowed,
        }
        details = {"real_time": not scene.follows_market_time, "rules": rules}
        if not scene.dialect.names.are_ours:
            details["instruments"] = _instruments(scene)
        await self.dialogue.notify("start_case", case.title, **details)
        for line in case.lines:
            if line.form.action is questions.ask_position:
                await questions.note_opening_positions(scene, **line.values)

    def _clear(self, product: Product) -> None:
        """Cancels what is left, so that the OMS hears of it, and then forgets it. Market time never goes back."""
        gateway = self._gateway
        if gateway.failure or self._link.found is None:
            return
        self._resetting = True
        with gateway.turn():
            now_ns = gateway.now_ns
            gateway.submit(SetMarketState(product.root, "closed"))
            for order in [order for order in gateway.engine.orders if order.shown_lots]:
                gateway.submit(CancelOrder("", order_id=str(order.id)))
            gateway.reset()
            gateway.advance_to(max(now_ns, gateway.now_ns))
        self._resetting = False

    # One step

    async def _take(
        self, result: CaseResult, step: StepResult, act: Action, line: Line | None = None, place: str = ""
    ) -> None:
        step.rule, step.outcome = result.rule, "not-run"
        try:
            await act()
            self._link.check()
            step.outcome = "passed"
        except CaseMistake as mistake:
            _fail(result, step, failure := Failed(f"The case is wrong, at {place}: {mistake}"))
            raise failure from None
        except Failed as failure:
            _fail(result, step, failure)
            result.likely_cause = line.explain(failure) if line else ""
            raise
        except Stopped as stopped:
            result.problem = stopped.reason
            if stopped.fails_case:
                step.expected = step.expected or "The OMS is logged on, and answers a TestRequest."
                _fail(result, step, Failed(stopped.reason))
            raise
        finally:
            self.dialogue.withdraw()
            frames, self._frames_shown = self._link.frames[self._frames_shown :], len(self._link.frames)
            step.messages += map(_evidence, frames[:_MOST_MESSAGES])
            step.messages_left_out += len(frames[_MOST_MESSAGES:])


def _instruments(scene: Scene) -> list[dict[str, object]]:
    """For a driver: what each of the venue's names in a case stands for, and the fields that say it."""
    related = (scene.instrument, *(leg.instrument for leg in scene.instrument.legs), *scene.instrument.underlying)
    return [
        {
            "symbol": scene.name_of(each),
            "exchange_symbol": from_wire(each.symbol),
            "tags": {tag: from_wire(value) for tag, value in scene.dialect.names.of(each).items()},
        }
        for each in {each.symbol: each for each in related}.values()
    ]


def _fail(result: CaseResult, step: StepResult, failure: Failed) -> None:
    result.outcome, result.problem = "unsupported" if isinstance(failure, Unsupported) else "failed", failure.problem
    step.outcome, step.seen, step.rule = "failed", failure.seen or failure.problem, failure.rule or step.rule


def _evidence(frame: Frame) -> FixMessage:
    message = frame.message
    return FixMessage(
        sender="oms" if frame.from_oms else "exchange",
        time=time_text(frame.utc_ns // 10**6 * 10**6),
        name=message.name or f"35={message.type}",
        number=message.get(tags.MsgSeqNum),
        note=frame.note or ("resent" if frame.is_resent else ""),
        raw=message.text,
        fields=[FixField(tag=f.tag, name=f.name, value=f.value, meaning=f.label, depth=d) for d, f in message.walk()],
    )


def _wall_time() -> str:
    return time_text(time.time_ns() // SECOND_NS * SECOND_NS)
