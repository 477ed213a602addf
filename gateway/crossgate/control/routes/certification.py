"""Certification over HTTP, for the console and for drivers. One run at a time."""

import asyncio
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from crossgate.certify import library, reports
from crossgate.certify.dialogue import Prompt
from crossgate.certify.errors import BadAnswer, BadCall
from crossgate.certify.options import Options
from crossgate.certify.results import CaseStanding, CaseSummary, Verdict
from crossgate.certify.runner import LAST_RUNS, Run

from ..errors import ApiError

router = APIRouter(prefix="/v1/certification", tags=["certification"])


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
    failed: bool = Field(False, description="Run again what the last run did not pass, and keep its other results.")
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


class Certification(BaseModel):
    """A run as it stands, with its open step if it has one."""

    revision: int
    state: Literal["running", "finished"]
    verdict: Verdict
    summary: str
    stopped: str
    session: str
    fix_version: str
    dialect: str = Field(description="Empty for the exchange's own.")
    step: Prompt | None
    cases: list[CaseStanding]


async def _last_run(request: Request) -> Run:
    run = LAST_RUNS.get(request.app.state.server)
    if run is None:
        raise ApiError(404, "NO_RUN", "No certification has been started; POST /v1/certification/run starts one.")
    return run


LastRun = Annotated[Run, Depends(_last_run)]


def _view(run: Run) -> Certification:
    report = run.report
    shared: dict[str, Any] = {
        name: getattr(report, name) for name in Certification.model_fields if hasattr(report, name)
    }
    state: Literal["running", "finished"] = "finished" if report.finished else "running"
    return Certification(revision=run.dialogue.revision, state=state, step=run.dialogue.prompt, **shared)


@router.get("/cases")
async def list_certification_cases() -> CertificationCases:
    return CertificationCases(
        suites=[CertificationSuite(name=name, title=suite.title) for name, suite in library.SUITES.items()],
        cases=[CaseSummary.model_validate(case, from_attributes=True) for case in library.built_in()],
    )


@router.post("/run", status_code=201)
async def start_certification(request: Request, body: NewCertification | None = None) -> Certification:
    """Starts a run. It resets the markets before and after each case."""
    server, body = request.app.state.server, body or NewCertification.model_validate({})
    if server in LAST_RUNS and not LAST_RUNS[server].report.finished:
        raise ApiError(409, "RUN_IN_PROGRESS", "A certification is running; DELETE /v1/certification/run stops it.")
    earlier = (await _last_run(request)).report if body.failed else None
    options = Options(timeout_s=body.timeout, **body.model_dump(exclude={"suites", "cases", "failed", "timeout"}))
    try:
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
