"""A rerun completes the same run: no result is credited to another session, account, product or FIX version."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

from crossgate.certify import library, reports
from crossgate.certify.errors import BadCall
from crossgate.certify.options import Options
from crossgate.certify.runner import Run
from crossgate.testing import Client
from examples.reference_oms.desk import Desk
from examples.reference_oms.driver import Driver
from tests import processes
from tests.certify.bench import certify, drive, exchange
from tests.wire import TIMEOUT_S

SAMPLES = Path(__file__).with_name("format-1")
RUN = "/v1/certification/run"
SETTINGS = {"session": "OMS1", "product": "CT", "accounts": ["A", "B"]}


async def half_done(**options):
    report = await certify("order-rest", "order-fill", **options)
    report.cases[1].outcome = "not-run"
    return report


async def rerun(earlier, name="OMS1", version="FIX.4.4", own=(), **given):
    options, oms = Options.of(earlier, **given), Driver(Desk(version, name, "CROSSGATE"))
    async with exchange() as server:
        run = Run(server, options.cases(own, earlier=earlier), options, earlier)
        await drive(run, oms)
        oms.desk.session.hang_up()
    return run.report


async def test_a_rerun_that_is_stopped_keeps_the_failure_that_it_did_not_get_to_the_end_of():
    earlier = await half_done()
    earlier.cases[0].outcome, earlier.cases[0].problem = "failed", "Its quantity was wrong."
    options = Options.of(earlier)
    async with exchange() as server:
        run = Run(server, options.cases((), earlier=earlier), options, earlier)
        run.stop("The tester ended the run.")
        await run.task
    told = [(each.outcome, each.problem, each.from_earlier_run) for each in run.report.cases]
    assert told == [("failed", "Its quantity was wrong.", True), ("not-run", "", False)]
    assert run.report.verdict == "failed"


async def test_what_is_left_out_is_inherited():
    report = await rerun(await half_done(product="ct", accounts=("A", "B"), timeout_s=20, wire_only=True), product="ct")
    assert report.verdict == "passed" and (report.timeout, report.wire_only) == (20, True)
    assert report.model_dump(include=set(SETTINGS)) == SETTINGS
    assert any("CTH27" in step.expected and "for account A " in step.expected for step in report.cases[1].steps)
    told = {
        each.get("name"): each.get("value")
        for each in ElementTree.fromstring(reports.as_junit(report)).iter("property")
    }
    assert told.items() >= {"session": "OMS1", "product": "CT", "accounts": "A,B", "fix_version": "FIX.4.4"}.items()


@pytest.mark.parametrize(
    ("given", "why"),
    [
        ({"session": "MAKER"}, "session OMS1, not MAKER"),
        ({"product": "CT"}, "product SB, not CT"),
        ({"accounts": ["ACCT2", "ACCT1"]}, "accounts ACCT1,ACCT2, not ACCT2,ACCT1"),
        ({"wire_only": True}, "wire_only off, not on"),
    ],
)
def test_another_setting_is_refused(given, why):
    earlier = reports.load(SAMPLES).model_copy(update={"accounts": ["ACCT1", "ACCT2"]})
    with pytest.raises(BadCall, match=why):
        Options.of(earlier, **given)


@pytest.mark.parametrize(
    ("other", "why"),
    [
        ({"name": "MAKER", "timeout_s": 0.5}, "as OMS1. Logged on, but not this run's session: MAKER."),
        ({"version": "FIX.4.2"}, "was on FIX.4.4, and this one is on FIX.4.2"),
    ],
)
async def test_whoever_else_logs_on_is_not_credited(other, why):
    report = await rerun(await half_done(), **other)
    assert why in report.stopped and report.cases[1].outcome != "passed"
    assert (report.session, report.fix_version) == ("OMS1", "FIX.4.4")


async def test_a_report_says_when_a_tester_and_a_driver_have_both_answered():
    earlier = (await half_done()).model_copy(update={"guided": True, "timeout": 300})
    report = await rerun(earlier, guided=False)
    assert report.timeout == 30 and "A tester and a driver" in reports.as_html(report)


async def test_the_first_formats_report_does_not_say_its_accounts_and_nor_does_any_rerun():
    own = library.read([SAMPLES])
    report = await rerun(reports.load(SAMPLES), own=own, accounts=["A", "B"])
    report.cases[1].outcome = "not-run"
    report = await rerun(report, own=own)
    assert (report.verdict, report.session, report.edition) == ("passed", "OMS1", 1)
    assert "do not say which accounts they were for; the rest are for A and B." in report.summary


def test_the_command_keeps_the_product_and_leaves_the_report_alone_if_it_refuses(tmp_path):
    sample = (SAMPLES / "report.json").read_text().replace('"product":"SB"', '"product":"CT"')
    (tmp_path / "report.json").write_text(sample)

    def again(*flags):
        words = ["certify", "--failed", "--case-file", str(SAMPLES), "--report-dir", ".", *flags]
        with (tmp_path / "log").open("wb") as log:
            return processes.start(words, tmp_path, log).wait(TIMEOUT_S), (tmp_path / "log").read_text()

    assert again("--list")[0] == 0
    for flags, why in (["--product", "SB"], "product CT, not SB"), (["--session", "X"], "session OMS1, not X"):
        code, said = again(*flags)
        assert code == 2 and why in said
    assert (tmp_path / "report.json").read_text() == sample


def test_over_http_a_run_keeps_its_settings_and_tells_them(served):
    def refusal(**body):
        status, answer = served.request("POST", RUN, {"failed": True, **body})
        assert status == 422
        return answer["message"]

    served.client("MAKER")
    settings = SETTINGS | {"timeout": 60, "guided": True, "wire_only": False}
    with Client("127.0.0.1", served.fix_port, "OMS1", timeout=TIMEOUT_S):
        run = served.post("certification/run", cases=["order-rest"], **settings)
        while not run["step"]:
            run = served.get(f"certification/run?after={run['revision']}&wait=30")
        first = served.request("DELETE", RUN)[1]["id"]
        assert "session OMS1, not MAKER" in refusal(session="MAKER")
        assert "product CT, not SB" in refusal(product="SB")
        assert "accounts A,B, not ACCT1,ACCT2" in refusal(accounts=["ACCT1", "ACCT2"])
    served.reset()
    served.client("OMS1", version="FIX.4.2")
    assert "was on FIX.4.4, and this one is on FIX.4.2" in refusal()
    assert served.get("certification/run")["id"] == first
    served.reset()
    served.client("MAKER")
    run = served.post("certification/run", failed=True)
    served.request("DELETE", RUN)
    assert run.items() >= settings.items() and run["step"]["text"].startswith("Log the OMS on as OMS1,")
    assert run["awaited"].endswith("as OMS1") and 0 < run["seconds_left"] <= 60


def test_with_no_session_named_the_answer_says_which_was_taken(served):
    served.client("MAKER")
    run = served.post("certification/run", cases=["order-rest"])
    assert run["session"] == served.request("DELETE", RUN)[1]["session"] == "MAKER"
