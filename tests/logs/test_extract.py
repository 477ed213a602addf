"""What is extracted from the log of a failing run fails that OMS, and passes a sound one."""

import re

import pytest

from crossgate.logs.extract import Incident, as_case, as_test, history
from crossgate.logs.tracker import Tracker
from tests.certify.bench import certify, not_passed
from tests.certify.broken import BUGS, PLAIN, desk_with
from tests.logs.days import BUY, SELL, Day, crossgate, opened
from tests.test_pytest_plugin import run_pytest

# These show with no order at all, or only with a second order or an RFQ.
NOT_OF_ONE_ORDER = {
    *("IgnoresAResendRequest", "ShrugsAtALowNumber", "IgnoresASequenceReset", "HangsUpOnALogout", "ForgetsItsNumbers"),
    *("NeverHeartbeats", "SendsASecondCrossAtOnce", "ImprovesTheMarketInItsWindow", "SendsAnRfqInItsWindow"),
    *("CrossesAnOptionByTwoOrders", "WaitsFourSeconds", "WaitsNearlyEnoughAndDeclaresNoPair", "AlwaysBuysFirst"),
    "RestartsItsIds",
}
UNSEEN_BY_THE_VENUE = {"IgnoresAGap", "TrustsAnyCheckSum"}  # its log has the message as it was meant to go


def logging_to(path, desk):
    """The OMS keeps its own log, of the bytes that it writes and reads."""

    class Logging(desk.session_class):
        def connection_made(self, transport):
            write = transport.write
            transport.write = lambda data: (self.keep(data), write(data))
            super().connection_made(transport)

        def data_received(self, data):
            self.keep(data)
            super().data_received(data)

        def keep(self, data):
            with path.open("ab") as file:
                file.write(data + b"\n")

    return type("Logging", (desk,), {"session_class": Logging})


async def incidents_of(folder, end, *ids, bugs=(), **options):
    """Those of each order in a run, by the log at one end."""
    server = {"fix_port": 0, "http_port": 0, "message_log_dir": folder / "venue"}
    desk = logging_to(folder / "firm", desk_with(*bugs))
    report = await certify(*ids, desk=desk, config={"server": server}, **options)
    assert bool(not_passed(report)) == bool(bugs)
    with opened(folder / end) as log:
        firsts = [step.order for step in Tracker(log).steps() if step.is_first_report]
        names = {order.cross or order.key: order.client_id for order in reversed(firsts)}
        return [Incident(history(log, name)) for name in names.values()]


async def failures(folder, incidents, *bugs, **options):
    cases = {folder / f"incident-{n}.case": text for n, text in enumerate(dict.fromkeys(map(as_case, incidents)))}
    for path, text in cases.items():
        path.write_text(text)
    report = await certify(suites=["custom"], files=list(cases), desk=desk_with(*bugs), **options)
    assert len(report.cases) == len(cases)
    return not_passed(report)


@pytest.mark.parametrize(
    ("name", "end"),
    [
        (name, end)
        for name in PLAIN
        for end in ("firm", "venue")
        if name not in NOT_OF_ONE_ORDER and not (end == "venue" and name in UNSEEN_BY_THE_VENUE)
    ],
)
async def test_the_case_fails_the_faulty_oms_and_passes_the_sound_one(name, end, tmp_path):
    incidents = await incidents_of(tmp_path, end, BUGS[name].case, bugs=[name])
    assert await failures(tmp_path, incidents) == {}
    found = await failures(tmp_path, incidents, name)
    assert found and not any("The case is wrong" in each for each in found.values())


async def test_every_order_of_a_whole_certification_is_repeated(tmp_path):
    incidents = await incidents_of(tmp_path, "firm", edition=1)
    assert len(incidents) > 70 and [each.problems for each in incidents if each.problems] == []
    assert await failures(tmp_path, incidents) == {}
    tests = dict.fromkeys(map(as_test, incidents))
    for number, text in enumerate(tests):
        (tmp_path / f"test_{number}.py").write_text(text)
    assert f"= {len(tests)} passed" in run_pytest(tmp_path)


def extracted(day, tmp_path, name="A"):
    with opened(day.save(tmp_path / "day.log")) as log:
        return Incident(history(log, name))


def steps(incident):
    return [line for line in as_case(incident).partition("\n\n")[2].splitlines() if not line.startswith("ask")]


async def test_another_venues_instrument_prices_and_sizes_fit_a_case(tmp_path):
    day = Day("FIX.4.2")
    day.order("ORDER-77", SELL, 3_000_000, "1.23455", "EUR/USD", "SECRET-FUND")
    day.fill("ORDER-77", 1_000_000)
    day.wait(1)
    day.fill("ORDER-77", 1_000_000, "1.2346")
    incident = extracted(day, tmp_path, "ORDER-77")
    assert steps(incident) == ["oms sell 3 at P as A", "market buy 1 at P", "exchange fill A with 1 at P+1"]
    assert not re.search("ORDER-77|SECRET|EUR|VENUE", as_case(incident) + as_test(incident))
    assert await failures(tmp_path, [incident]) == {}


async def test_a_bust_and_a_correction_of_earlier_fills(tmp_path):
    day = Day()
    day.order("A", BUY, 10, "20.00")
    for lots in (1, 2, 3):
        day.fill("A", lots)
    day.amend("A", 0, 0, "20.00")
    day.amend("A", 1, 1, "19.99")
    day.sent("G", "41=A|11=B|55=SBH27|54=1|38=20|40=2|44=20.00")
    day.got("9", "37=V-OMS-A|11=B|41=A|39=1|434=2")
    day.report("A", "C", "C")
    incident = extracted(day, tmp_path)
    assert steps(incident)[-5:] == [
        "exchange bust trade 1",
        "exchange correct trade 2 to 1 at P-1",
        "exchange refuse the next request",
        "oms replace A with 20 at P refused=REFUSED",
        "exchange expire A",
    ]
    assert await failures(tmp_path, [incident]) == {}


def test_what_cannot_be_repeated_is_named(tmp_path):
    day = Day()
    day.order("A", BUY, 5, "20.00")
    day.fill("A", 6)
    done = crossgate("extract", day.save(tmp_path / "day.log"), "--order", "A")
    problem = "The order was filled for more than it had left here."
    assert (done.returncode, done.stderr) == (1, f"crossgate: not repeated: {problem}\n")
    assert done.stdout.startswith(f"# Not repeated: {problem}\n")
    done = crossgate("extract", tmp_path / "day.log", "--order", "B")
    assert (done.returncode, done.stdout) == (1, "") and "has the ClOrdID or CrossID B." in done.stderr
