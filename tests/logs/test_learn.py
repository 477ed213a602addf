"""A learned venue answers as its log shows, and `compare` says how another does not."""

import re
import tomllib

import pytest

from crossgate.config import parse
from crossgate.logs.compare import Comparison
from crossgate.logs.learn import instruments, learn
from crossgate.logs.rerun import Answers, rerun
from crossgate.logs.tracker import Tracker
from tests.certify.bench import certify
from tests.logs.days import BUY, SAMPLE, SELL, Day, opened
from tests.socketless import shown


def learned(path, **options):
    with opened(path, **options) as log:
        return learn(log).text


def compared(path, config):
    with opened(path, config=config) as log:
        return Comparison(rerun(log.sessions.config, Answers(Tracker(log).steps())))


def test_serve_takes_the_file_and_answers_new_orders_as_the_venue_did(serve):
    oms = serve(learned(SAMPLE).replace('exchange = "VENUE"', 'exchange = "CROSSGATE"')).client()
    terms = "21=1|1=NEW|55=480120|38=3|40=2|44=80.01|60=20270104-15:00:00"
    for name, side in (("N", BUY), ("M", SELL)):
        oms.send("D", f"11={name}|54={side}|{terms}|7001=metals")
    assert shown([each for each in oms.sync() if each[11] == "N"], 150, 1, 7001, 30, 59, 75) == [
        "150=A 1=NEW 7001=metals",
        "150=0 1=NEW 7001=metals",
        "150=F 1=NEW 7001=metals 30=XVEN",
    ]
    oms.send("D", f"11=L|54=1|{terms}")
    assert shown(oms.sync(), 35, 371) == ["35=3 371=7001"]


def test_a_damaged_header_does_not_stop_the_rest_being_learned(tmp_path):
    first, *lines = SAMPLE.read_text().splitlines()
    damaged = [first.replace("FIX.4.4", "FIX.4.2"), first.replace("49=OMS", "49=")]
    (tmp_path / "day.log").write_text("\n".join([*damaged, first, *lines]))
    text = learned(tmp_path / "day.log")
    assert text.count("[[sessions]]") == 1 and text.count(" is left out: ") == 2 and "26 of 26 answers" in text


def test_a_contract_that_has_since_expired_is_still_served(monkeypatch):
    monkeypatch.setattr(instruments.time, "time_ns", lambda: 2_000_000_000 * 10**9)
    text = learned(SAMPLE)
    assert [*tomllib.loads(text)["instruments"]] == ["SBH27", "480120", "KCH27"] and "26 of 26 answers" in text


def test_an_id_an_account_or_a_password_is_no_constant(serve, tmp_path):
    day = Day("FIX.4.2", venue="CROSSGATE", logon=False)
    day.sent("A", "98=0|108=30|95=7|96=hunter2|554=hunter2")
    for number in range(6):
        day.request(f"N{number}", BUY, 4, "71.25", "480120", "ONLY-ACCOUNT")
        own = f"198=VENUE-ID-{number}|109=ONLY-CLIENT|7002=ONLY-ACCOUNT|7003=N{number}|7004=GATEWAY-NORTH"
        day.report(f"N{number}", "0", "0", own)
        day.wait(1)
        day.fill(f"N{number}", 4, extra=f"{own}|7005={900_000 + number}")
    text = learned(day.save(tmp_path / "day.log"))
    assert not re.search("ONLY-|VENUE-ID|hunter2|90000|N[0-5]", text) and "12 of 12 answers" in text
    oms = serve(text).client(version="FIX.4.2")
    assert shown(oms.order("Z", BUY, 1, "71.25", "480120", extra="1=OTHER"), 7002, 7003, 7004) == [
        "7002=OTHER 7003=Z 7004=GATEWAY-NORTH"
    ]


@pytest.mark.parametrize(
    ("prices", "tick"),
    [
        ("71.25 71.50", "0.01"),
        ("71.25 71.50 70.75", "0.25"),
        (" ".join(f"{4000 + n * 0.25}" for n in range(10)), "0.25"),
        ("100 101", "0.01"),
        ("1.23455", "0.00001"),
        ("", "0.01"),
    ],
)
def test_a_tick_is_wide_only_on_good_grounds(prices, tick):
    assert instruments.tick({*prices.split()}) == tick


HOUSE = {
    "pending": ["new", "cancel", "replace", "refused-replace"],
    "pending_replace_shows": ["quantity"],
    "reports": [
        {"on": ["fill"], "set": {"30": "XVEN", "7010": "{11}"}, "omit": [75]},
        {"on": ["cancelled"], "default": {"7011": "K"}},
        {"set": {"7012": "{date}"}},
    ],
}


@pytest.mark.parametrize(("version", "dialect"), [("FIX.4.2", HOUSE), ("FIX.4.4", {}), ("FIXT.1.1", HOUSE)])
async def test_our_own_exchange_is_learned_from_a_certification_run(version, dialect, tmp_path):
    server = {"fix_port": 0, "http_port": 0, "message_log_dir": tmp_path}
    config = {"server": server, "fix": {"dialect": "house"}, "dialects": {"house": dialect}}
    await certify(suites=["orders", "crossing"], version=version, config=config)
    text = learned(tmp_path)
    comparison = compared(tmp_path, text)
    assert [str(each) for each in comparison.differences] == [] and comparison.answers.total() > 100
    assert len(text.splitlines()) < 60
    assert {*parse(text).dialects["crossgate"].pending} >= {*dialect.get("pending", [])}


def test_each_difference_is_listed_once_and_its_mend_mends_it(tmp_path):
    day = Day()
    for name in "AB":
        day.request(name, BUY, 5, "19.00", extra="59=0|7001=desk")
        day.report(name, "A", "A", "59=0")
        day.report(name, "0", "0", "59=0|7777=x", t1=None)
    path, keys = day.save(tmp_path / "day.log"), []

    def differences():
        return compared(path, 'fix.dialect = "v"\n[dialects.v]\n' + "\n".join(keys)).differences

    (refused,) = differences()
    keys.append(refused.mend)
    found = differences()
    assert [(each.what, each.tag, each.count) for each in found] == [
        ("missing-message", None, 2),
        ("missing-tag", 7777, 2),
        ("extra-tag", 1, 2),
    ]
    rules = [each.mend.removeprefix("reports = [")[:-1] for each in found[1:]]
    keys += [found[0].mend, f"reports = [{', '.join(rules)}]"]
    assert differences() == []


def test_what_the_venue_did_is_caused(tmp_path):
    day = Day()
    day.order("A", BUY, 10, "20.00")
    day.wait(1)
    day.fill("A", 3, "19.90")
    day.fill("A", 2)
    day.amend("A", 0, 0, "19.90")
    day.amend("A", 1, 1, "19.99")
    day.ask_cancel("A", "B")
    day.got("9", "37=V-OMS-A|11=B|41=A|39=1|434=1|102=2|58=No")
    day.report("A", "C", "C")
    day.request("C", SELL, 1, "21.00")
    day.report("C", "8", "8", "103=3|58=Over the limit")
    day.order("D", SELL, 1, "21.00")
    day.report("D", "4", "4")
    text = learned(day.save(tmp_path / "day.log"))
    assert "10 of 10 answers" in text and 'busted_lots = "restored"' in text
    assert re.search(r"never showed a replace, a status report, a cross, ", text)
