"""Certification of an OMS that speaks its venue's FIX."""

import json
from xml.etree import ElementTree

import pytest

from crossgate.certify import library, reports
from crossgate.certify.options import Options
from crossgate.certify.runner import Run
from examples.reference_oms.desk import Desk
from examples.reference_oms.driver import Driver
from tests.certify import venues
from tests.certify.bench import certify, drive, exchange, not_passed
from tests.certify.broken import BUGS, desk_with
from tests.certify.venues import ICE, AtADesk, HouseSession, IceSession, desk_of, house


@pytest.fixture
def in_house(tmp_path):
    def run(*ids, desk=Desk, **options):
        config = venues.all_keys(tmp_path)
        return certify(*ids, desk=desk_of(HouseSession, desk), version="FIX.4.2", config=config, **options)

    return run


def listening(steps):
    class Listens(Driver):
        async def reply(self, step):
            steps.append(step)
            return await super().reply(step)

    return Listens


async def test_an_ice_style_oms_passes_every_case_and_the_reports_name_the_dialect():
    report = await certify(desk=desk_of(IceSession), version="FIX.4.2", config=ICE, explore=10)
    assert (not_passed(report), report.verdict, report.cases_left_out) == ({}, "passed", 0)
    assert json.loads(reports.as_json(report))["dialect"] == "ice"
    assert "on FIX 4.2, in the dialect ice" in reports.as_html(report)
    assert ElementTree.fromstring(reports.as_junit(report)).find(".//property[@name='dialect']").get("value") == "ice"


async def test_an_oms_passes_every_case_that_applies_in_a_dialect_that_changes_everything(in_house):
    report = await in_house(explore=10)
    assert (report.verdict, report.dialect) == ("passed", "house")
    assert not_passed(report) == {
        "pending-new-refused": "not-applicable: The dialect house sends no report in answer that could be held.",
        "news": "not-applicable: The dialect house has no News (35=B).",
        "away-with-a-request": "not-applicable: The dialect house serves no request once its trader has gone.",
    }
    sent = [message for case in report.cases for step in case.steps for message in step.messages]
    assert {"BusinessMessageReject", "TraderLogon"} <= {message.name for message in sent}
    assert ("B", "buy") in {(field.value, field.meaning) for message in sent for field in message.fields}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("SwapsTheAccounts", "(9207) was ACCT2, and should be ACCT1"),
        ("BooksACrossAtItsOwnPrice", "has average price 2000, but the exchange has average price 1997.6."),
        ("DropsAPricesSign", "has average price 2, but the exchange has average price -2."),
        ("IgnoresABust", "filled quantity 10"),
        ("IgnoresAGap", "did not ask for it to be resent"),
        ("WaitsFourSeconds", "broke an exchange rule"),
    ],
)
async def test_a_bug_still_fails_and_is_told_in_the_venues_terms(in_house, name, words):
    [case] = (await in_house(BUGS[name].case, desk=desk_with(name))).cases
    assert case.outcome == "failed" and words in case.problem


class ForgetsTheScale(Desk):
    def send_order(self, order):
        order.price = int(order.price) / 100 // 1
        super().send_order(order)


class TradesTheWrongMonth(Desk):
    def send_order(self, order):
        order.symbol = "5012346"
        super().send_order(order)


class IgnoresABusinessReject(Desk):
    def on_business_reject(self, reject):
        pass


class AsksForWhatIsNotServed(Desk):
    def send_order(self, order):
        self.session.send("B", [])
        super().send_order(order)


@pytest.mark.parametrize(
    ("desk", "case", "words"),
    [
        (ForgetsTheScale, "order-rest", "Price(44) was 19, and should be 1998."),
        (TradesTheWrongMonth, "order-rest", "The instrument was 5012346, and should be 5012345."),
        (IgnoresABusinessReject, "order-refused", "has status pending, but the exchange has status rejected"),
        (AsksForWhatIsNotServed, "order-refused", "The exchange rejected the OMS's message"),
    ],
)
async def test_a_bug_in_speaking_the_dialect_fails(in_house, desk, case, words):
    [case] = (await in_house(case, desk=desk)).cases
    assert case.outcome == "failed" and words in case.problem


