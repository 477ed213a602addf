"""Certification over HTTP, for the console and for drivers. One run at a time."""

import asyncio
from typing import Annotated, Any, Literal

from fastapi import Depends, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from crossgate.certify import library, reports
from crossgate.certify.dialogue import Prompt
from crossgate.certify.errors import BadAnswer, BadCall
from crossgate.certify.options import Options
from crossgate.certify.results import CaseResult, CaseStanding, CaseSummary, Verdict, plain
from crossgate.certify.runner import LAST_RUNS, Run

from ..errors import ApiError
from ..routing import Router

router = Router(prefix="/v1/certification", tags=["certification"])


class CertificationSuite(BaseModel):
    """A group of cases, which a run can select by `name`."""

    name: str
    title: str


class CertificationCases(BaseModel):
    """The built-in suites and their cases."""

    suites: list[CertificationSuite]
    cases: list[CaseSummary]


class NewCertification(BaseModel):
    """What to run, and how. With no `suites` and no `cases`, it is every built-in case."""

    model_config = ConfigDict(extra="forbid")
    suites: list[str] = []
    cases: list[str] = []
    failed: bool = Field(
        False,
        description="Run again what the last run did not pass, and keep its other results. What is left out is as in "
        "that run, and another `session`, `product`, `accounts`, `edition` or `wire_only` is refused.",
    )
    guided: bool = Field(True, description="False for a driver, which replies to every step.")
    timeout: float | None = Field(None, gt=0, le=86400, description="Seconds. Default: 300 if guided, else 30.")
    session: str = Field("", description="Default: the first that logs on.")
    product: str = Options.product
    accounts: list[str] = list(Options.accounts)
    edition: int | None = Field(None, description="1 for the first 77 cases, graded as then. Default: the latest.")
    explore: int | None = Field(None, description="How many scenarios. Default: some, for a whole unattended run.")
    seed: int | None = Field(None, description="The first scenario's.")
    fail_fast: bool = Field(False, description="End the run at the first failure.")
    wire_only: bool = Field(False, description="Grade the messages alone, and ask nothing.")


class CertificationReply(BaseModel):
    """The fields that the step asks for stand beside these."""

    model_config = ConfigDict(extra="allow")
    step: int
    refused: str | bool | None = None
    unsupported: str | bool | None = None
    error: str | bool | None = None


class CertificationSkip(BaseModel):
    """The case to give up. It is named, so that a late request cannot skip the next."""

    model_config = ConfigDict(extra="forbid")
    case: str


class Certification(BaseModel):
    """A run as it stands, with its settings, and its open step if it has one."""

    id: str = Field(description="Another for each run.")
    revision: int
    state: Literal["running", "finished"]
    verdict: Verdict
    summary: str
    stopped: str
    session: str = Field(description="The one that is under test, or awaited. Empty while the first to log on will do.")
    fix_version: str
    dialect: str = Field(description="Empty for the exchange's own.")
    product: str
    accounts: list[str]
    edition: int
    guided: bool
    wire_only: bool
    timeout: float
    cases_left_out: int = Field(description="How many built-in cases the selection lacks.")
    step: Prompt | None
    awaited: str = Field(description="What the run is waiting for, in words.")
    seconds_left: float | None = Field(description="Of wall time, until it gives that up. Null if it will not.")
    cases: list[CaseStanding]


async def _last_run(request: Request) -> Run:
    run = LAST_RUNS.get(request.app.state.server)
    if run is None:
        raise ApiError(404, "NO_RUN", "No certification has been started; POST /v1/certification/run starts one.")
    return run


LastRun = Annotated[Run, Depends(_last_run)]


def _view(run: Run) -> Certification:
    report, link = run.report, run.link
    shared: dict[str, Any] = {
        name: getattr(report, name) for name in Certification.model_fields if hasattr(report, name)
    }
    shared |= {"id": run.id, "session": link.name, "awaited": plain(link.awaited), "seconds_left": link.seconds_left}
    state: Literal["running", "finished"] = "finished" if report.finished else "running"
    return Certification(revision=run.dialogue.revision, state=state, step=run.dialogue.prompt, **shared)


def _case(run: Run, case_id: str) -> CaseResult:
    case = next((each for each in run.report.cases if each.id == case_id), None)
    if case is None:
        raise ApiError(404, "UNKNOWN_CASE", f"The run has no case '{plain(case_id[:80])}'.")
    return case


