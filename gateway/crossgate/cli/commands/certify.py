"""`crossgate certify`."""

from __future__ import annotations

import asyncio
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crossgate.config import Config, engine_settings
from crossgate.server.errors import ServerError
from crossgate.server.server import run as run_loop

from ..options import fail, with_exchange_flags
from ..running import running

if TYPE_CHECKING:
    from crossgate.certify.results import Report
    from crossgate.certify.runner import Options, Run
    from crossgate.certify.script import Case

_SAVE_EVERY_S = 1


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
    failed: Annotated[bool, _option("--failed", None, "Run again what the last report did not pass.")] = False,
    list_cases: Annotated[bool, _option("--list", None, "List the selected cases, and run nothing.")] = False,
    case_file: Annotated[list[Path] | None, _option("--case-file", "PATH", "Add a case, or a folder of them.")] = None,
    driver: Annotated[str | None, _option("--driver", "COMMAND", "Run unattended, through this program.")] = None,
    http_driver: Annotated[bool, _option("--http-driver", None, "Run unattended, through the control API.")] = False,
    timeout: Annotated[
        float | None, _option("--timeout", "SECONDS", "The longest wait for the OMS. Default: 30, or 300 if guided.")
    ] = None,
    report_dir: Annotated[Path, _option("--report-dir", "DIR", "Default: certification.")] = Path("certification"),
    product: Annotated[str, _option("--product", "ROOT", "What to trade, and so the rulebook. Default: SB.")] = "SB",
    accounts: Annotated[str, _option("--accounts", "A,B", "Two accounts. Default: ACCT1,ACCT2.")] = "ACCT1,ACCT2",
    session: Annotated[str, _option("--session", "NAME", "The OMS's CompID. Default: the first to log on.")] = "",
) -> None:
    """Put an OMS through a certification dry run. Exits with 0 if it passes, 1 if not, and 2 for a bad call."""
    from crossgate.certify import library, reports
    from crossgate.certify.errors import BadCall
    from crossgate.certify.runner import Options, to_rerun
    from crossgate.certify.terminal import tell_verdict

    if driver is not None and (http_driver or not driver.strip()):
        fail("--driver takes one command, and does not go with --http-driver.")
    if failed and (suite or case):
        fail("--failed selects the cases itself; leave out --suite and --case.")
    guided = not (driver or http_driver)
    options = Options(guided, timeout, session, product, [each.strip() for each in accounts.split(",")])
    if not guided and not config.market.model_fields_set & {"clock", "speed"}:
        config = config.model_copy(update={"market": config.market.model_copy(update={"clock": "manual"})})
    try:
        cases, earlier = library.load(case_file or ()), reports.load(report_dir) if failed else None
        cases = to_rerun(cases, earlier) if earlier else library.select(cases, suite or (), case or ())
        options.check(list(engine_settings(config).products), cases)
        if list_cases:
            return _list(cases)
        report = run_loop(_certify(config, cases, options, earlier, driver, report_dir))
    except (BadCall, ServerError) as error:
        fail(error)
    tell_verdict(report)
    print(f"Reports: {', '.join(str(report_dir / name) for name in reports.FORMATS)}")
    raise typer.Exit(0 if report.verdict == "passed" else 1)


def _list(cases: list[Case]) -> None:
    from crossgate.certify.results import plain

    width = max(len(case.id) for case in cases)
    for case in cases:
        print(f"{case.suite:<11} {case.id:<{width}} {'required' if case.required else 'optional'}  {plain(case.title)}")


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
        saving.cancel()
        reports.save(run.report, folder)
    return run.report


async def _keep_saving(run: Run, folder: Path) -> None:
    """So that even a run that is killed keeps its results."""
    from crossgate.certify import reports
    from crossgate.certify.errors import BadCall

    saved = 0
    while True:
        await asyncio.sleep(_SAVE_EVERY_S)
        ended = sum(bool(case.started) and case.outcome != "running" for case in run.report.cases)
        if ended != saved:
            saved = ended
            try:
                reports.save(run.report, folder)
            except BadCall as error:
                return run.stop(str(error))