async def test_a_driver_is_told_the_venues_names_and_prices(in_house):
    steps = []
    await in_house("order-spread", "cross-option", driver=listening(steps))
    spread, option = (step["instruments"] for step in steps if step["action"] == "start_case")
    assert {each["symbol"]: each["exchange_symbol"] for each in spread} == {
        "88001": "SBH27-SBK27",
        "5012345": "SBH27",
        "5012346": "SBK27",
    }
    assert option[0]["tags"] == {"55": "5012345", "167": "OPT", "200": "202703", "201": "1", "202": "2000"}
    assert [(step["symbol"], step["price"]) for step in steps if "price" in step] == [
        ("88001", "-3"),
        ("5012345 167=OPT 200=202703 201=1 202=2000", "100"),
    ]


async def test_with_no_dialect_a_driver_is_told_nothing_of_one():
    steps = []
    report = await certify("order-rest", driver=listening(steps))
    assert report.dialect == "" and not any("instruments" in step for step in steps)


async def test_what_a_dictionary_lacks_does_not_apply(tmp_path):
    lacking = {"messages": ["s", "AI"], "fields": ["StopPx"], "values": [("TimeInForce", "4")]}
    config = house(**venues.with_dictionary(tmp_path, "FIX.4.4", **lacking))
    ids = ["order-ioc", "order-fok", "order-stop-limit", "cross-clean", "rfq-send", "rfq-refused", "rfq-break-up"]
    report = await certify(*ids, desk=desk_of(AtADesk), config=config)
    assert not_passed(report) == {
        "order-fok": "not-applicable: The dialect house has no TimeInForce(59) that means fill or kill.",
        "order-stop-limit": "not-applicable: The dialect house has no StopPx(99) in a NewOrderSingle (35=D).",
        "cross-clean": "not-applicable: The dialect house has no NewOrderCross (35=s).",
        "rfq-send": "not-applicable: The dialect house has no QuoteStatusReport (35=AI).",
    }
    assert report.verdict == "passed"


@pytest.mark.parametrize(
    ("kind", "case"),
    [
        ("cancelled", "order-ioc"),
        ("replaced", "order-replace"),
        ("leg", "order-spread"),
        ("busted", "ops-bust-while-away"),
        ("corrected", "ops-correct-price"),
        ("final-price", "tas-final-price"),
        ("rfq", "rfq-receive"),
    ],
)
async def test_a_case_that_needs_an_unsent_report_does_not_apply(kind, case):
    report = await certify(case, "tas-spread" if kind == "rfq" else "tas-flat", config=house(unsent=[kind]))
    [(name, why)] = not_passed(report).items()
    assert name == case and why.startswith("not-applicable: The dialect house never sends") and kind in why.lower()


async def test_an_order_that_is_never_acknowledged_may_be_pending_but_not_wrong():
    class Hopeful(Desk):
        def send_order(self, order):
            super().send_order(order)
            order.status = "filled"

    config = house(unsent=["new"])
    assert not_passed(await certify("order-rest", "order-replace", "session-gap", config=config)) == {}
    assert (await certify("order-rest", desk=Hopeful, config=config)).verdict == "failed"


async def test_a_rerun_must_be_in_the_same_dialect():
    earlier, oms = await certify("order-rest"), Driver(Desk("FIX.4.4", "OMS1", "CROSSGATE"))
    async with exchange(**house(echo=[9139])) as server:
        run = Run(server, library.select(library.built_in(), ids=["order-rest"]), Options(), earlier)
        await drive(run, oms)
        oms.desk.session.hang_up()
    assert "was in the dialect default, and this one is in house" in run.report.stopped


@pytest.mark.parametrize("version", ["FIX.5.0", "FIX.5.0SP1"])
async def test_the_earlier_versions_on_fixt(version, tmp_path):
    for name, versions in {"fixt": "FIXT.1.1", "own": version, "other": "FIX.4.3 FIX.5.0SP2"}.items():
        (tmp_path / f"{name}.case").write_text(f"title T\nversions {versions}\noms buy 1 at P as A\n")
    report = await certify(suites=["crossing", "operations", "tas", "custom"], files=[tmp_path], version=version)
    assert not_passed(report) == {"other": "not-applicable: It is for FIX.4.3 and FIX.5.0SP2 only."}
    assert report.fix_version == version


@pytest.mark.parametrize("name", ["ES Mar27", "Café €"])
async def test_an_undated_instrument_can_be_the_product(name):
    suites = ["orders", "crossing", "order-book", "operations", "tas"] if name.isascii() else ["operations"]
    report = await certify(suites=suites, product=name, config={"instruments": {name: {"tick": "0.25"}}})
    assert (report.verdict, report.product, report.cases[0].instrument) == ("passed", name, name)
    assert all(f"{name} lists no" in why for why in not_passed(report).values())
