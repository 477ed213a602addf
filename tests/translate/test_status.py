"""Order status, mass status, mass cancel and trade capture."""

import pytest

from crossgate_engine.commands import BustTrade, CorrectTrade, PublishSettlement
from tests.socketless import BUY, NOW, SELL, Venue, shown
from tests.translate.test_reports import FIRM


@pytest.fixture
def busy(later):
    later.order("sb-buy", BUY, 1, "20", extra="1=A")
    later.order("sb-sell", SELL, 1, "21", "SBK27")
    later.order("kc-buy", BUY, 1, "200", "KCH27")
    return later


def test_an_orders_status(venue, oms, version):
    oms.order("a", BUY, 5, "20")
    venue.rest(SELL, 2, "20")
    oms.sync()
    known, unknown = (oms.ask("H", f"11={name}|55=SBH27|54=1")[0] for name in ("a", "b"))
    kinds = ("20=3 150=1", "20=3 150=8") if version == "FIX.4.2" else ("150=I", "150=I")
    assert shown([known, unknown], 20, 150, 39, 17, 14, 151, 103) == [
        f"{kinds[0]} 39=1 17=0 14=2 151=3",
        f"{kinds[1]} 39=8 17=0 14=0 151=0 103=5",
    ]


def test_only_its_owner_and_the_firms_drop_copy_can_see_an_order():
    venue = Venue(FIRM)
    order_id = venue.client("OMS").order("a", BUY, 5, "20")[0][37]
    for name, status in (("RIVAL", "8"), ("COPY", "0")):
        client = venue.client(name)
        assert client.ask("H", f"37={order_id}|11=?|55=SBH27|54=1")[0][39] == status
        assert client.ask("AF", "584=all|585=7")[0][39] == status


SCOPES = [
    ("7", ["sb-buy", "sb-sell", "kc-buy"]),
    ("7|54=1", ["sb-buy", "kc-buy"]),
    ("1|55=SBK27", ["sb-sell"]),
    ("1|55=SB|200=202703", ["sb-buy"]),
    ("2|311=SB", ["sb-buy", "sb-sell"]),
]


@pytest.mark.parametrize(("scope", "expected"), [*SCOPES, ("7|1=A", ["sb-buy"])])
def test_mass_status(busy, scope, expected):
    reports = busy.ask("AF", f"584=all|585={scope}")
    assert shown(reports, 11, 150, 584, 911) == [f"11={name} 150=I 584=all 911={len(expected)}" for name in expected]
    assert [report[912] for report in reports] == ["N"] * (len(expected) - 1) + ["Y"]


@pytest.mark.parametrize(
    ("scope", "code"), [("1|55=CTH27", "NO_ORDERS"), ("1|55=SBX", "UNKNOWN_SYMBOL"), ("3", "UNSUP")]
)
def test_mass_status_with_nothing_to_report_still_answers(busy, scope, code):
    [report] = busy.ask("AF", f"584=all|585={scope}")
    assert shown([report], 911, 912) == ["911=0 912=Y"] and report[58].startswith(code)


@pytest.mark.parametrize(("scope", "expected"), SCOPES)
def test_mass_cancel(venue, busy, scope, expected):
    other = venue.client("OTHER")
    other.order("theirs", BUY, 1, "20")
    answer, *reports = busy.ask("q", f"11=q|60={NOW}|530={scope}")
    assert shown([answer], 35, 11, 531, 533) == [f"35=r 11=q 531={scope[0]} 533={len(expected)}"]
    assert shown(reports, 11, 150) == [f"11={name} 150=4" for name in expected]
    assert other.sync() == []


@pytest.mark.parametrize(("scope", "reason"), [("1|55=SBX", "1"), ("1", "1"), ("3", "0"), ("7|54=5", "0")])
def test_a_refused_mass_cancel(busy, scope, reason):
    assert shown(busy.ask("q", f"11=q|60={NOW}|530={scope}"), 35, 531, 532) == [f"35=r 531=0 532={reason}"]


def test_cancel_on_disconnect_is_reported_by_resend(version):
    venue = Venue('[[sessions]]\nclient = "OMS"\ncancel_on_disconnect = true')
    oms = venue.client("OMS", version)
    oms.order("day", BUY, 1, "20")
    oms.order("gtc", BUY, 1, "20", extra="59=1")
    oms.hang_up()
    report, _ = venue.client("OMS", version, oms.seq, logon="789=4").sync()
    assert shown([report], 11, 150) == ["11=day 150=4"] and report[58].startswith("DISCONNECT: ")


def test_trade_capture_gives_a_firm_its_own_sides(venue, later):
    for number, symbol in enumerate(("SBH27", "KCH27", "SBH27-SBK27")):
        venue.rest(SELL, 2, "20", symbol)
        later.order(f"o{number}", BUY, 2, "20", symbol, extra="1=A")
    ack, *trades = later.ask("AD", "568=t|569=0")
    assert shown([ack], 35, 748, 749, 750) == ["35=AQ 748=3 749=0 750=0"]
    assert shown(trades, 55, 32, 31, 552, 54, 11, 1, 555, 912) == [
        "55=SBH27 32=2 31=20.00 552=1 54=1 11=o0 1=A 912=N",
        "55=KCH27 32=2 31=20.00 552=1 54=1 11=o1 1=A 912=N",
        "55=SBH27-SBK27 32=2 31=20.00 552=1 54=1 11=o2 1=A 555=2 912=Y",
    ]
    criteria = ["55=SB", "55=KCH27", "11=o1", "54=2", "580=1|75=20270104", "580=2|75=20270105|75=20270106"]
    assert [later.ask("AD", f"568=t|569=1|{each}")[0][748] for each in criteria] == ["2", "1", "1", "0", "3", "0"]
    assert venue.client("OTHER").ask("AD", "568=t|569=0")[0][748] == "0"


def test_a_trade_capture_subscription_follows_a_trade_to_its_bust(venue, later):
    later.ask("AD", "568=t|569=0|263=1")
    venue.rest(SELL, 2, "0.02", "SBH27.TAS")
    messages = later.order("a", BUY, 2, "0.02", "SBH27.TAS")
    venue.submit(PublishSettlement("SBH27", "20.50"))
    venue.submit(BustTrade(1))
    trades = [message for message in messages + later.sync() if message[35] == "AE"]
    assert shown(trades, 487, 150, 31) == ["487=0 150=F 31=0.02", "487=2 150=G 31=20.52", "487=1 150=H 31=20.52"]
    assert len({trade[571] for trade in trades}) == 3
    assert shown(later.ask("AD", "568=t|569=0|263=2"), 750) == ["750=1"]
    assert later.ask("AD", "568=t|569=0")[0][748] == "0"


@pytest.mark.parametrize(("body", "result"), [("569=2", "8"), ("569=1|55=SBX", "1"), ("569=0|263=2", "99")])
def test_a_refused_trade_capture_request(later, body, result):
    assert shown(later.ask("AD", f"568=t|{body}"), 35, 749, 750) == [f"35=AQ 749={result} 750=2"]


def test_trade_capture_on_fix_43_has_that_versions_letters(venue):
    oms = venue.client("OMS", "FIX.4.3")
    oms.send("AD", "568=t|569=0|263=1")
    oms.order("a", BUY, 5, "20.00")
    venue.rest(SELL, 5, "20.00")
    venue.submit(CorrectTrade(1, quantity="2"))
    venue.submit(BustTrade(1))
    assert [each[487] for each in oms.sync() if each[35] == "AE"] == ["N", "R", "C"]
