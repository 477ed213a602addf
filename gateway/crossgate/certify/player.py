"""Plays one case against the OMS, on a clean book, a step at a time."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import takewhile

from crossgate.config.dialects import DEFAULT_DIALECT
from crossgate.fix import tags
from crossgate.fix.dictionary.versions import FIX50SP2, FIXT11
from crossgate.fix.formats import from_wire
from crossgate.server.gateway import Gateway
from crossgate.server.server import Server
from crossgate.translate.participant import Participant
from crossgate_engine.commands import CancelOrder, SetMarketState
from crossgate_engine.reference.calendar import SECOND_NS, time_text
from crossgate_engine.reference.instruments import Instrument
from crossgate_engine.reference.products import Product

from . import causes, limits, offers, setting
from .dialogue import Dialogue, Reply
from .errors import CaseIsWrong, CaseMistake, Failed, Limited, NotApplicable, Skipped, Stopped, TimedOut, Unsupported
from .grammar import Action
from .link import Frame, Link
from .options import Options
from .results import CaseResult, FixField, FixMessage, Report, StepResult
from .scene import Grading, Scene
from .script import Case, Line
from .setting import Features
from .steps import notices, questions, session, tickets

PROTOCOL = 1
_MOST_MESSAGES, _MOST_OF_A_PASS = 100, 20  # kept for one step
Source = Callable[[Scene], Iterable[Line]]  # makes each line once the one before has been played


class Player:
    """Keeps what lasts from case to case: the session, and what the driver said in its greeting."""

    def __init__(self, server: Server, options: Options, report: Report) -> None:
        self._server, self._gateway, self._options, self._report = server, server.gateway, options, report
        self.link = Link(self._gateway, report.session, options.longest_wait_s, is_strict=report.edition > 1)
        self.dialogue = Dialogue(self.link, options.guided)
        self.is_resetting = False
        self.was_limited = False  # whether the last case did not apply because a control got in its way
        self._hello: Reply | None = None
        self._frame_ends: list[tuple[StepResult, int]] = []  # how many frames had passed by the end of each step

    @property
    def setting(self) -> setting.Setting:
        resets = self._gateway.connections.reset_on_logon
        return setting.Setting(self.link.session, resets, self._options.guided, self.offers or (), self.features)

    @property
    def features(self) -> Features:
        return setting.features(self._gateway, self._options.accounts[0])

    @property
    def offers(self) -> Sequence[str] | None:
        """None until the driver has said."""
        if self._options.guided:
            return offers.OF_A_PERSON
        if self._hello is None:
            return None
        return self._hello.offers if self._report.edition > 1 else ()

    async def play(self, case: Case, result: CaseResult, source: Source | None = None) -> Failed | None:
        """Fills in `result`, and gives the failure if there was one. A `source` stands in for the case's lines."""
        began, product = time.monotonic(), product_named(self._gateway, case.product or self._options.product)
        is_code = case.rule.replace("_", "").isalpha() and case.rule.isupper()
        result.rule = product.rulebook.cite(case.rule) if is_code else case.rule
        steps = [StepResult(line=line.number, text=line.text) for line in case.lines]
        result.steps = [StepResult(line=0, text="start"), *steps, StepResult(line=0, text="end")]
        result.outcome, result.started, self.dialogue.case = "running", wall_time(), case.id
        self.link.start_case()
        self._frame_ends, self.was_limited = [], False
        self.dialogue.revise()
        try:
            await self._take(result, result.steps[0], self._connect)
            if instrument := self._instrument_for(case, product, result):
                await self._act(case, result, instrument, source)
                self._note_session()  # which may have logged on again meanwhile
                result.outcome = "passed"
        except NotApplicable as reason:
            result.outcome, result.problem, result.steps = "not-applicable", str(reason), []
            self.was_limited = isinstance(reason, Limited)
        except Failed as failure:
            return failure
        finally:
            self._report.session = self.link.name
            if result.outcome == "running":
                result.outcome = "not-run"
            if source is None or result.outcome != "passed":  # all the scenarios' messages would swamp a report
                self._keep_messages()
            self._clear(product)
            result.not_graded = sum(step.outcome == "not-graded" for step in result.steps)
            result.seconds = round(time.monotonic() - began, 3)
            self.dialogue.revise()
        return None

    # Before and after a case

    async def _connect(self) -> None:
        """An OMS that cannot get this far cannot pass any case. A person who gives one case up may do the next."""
        link = self.link
        try:
            if self._hello is None:
                await self._greet()
            if not await self._is_sound():
                endings = link.take_unread_endings()
                await session.await_logon(link, self.dialogue, reset=True)
                # Or it would wait for ever on a cross that an earlier case left pending.
                with self._gateway.turn():
                    for frame in endings:
                        link.session.send_again(frame, possible_resend=True)
                # An engine that reconnects by itself can cross with the instruction, and then needs another.
                if not await self._is_sound():
                    await session.await_logon(link, self.dialogue, reset=True)
                    await link.barrier()
        except Failed as failure:
            if isinstance(failure, Unsupported) and self._options.guided:
                raise
            raise Stopped(failure.problem, fails_case=True) from None
        self._note_session()
        link.requests.clear()

    def _note_session(self) -> None:
        report, oms = self._report, self.link.session
        if why := why_not_of(report, oms):
            raise Stopped(why)
        report.session, (report.fix_version, report.dialect) = self.link.name, _speech_of(oms)

    async def _greet(self) -> None:
        options, host = self._gateway.config.server, self._server.client_host
        details = {"protocol": PROTOCOL, "host": host, "fix_port": self._server.fix_port, "tls": bool(options.tls_cert)}
        if self._server.backup_fix_port is not None:
            details["backup_fix_port"] = self._server.backup_fix_port
        reply = await self.dialogue.notify("hello", f"The exchange is at {host}:{self._server.fix_port}.", **details)
        self._hello = reply

    async def _is_sound(self) -> bool:
        """A failed case can leave the session in any state; then it starts afresh, so that the next is not blamed."""
        link = self.link
        if not link.is_up:
            return False
        connection = link.connection = link.session.connection
        assert connection is not None
        try:
            await link.barrier()
        except Skipped:
            raise
        except Failed as failure:
            if isinstance(failure, TimedOut) and not self._report.fix_version:
                raise  # it has never answered, so another logon would not help
            link.connection = link.trouble = None
            with self._gateway.turn():
                connection.abort("The session is out of step; log on again with ResetSeqNumFlag(141)=Y.")
        return link.connection is not None

    def _instrument_for(self, case: Case, product: Product, result: CaseResult) -> Instrument | None:
        """Clears the books. If the case cannot be played, that becomes its result."""
        self._clear(product)
        gateway, oms = self._gateway, self.link.session
        with gateway.turn():
            for name in list(self._server.emulator.counterparties.members):  # the reset after the case brings them back
                self._server.emulator.counterparties.remove(name)
        day = gateway.engine.trading_date(product)
        against = product_named(gateway, case.against) if case.against else None
        chosen = setting.choose(product, day, case.kinds, case.needs, self.setting, against)
        if {oms.id.begin_string, oms.dictionary.version}.isdisjoint(case.versions):
            raise NotApplicable(f"It is for {' and '.join(case.versions)} only.")
        if isinstance(chosen, str):
            raise NotApplicable(chosen)
        if chosen.is_tas and (closed := gateway.engine.why_closed(chosen)) and closed.code == "TAS_CLOSED":
            result.outcome, result.problem = "not-run", f"{closed.text} Choose an earlier time with --start."
            return None
        result.instrument = from_wire(chosen.symbol)
        return chosen

    def _clear(self, product: Product) -> None:
        """Cancels what is left, so that the OMS hears of it, and then forgets it. Market time never goes back."""
        gateway = self._gateway
        if gateway.failure or self.link.found is None:
            return
        self.is_resetting = True
        with gateway.turn():
            now_ns = gateway.now_ns
            gateway.submit(SetMarketState(product.root, "closed"))
            for order in [order for order in gateway.engine.orders if order.shown_lots]:
                gateway.submit(CancelOrder("", order_id=str(order.id)))
            gateway.reset()
            gateway.advance_to(max(now_ns, gateway.now_ns))
        self.is_resetting = False

    # The steps

    async def _act(self, case: Case, result: CaseResult, instrument: Instrument, source: Source | None) -> None:
        first, last, options, hello = result.steps[0], result.steps[-1], self._options, self._hello or Reply()
        follows = hello.follows_market_time and self._gateway.clocks.market.is_manual
        is_strict = self._report.edition > 1
        grading = Grading(
            is_strict=is_strict,
            may_lack=is_strict and (source is not None or not case.required),
            asks=not options.wire_only,
            offers=self.offers or (),
        )
        accounts, faults = (options.accounts[0], options.accounts[1]), self._server.emulator.faults
        events_before = self._gateway.pipeline.events.last
        scene = Scene(self.link, self.dialogue, faults, grading, instrument, accounts, first, follows, events_before)
        asked = [line.values for line in case.lines if line.form.action is questions.ask_position]
        with scene.undo:
            if any(line.form.timed for line in case.lines) and not follows:
                scene.undo.enter_context(scene.real_time())
            opening = partial(self._open, case, scene, [{}, {"account": 2}] if source else asked)
            await self._take(result, first, opening, scene)
            fixed = zip(case.lines, result.steps[1:-1], strict=True)
            for line, step in _as_they_come(source(scene), result) if source else fixed:
                scene.step = step
                limits.check_reports(scene)
                await self._take(
                    result, scene.step, partial(line.play, scene), scene, line, f"{case.path}:{line.number}"
                )
            scene.step = last
            scene.note("The OMS has sent nothing that it was not asked to.")
            await self._take(result, last, partial(tickets.account_for_requests, scene), scene)

    async def _open(self, case: Case, scene: Scene, positions: list[dict[str, int]]) -> None:
        instrument = scene.instrument
        scene.note(f"The OMS is logged on and in step, and the book of {scene.symbol} is empty and open.")
        for product in instrument.products:
            scene.submit(SetMarketState(product.root, "open"))
        rules = offers.rules(instrument, scene.grading.offers)
        details = {"real_time": not scene.follows_market_time, "rules": rules}
        if not scene.dialect.names.are_ours:
            details["instruments"] = _instruments(scene)
        await self.dialogue.notify("start_case", case.title, **details)
        before_a_lapse = takewhile(lambda line: line.form.action is not notices.lapse, case.lines)
        tempts = any(line.form.pattern.startswith(("oms try cross", "oms try pair")) for line in before_a_lapse)
        if instrument.method.needs_rfq and (tempts or scene.follows_market_time):
            await notices.let_lapse(scene)
        for values in positions:
            await questions.note_opening_positions(scene, **values)

    async def _take(
        self,
        result: CaseResult,
        step: StepResult,
        act: Action,
        scene: Scene | None = None,
        line: Line | None = None,
        place: str = "",
    ) -> None:
        step.rule, step.outcome = result.rule, "not-run"
        try:
            await act()
            self.link.check()
            step.outcome = "passed" if step.outcome == "not-run" else step.outcome
        except CaseMistake as mistake:
            if scene:
                limits.check_controls(scene)
            _fail(result, step, failure := CaseIsWrong(f"The case is wrong, at {place}: {mistake}"))
            raise failure from None
        except Skipped as skipped:
            result.outcome, result.problem = "skipped", skipped.problem
            raise
        except Failed as failure:
            if scene and isinstance(failure, CaseIsWrong):
                limits.check_controls(scene)
            _fail(result, step, failure)
            if scene:
                result.likely_cause = causes.explain(scene, failure, *((line.causes, line.is_question) if line else ()))
            raise
        except Stopped as stopped:
            result.problem = stopped.reason
            if stopped.fails_case:
                step.expected = step.expected or "The OMS is logged on, and answers a TestRequest."
                _fail(result, step, Failed(stopped.reason))
                result.likely_cause = causes.of_circumstances(self.link) if scene else ""
            raise
        finally:
            self.dialogue.withdraw()
            self._frame_ends.append((step, len(self.link.frames)))

    def _keep_messages(self) -> None:
        start = 0
        for step, end in self._frame_ends:
            frames, start = self.link.frames[start:end], end
            most = _MOST_MESSAGES if step.outcome == "failed" else _MOST_OF_A_PASS
            step.messages += map(_evidence, frames[:most])
            step.messages_left_out += len(frames[most:])