@router.get("/cases")
async def list_certification_cases() -> CertificationCases:
    return CertificationCases(
        suites=[CertificationSuite(name=name, title=suite.title) for name, suite in library.SUITES.items()],
        cases=[CaseSummary.model_validate(case, from_attributes=True) for case in library.built_in()],
    )


@router.post("/run", status_code=201)
async def start_certification(request: Request, body: NewCertification | None = None) -> Certification:
    """Starts a run, in place of the last one and its results.

    It resets the markets before and after each case. That drops all orders, trades and findings, and erases the FIX
    messages of every session. A case's own messages are kept in its result.
    """
    server, body = request.app.state.server, body or NewCertification.model_validate({})
    if server in LAST_RUNS and not LAST_RUNS[server].report.finished:
        raise ApiError(409, "RUN_IN_PROGRESS", "A certification is running; DELETE /v1/certification/run stops it.")
    earlier = (await _last_run(request)).report if body.failed else None
    given = body.model_dump(exclude={"suites", "cases", "failed", "timeout", "session"}, exclude_unset=body.failed)
    try:
        options = Options.of(earlier, timeout_s=body.timeout, session=body.session or None, **given)
        if earlier and (body.suites or body.cases):
            raise BadCall("'failed' selects the cases itself; leave out 'suites' and 'cases'.")
        cases = options.cases((), body.suites, body.cases, earlier)
        run = request.app.state.certification = Run(server, cases, options, earlier)
    except BadCall as error:
        raise ApiError(422, "BAD_SELECTION", str(error)) from None
    await asyncio.sleep(0)  # lets it reach its first step
    return _view(run)


@router.get("/run")
async def get_certification(
    run: LastRun, after: int = -1, wait: Annotated[float, Query(ge=0, le=30)] = 0
) -> Certification:
    """The run and its open step. Waits up to `wait` seconds for a revision later than `after`."""
    if not run.report.finished:
        await run.dialogue.changed(after, wait)
    return _view(run)


@router.post("/run/answer")
async def answer_certification(run: LastRun, body: CertificationReply) -> Certification:
    if not run.dialogue.is_open(body.step):
        raise ApiError(409, "STALE_STEP", f"Step {body.step} is not the open one; GET /v1/certification/run has that.")
    try:
        run.dialogue.answer(dict(body))
    except BadAnswer as error:
        raise ApiError(422, "BAD_ANSWER", str(error)) from None
    return _view(run)


@router.post("/run/skip")
async def skip_certification_case(run: LastRun, body: CertificationSkip) -> Certification:
    """Gives up the case in hand of a guided run, at any step. That is no failure, and no pass. The run goes on."""
    if not run.report.guided:
        raise ApiError(409, "NOT_GUIDED", "Only a guided run can skip a case; a driver replies with 'unsupported'.")
    if _case(run, body.case).outcome != "running":
        raise ApiError(409, "STALE_CASE", f"The case {body.case} is not the one in hand, so nothing was skipped.")
    run.skip()
    await run.dialogue.changed(run.dialogue.revision, 1)  # lets it reach the next
    return _view(run)


@router.get("/run/cases/{case_id}")
async def get_certification_case(run: LastRun, case_id: str) -> CaseResult:
    """One case of the run, with each step. Its FIX messages are there once it has ended."""
    return _case(run, case_id)


@router.delete("/run")
async def stop_certification(run: LastRun) -> Certification:
    """Stops the run, and keeps its results."""
    run.stop("The tester ended the run.")
    await asyncio.shield(run.task)
    return _view(run)


def _page(media_type: str) -> dict[str, Any]:
    return {"response_class": Response, "responses": {200: {"content": {media_type: {}}}}}


@router.get("/report.html", **_page("text/html"))
async def certification_html_report(run: LastRun) -> Response:
    return Response(reports.as_html(run.report), media_type="text/html")


@router.get("/report.xml", **_page("application/xml"))
async def certification_junit_report(run: LastRun) -> Response:
    return Response(reports.as_junit(run.report), media_type="application/xml")


@router.get("/report.json", **_page("application/json"))
async def certification_json_report(run: LastRun) -> Response:
    return Response(reports.as_json(run.report), media_type="application/json")
