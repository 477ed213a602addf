"""What a person may do in the middle of a case: skip it, or pause market time."""

import asyncio
import json
from xml.etree import ElementTree

import pytest

from crossgate.certify import library, reports
from crossgate.certify.options import Options
from crossgate.certify.results import StepResult
from crossgate.certify.runner import Run
from crossgate.testing import Client
from examples.reference_oms.desk import Desk
from examples.reference_oms.driver import Driver
from tests.certify.bench import exchange
from tests.wire import TIMEOUT_S

RUN = "/v1/certification/run"


async def guided(ids, meddle, **config):
    """As a person who does what each step says, unless `meddle(run, server)` does something else first."""
    known = {case.id: case for case in library.built_in()}
    oms, done = Driver(Desk("FIX.4.4", "OMS1", "CROSSGATE")), 0
    async with exchange(**config) as server:
        oms.address = server.client_host, server.fix_port
        run = Run(server, [known[each] for each in ids], Options(guided=True, timeout_s=TIMEOUT_S))
        while not run.report.finished:
            await asyncio.sleep(0)
            if not meddle(run, server) and (prompt := run.dialogue.prompt) and prompt.step > done:
                done, reply = prompt.step, await oms.reply(json.loads(prompt.model_dump_json()))
                if prompt.awaits == "answer" and run.dialogue.is_open(done):
                    run.dialogue.answer(reply)
        oms.desk.session.hang_up()
    return run.report


@pytest.mark.parametrize("case", ["order-fill", "session-logon", "session-gap", "cross-disconnect"])
async def test_a_case_can_be_skipped_at_each_of_its_waits_and_the_next_passes(case):
    for nth in range(1, 50):
        waits = []

        def skip(run, server, nth=nth, waits=waits):
            wait = run.link.awaited, run.dialogue.steps
            if run.report.cases[0].outcome == "running" and wait[0] and wait not in waits and len(waits) < nth:
                waits.append(wait)
                return len(waits) == nth and (run.skip() or True)

        report = await guided([case, "order-rest"], skip)
        if len(waits) < nth:
            break
        assert [each.outcome for each in report.cases] == ["skipped", "passed"], (waits, report.cases[1].problem)
        assert (report.verdict, report.stopped) == ("incomplete", "")
    assert nth > 5 and report.verdict == "passed"


async def test_a_skipped_case_is_no_failure_in_any_report_and_an_optional_one_costs_nothing():
    def skip(run, server):
        return run.report.cases[0].outcome == "running" and (run.skip() or True)

    report = await guided(["order-fill", "order-rest"], skip)
    assert report.summary == "1 of 2 required cases passed, 1 skipped."
    counts = ElementTree.fromstring(reports.as_junit(report)).attrib
    assert (counts["failures"], counts["skipped"], counts["errors"]) == ("0", "1", "1")
    assert "What to fix" not in reports.as_html(report)
    assert [each.id for each in Options().cases(earlier=report)] == ["order-fill"]
    assert (await guided(["order-ioc", "order-rest"], skip)).verdict == "passed"


def test_over_http_a_skip_names_its_case_and_neither_way_to_skip_the_logon_ends_the_run(served):
    run = served.post("certification/run", suites=["orders"])
    first, second, third = (each["id"] for each in run["cases"][:3])
    run = served.post("certification/run/skip", case=first)
    assert served.request("POST", f"{RUN}/skip", {"case": first})[1]["code"] == "STALE_CASE"
    assert served.request("POST", f"{RUN}/skip", {"case": "none"})[1]["code"] == "UNKNOWN_CASE"
    served.post("certification/run/answer", step=run["step"]["step"], unsupported="No.")
    assert served.get("certification/run")["step"]["case"] == third
    served.request("DELETE", RUN)
    assert [served.get(f"certification/run/cases/{each}")["outcome"] for each in (first, second)] == [
        "skipped",
        "unsupported",
    ]
    served.post("certification/run", cases=[first], guided=False)
    assert served.request("POST", f"{RUN}/skip", {"case": first})[1]["code"] == "NOT_GUIDED"
    served.request("DELETE", RUN)


@pytest.mark.parametrize("moment", ["market time to pass", "a NewOrderCross"])
async def test_a_paused_clock_is_moved_through_a_window(moment):
    paused = []

    def pause(run, server):
        if run.link.awaited.startswith(moment) and not paused:
            paused.append(moment)
            with server.gateway.turn():
                server.gateway.pause_clock(True)

    market = {"clock": "real", "speed": "0.01", "start": "2027-01-04T15:00:00Z"}
    report = await guided(["cross-clean"], pause, market=market)
    assert paused and report.verdict == "passed", report.cases[0].problem


def test_the_clock_cannot_be_paused_while_a_case_times_the_oms(served):
    with Client("127.0.0.1", served.fix_port, "OMS", timeout=TIMEOUT_S):
        run = served.post("certification/run", suites=["order-book"])
        while not run["step"]:
            run = served.get(f"certification/run?after={run['revision']}&wait=30")
        status, answer = served.request("POST", "/v1/clock/pause")
        served.request("DELETE", RUN)
    assert (status, answer["code"]) == (409, "CASE_IS_TIMED")


def test_a_sentence_has_no_time_finer_than_a_millisecond():
    seen = "After 4.999999123 s, at 2027-01-04T15:00:04.999999123Z, at 0.0078125 each."
    assert (
        StepResult(line=1, text="", seen=seen).seen == "After 4.999 s, at 2027-01-04T15:00:04.999Z, at 0.0078125 each."
    )