def _speech_of(oms: Participant) -> tuple[str, str]:
    """Its FIX version and its dialect, as a report has them."""
    version = FIXT11 if oms.dictionary.version == FIX50SP2 else oms.dictionary.version
    return version, "" if oms.dialect.name == DEFAULT_DIALECT else oms.dialect.name


def why_not_of(report: Report, oms: Participant) -> str:
    """Empty if the session, as it is logged on now, may add to the report's results."""
    version, dialect = _speech_of(oms)
    earlier = "The session of the results so far was"
    if report.fix_version not in ("", version):
        return f"{earlier} on {report.fix_version}, and this one is on {version}; run every case."
    if report.fix_version and report.dialect != dialect:
        was, now = report.dialect or DEFAULT_DIALECT, oms.dialect.name
        return f"{earlier} in the dialect {was}, and this one is in {now}; run every case."
    return ""


def product_named(gateway: Gateway, name: str) -> Product:
    products = gateway.engine.settings.products
    return products[setting.root_named(name, products)]


def _as_they_come(lines: Iterable[Line], result: CaseResult) -> Iterator[tuple[Line, StepResult]]:
    for line in lines:
        result.steps.insert(-1, step := StepResult(line=line.number, text=line.text))
        yield line, step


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
        fields=[_field(each.tag, each.name, each.value, each.label, depth) for depth, each in message.walk()],
    )


@lru_cache(4096)
def _field(tag: int, name: str, value: str, meaning: str, depth: int) -> FixField:
    return FixField(tag=tag, name=name, value=value, meaning=meaning, depth=depth)


def wall_time() -> str:
    return time_text(time.time_ns() // SECOND_NS * SECOND_NS)
