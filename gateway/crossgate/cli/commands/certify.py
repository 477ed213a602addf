"""`crossgate certify`."""

from __future__ import annotations

import asyncio
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crossgate.config import Config, engine_settings
from crossgate.server.errors import ServerError
from crossgate.server.server import run as run_loop

from ..options import fail, with_exchange_flags
from ..running import running

if TYPE_CHECKING:
    from crossgate.certify.options import Options
    from crossgate.certify.results import Report
    from crossgate.certify.runner import Run
    from crossgate.certify.script import Case

_SAVE_EVERY_S = 1
_SHARE_FOR_SAVING = 0.03  # of the run's time, at most


def _option(name: str, metavar: str | None, text: str) -> typer.models.OptionInfo:
    variable = "CROSSGATE_" + name[2:].upper().replace("-", "_")
    option: typer.models.OptionInfo = typer.Option(
        name, metavar=metavar, help=text, envvar=variable, show_default=False, rich_help_panel="Certification"
    )
    return option


@with_exchange_flags(log_level="warning")
def command(
    config: Config,
    suite: Annotated[list[str] | None, _option("--suite", "NAME", "Run this suite. May be repeated.")] = None,
    case: Annotated[list[str] | None, _option("--case", "ID", "Run this case. May be repeated.")] = None,
    failed: Annotated[
        bool, _option("--failed", None, "Run again what the last report did not pass, with its settings.")
    ] = False,
    list_cases: Annotated[bool, _option("--list", None, "List the selected cases, and run nothing.")] = False,
    case_file: Annotated[list[Path] | None, _option("--case-file", "PATH", "Add a case, or a folder of them.")] = None,
    driver: Annotated[str | None, _option("--driver", "COMMAND", "Run unattended, through this program.")] = None,
    http_driver: Annotated[bool, _option("--http-driver", None, "Run unattended, through the control API.")] = False,
    timeout: Annotated[
        float | None, _option("--timeout", "SECONDS", "The longest wait for the OMS. Default: 30, or 300 if guided.")
    ] = None,
    report_dir: Annotated[Path, _option("--report-dir", "DIR", "Default: certification.")] = Path("certification"),
    product: Annotated[
        str | None, _option("--product", "ROOT", "What to trade, and so the rulebook. Default: SB.")
    ] = None,
    accounts: Annotated[str | None, _option("--accounts", "A,B", "Two accounts. Default: ACCT1,ACCT2.")] = None,
    edition: Annotated[int | None, _option("--edition", "N", "1 for the first 77 cases, graded as then.")] = None,
    explore: Annotated[
        int | None, _option("--explore", "N", "How many scenarios to draw. Default: 30, for a whole unattended run.")
    ] = None,
    seed: Annotated[int | None, _option("--seed", "S", "The first scenario's seed. Default: 1.")] = None,
    fail_fast: Annotated[bool, _option("--fail-fast", None, "End the run at the first failure.")] = False,
    wire_only: Annotated[bool, _option("--wire-only", None, "Grade the messages alone, and ask nothing.")] = False,
    session: Annotated[str, _option("--session", "NAME", "The OMS's CompID. Default: the first to log on.")] = "",
) -> None:
    """Put an OMS through a certification dry run. Exits with 0 if it passes, 1 if not, and 2 for a bad call."""
    from crossgate.certify import library, reports
    from crossgate.certify.errors import BadCall
    from crossgate.certify.options import Options
    from crossgate.certify.terminal import tell_verdict

    if driver is not None and (http_driver or not driver.strip()):
        fail("--driver takes one command, and does not go with --http-driver.")
    if failed and (suite or case):
        fail("--failed selects the cases itself; leave out --suite and --case.")
    guided = not (driver or http_driver)
    if not guided and not config.market.model_fields_set & {"clock", "speed"}:
        config = config.model_copy(update={"market": config.market.model_copy(update={"clock": "manual"})})
    try:
        own, earlier = library.read(case_file or ()), reports.load(report_dir) if failed else None
        options = Options.of(
            earlier,
            guided=guided,
            timeout_s=timeout,
            session=session or None,
            product=product,
            accounts=None if accounts is None else [each.strip() for each in accounts.split(",")],
            edition=edition,
            explore=explore,
            seed=seed,
            fail_fast=fail_fast,
            wire_only=wire_only or None,
        )
        cases = options.cases(own, suite or (), case or (), earlier)
        options.check(list(engine_settings(config).products), cases)
        if list_cases:
            return _list(cases)
        report = run_loop(_certify(config, cases, options, earlier, driver, report_dir))
    except (BadCall, ServerError) as error:
        fail(error)
    tell_verdict(report)
    print(f"Reports: {', '.join(str(report_dir / name) for name in reports.FORMATS)}")
    for each in (each for each in report.cases if each.script):
        print(f"To repeat {each.id}, add: --case-file {report_dir / each.id}.case --case {each.id}")
    raise typer.Exit(0 if report.verdict == "passed" else 1)


def _list(cases: list[Case]) -> None:
    from crossgate.certify.results import plain

    width = max(len(case.id) for case in cases)
    for case in cases:
        print(f"{case.suite:<12} {case.id:<{width}} {'required' if case.required else 'optional'}  {plain(case.title)}")


async def _certify(
    config: Config, cases: list[Case], options: Options, earlier: Report | None, driver: str | None, folder: Path
) -> Report:
    from crossgate.certify import reports
    from crossgate.certify.driver import drive
    from crossgate.certify.runner import Run
    from crossgate.certify.terminal import Terminal

    async with running(config) as server:
        run = Run(server, cases, options, earlier)
        reports.save(run.report, folder)  # so that no earlier pass is mistaken for this run's
        saving = asyncio.create_task(_keep_saving(run, folder))
        await asyncio.gather(run.task, Terminal(run).follow(), *([drive(run, driver)] if driver else []))
        await saving
        reports.save(run.report, folder)
    return run.report


async def _keep_saving(run: Run, folder: Path) -> None:
    """So that even a run that is killed keeps its results."""
    from crossgate.certify import reports
    from crossgate.certify.errors import BadCall

    saved, took_s = 0, 0.0
    while True:
        await asyncio.wait([run.task], timeout=max(_SAVE_EVERY_S, took_s / _SHARE_FOR_SAVING))
        if run.task.done():
            return
        ended = sum(bool(case.started) and case.outcome != "running" for case in run.report.cases)
        if ended != saved:
            saved, began = ended, time.monotonic()
            try:
                # In a thread, or the OMS would be blamed for a reply that waited unread.
                await asyncio.to_thread(reports.save, run.report.as_it_stands(), folder)
            except BadCall as error:
                return run.stop(str(error))
            took_s = time.monotonic() - began
