"""The exchange's rules, from a log's facts. The simulation holds the two together on whole days."""

import pytest

from tests.logs.days import BUY, SELL, Day, audited


@pytest.fixture
def day():
    return Day()


@pytest.fixture
def judged(day, tmp_path):
    return lambda config="": audited(day.save(tmp_path / "day.log"), config=config)


@pytest.mark.parametrize(("gap_s", "codes"), [("4.997", ["CROSS_PENDING"]), ("4.998", [])])
def test_a_window_is_timed_from_answer_to_answer(gap_s, codes, day, judged):
    day.cross("X", 100, "20.00")
    day.wait(gap_s)
    day.cross("Y", 50, "150.00", "KCH27")  # which is answered 2 ms later
    assert judged().codes == codes


def test_transact_time_counts_before_sending_time(day, judged):
    day.cross("X", 100, "20.00")
    then = day.time
    day.wait(9)
    day.sent("s", "548=Y|549=2|550=0|552=2|54=1|11=B|1=FUND|38=5|54=2|11=S|1=MILL|38=5|55=SBK27|40=2|44=20.00")
    for name, side in (("B", BUY), ("S", SELL)):
        day.know(name, side, 5, "20.00", "SBK27")
        day.report(name, "0", "0", t60=then)
    assert judged().codes == ["CROSS_PENDING"]


@pytest.mark.parametrize(("price", "codes"), [("19.96", ["WINDOW_IMPROVEMENT"]), ("19.95", [])])
def test_improvement_is_judged_with_market_data(price, codes, day, judged):
    day.book("SBH27", "19.95", "20.05")
    day.cross("X", 100, "20.00")
    day.order("A", BUY, 5, price)
    assert judged().codes == codes and "WINDOW_IMPROVEMENT" not in judged().unjudged


@pytest.mark.parametrize("has_stale_book", [False, True])
def test_without_it_improvement_is_not_guessed(has_stale_book, day, judged):
    if has_stale_book:
        day.book("SBH27", "19.95", "20.05")
        day.got("A", "98=0|108=30")
    day.cross("X", 100, "20.00")
    day.order("A", BUY, 5, "19.96")
    assert judged().codes == [] and "WINDOW_IMPROVEMENT" in judged().unjudged


def test_consent_is_judged_only_if_it_is_configured(day, judged):
    day.cross("X", 100, "20.00")
    assert (judged().codes, judged().unjudged) == ([], ["NO_CONSENT"])
    result = judged('[[accounts]]\nid = "MILL"\npre_execution_consent = false')
    assert (result.codes, result.unjudged) == (["NO_CONSENT"], [])


def test_an_instrument_has_a_rulebook_once_it_is_given_one(day, judged):
    for name in "XY":
        day.cross(name, 100, "20.00", "480120")
    for config in ("", 'instruments.480120.tick = "0.01"'):
        assert (judged(config).codes, judged(config).unjudged) == ([], ["UNKNOWN_RULEBOOK"])
    assert judged('instruments.480120 = { tick = "0.01", venue = "IFUS" }').codes == ["CROSS_PENDING"]
    assert judged('fix.dialect = "v"\ndialects.v.symbols = { 480120 = "SBH27" }').codes == ["CROSS_PENDING"]


@pytest.mark.parametrize(
    ("ids", "apart_s", "account", "found"),
    [
        (("880=T1", "880=T1"), 1, "MILL", 1),
        (("880=T1", "880=T2"), 0, "MILL", 0),
        (("", ""), 0, "MILL", 1),
        (("", ""), 1, "MILL", 0),
        (("880=T1", "880=T1"), 0, "FUND", 0),
    ],
)
def test_two_orders_that_traded_with_each_other(ids, apart_s, account, found, day, judged):
    day.order("A", BUY, 5, "20.00")
    day.wait(1)
    day.order("B", SELL, 5, "20.00", account=account)
    day.fill("B", 5, extra=ids[0])
    day.wait(apart_s)
    day.fill("A", 5, extra=ids[1])
    result = judged()
    assert [(each["code"], each["kind"]) for each in result.findings] == [("POSSIBLE_CROSS", "review")] * found
    assert all(("No trade id" in each["text"]) == (not ids[0]) for each in result.findings)


def test_a_declared_pair_by_the_rulebook_that_is_configured(day, judged):
    day.order("A", BUY, 5, "20.00", extra="583=P")
    day.wait(2)
    day.order("B", SELL, 5, "20.00", account="MILL", extra="583=P")
    found = [
        (each["code"], each["rule"][:9]) for year in (2018, 2012) for each in judged(f"rules.ifus = {year}").findings
    ]
    assert found == [("EXPOSURE_TOO_SHORT", "IFUS 2018"), ("EXPOSURE_TOO_SHORT", "IFUS 2012")]


def test_two_orders_that_each_traded_as_they_came_did_not_meet(day, judged):
    for name, side, account in (("A", BUY, "FUND"), ("B", SELL, "MILL")):  # all in one instant
        day.request(name, side, 5, "20.00", account=account)
        day.report(name, "0", "0")
        day.fill(name, 5)
    assert judged().codes == []
