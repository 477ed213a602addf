from random import Random

import pytest

from crossgate.server.observers import Observer
from crossgate.translate import reports
from crossgate_engine.commands import BustTrade, CorrectTrade, PublishSettlement
from crossgate_engine.events import Execution
from tests.socketless import BUY, NOW, SELL, Venue, shown
from tests.translate import days

HEADER_AND_TRAILER = {8, 9, 35, 49, 56, 34, 52, 57, 10}
FIRM = """
[[sessions]]
client = "OMS"
firm = "F"
[[sessions]]
client = "RIVAL"
[[sessions]]
client = "COPY"
firm = "F"
role = "drop-copy"
"""


def test_the_direct_reports_equal_those_made_from_fields(venue, oms):
    session, expected, kinds = venue.gateway.sessions.by_name["OMS"], [], set()

    class ThePlainWay(Observer):
        def applied(self, command, events):
            for event in (each for each in events if isinstance(each, Execution)):
                text = session.dictionary.render("8", reports.execution_fields(session.dialect, event, event.kind))
                expected.append(sorted(text.split("\x01")[:-1]))
                kinds.add(event.kind)

    venue.gateway.observers.add(ThePlainWay())
    sent = [each for step in days.play(Random(1), venue, oms, 200) for each in step if each.get(150, "8") != "8"]
    assert [sorted(f"{k}={v}" for k, v in each.pairs if k not in HEADER_AND_TRAILER) for each in sent] == expected
    assert kinds >= {"new", "fill", "replaced", "cancelled", "busted"}
    assert all(int(each[38]) == int(each[14]) + int(each[151]) for each in sent if each[151] != "0")


def test_an_orders_life(venue, oms, version):
    story = oms.order("a", BUY, "10.0", "20.010", extra="1=FUND")
    venue.rest(SELL, 1, "20.01")
    story += oms.ask("G", f"11=b|41=a|21=1|55=SBH27|54=1|60={NOW}|38=3|40=2|44=20.02")
    venue.rest(SELL, 2, "20.02")
    story += oms.sync()
    part, whole = ("1", "2") if version == "FIX.4.2" else ("F", "F")
    assert shown(story, 150, 39, 11, 41, 38, 32, 31, 14, 151, 6) == [
        "150=0 39=0 11=a 38=10 14=0 151=10 6=0",
        f"150={part} 39=1 11=a 38=10 32=1 31=20.01 14=1 151=9 6=20.01",
        "150=5 39=1 11=b 41=a 38=3 14=1 151=2 6=20.01",
        f"150={whole} 39=2 11=b 38=3 32=2 31=20.02 14=3 151=0 6=20.016666666667",
    ]
    assert set(shown(story, 1, 20, 60)) == {f"1=FUND {'20=0 ' * (version == 'FIX.4.2')}60=20270104-15:00:00.000"}


@pytest.mark.parametrize(
    ("terms", "code", "reasons"),
    [
        ("55=SBH27|54=1|40=2|44=20", "BAD_QUANTITY", ("0", "13", "13")),
        ("55=SBH27|54=1|40=2|38=1", "BAD_PRICE", ("0", "99", "99")),
        ("55=SBH27|54=1|40=2|38=1|44=20.001", "OFF_TICK", ("0", "99", "18")),
        ("55=SBX|54=1|40=2|38=1|44=20", "UNKNOWN_SYMBOL", ("1", "1", "1")),
        ("55=SBH27|54=5|40=2|38=1|44=20", "UNSUPPORTED", ("0", "11", "11")),
        ("55=SBH27|54=1|40=P|38=1", "UNSUPPORTED", ("0", "11", "11")),
        ("55=SBH27|54=1|40=2|38=1|44=20|59=2", "UNSUPPORTED", ("0", "11", "11")),
        ("55=SBH27|54=1|40=2|38=1|44=20|18=G", "UNSUPPORTED", ("0", "11", "11")),
        ("55=SBH27|54=1|40=2|38=1|44=20|59=6|432=20270231", "BAD_EXPIRY", ("0", "99", "99")),
    ],
)
def test_a_refusal_is_one_report_with_a_reason_that_the_version_has(oms, version, terms, code, reasons):
    [report] = oms.ask("D", f"11=a|21=1|60={NOW}|{terms}")
    reason = dict(zip(("FIX.4.2", "FIX.4.4", "FIXT.1.1"), reasons, strict=True))[version]
    assert shown([report], 150, 39, 103) == [f"150=8 39=8 103={reason}"]
    assert report[58].startswith(f"{code}: ")


def test_a_possible_resend_of_what_was_answered_gets_nothing(oms):
    oms.order("taken", BUY, 1, "20")
    oms.order("refused", BUY, 0, "20")
    assert [oms.order(name, BUY, 1, "20", header="97=Y") for name in ("taken", "refused")] == [[], []]
    assert shown(oms.order("new", BUY, 1, "20", header="97=Y"), 150) == ["150=0"]


def test_a_refused_change(oms, version):
    oms.order("a", BUY, 1, "20")
    answers = oms.ask("F", f"11=b|41=nobody|55=SBH27|54=1|60={NOW}")
    answers += oms.ask("G", f"11=a|41=a|21=1|55=SBH27|54=1|60={NOW}|38=3|40=2|44=20")
    duplicate = "2" if version == "FIX.4.2" else "6"
    assert shown(answers, 35, 41, 39, 434, 102) == [
        "35=9 41=nobody 39=8 434=1 102=1",
        f"35=9 41=a 39=0 434=2 102={duplicate}",
    ]


@pytest.mark.parametrize("named", ["55=SB  FMH0027!", "55=SB|167=FUT|200=202703", "55=SB|200=202703|201=1|202=20.0"])
def test_a_report_names_the_instrument_as_its_order_did(venue, oms, named):
    [accepted] = oms.ask("D", f"11=a|21=1|{named}|54=1|60={NOW}|38=1|40=2|44=20")
    venue.rest(SELL, 1, "20", "SBH27.C20.00" if "202=" in named else "SBH27")
    assert shown([accepted, *oms.sync()], 55, 167, 200, 201, 202) == [named.replace("|", " ")] * 2


def test_a_spreads_fill_is_followed_by_its_legs(venue, oms):
    venue.submit(PublishSettlement("SBH27", "20.00", "previous"))
    venue.rest(BUY, 2, "0.10", "SBH27-SBK27")
    assert shown(oms.order("a", SELL, 2, "0.10", "SBH27-SBK27")[1:], 442, 55, 54, 32, 31) == [
        "442=3 55=SBH27-SBK27 54=2 32=2 31=0.10",
        "442=2 55=SBH27 54=2 32=2 31=20.00",
        "442=2 55=SBK27 54=1 32=2 31=19.90",
    ]


def test_final_prices_corrections_and_busts_refer_to_the_latest_report(venue, oms, version):
    venue.rest(SELL, 2, "0.02", "SBH27.TAS")
    story = oms.order("a", BUY, 2, "0.02", "SBH27.TAS")[1:]
    for command in (PublishSettlement("SBH27", "20.50"), CorrectTrade(1, quantity="1"), BustTrade(1)):
        venue.submit(command)
        story += oms.sync()
    assert [report[19] for report in story[1:]] == [report[17] for report in story[:-1]]
    assert shown(story, 32, 31) == ["32=2 31=0.02", "32=2 31=20.52", "32=1 31=20.52", "32=1 31=20.52"]
    kinds = "".join(report[20 if version == "FIX.4.2" else 150] for report in story)
    assert kinds == ("0221" if version == "FIX.4.2" else "FGGH")


def test_ices_tags_are_taken_everywhere_and_echoed_on_fix_42(oms, version):
    tags = "9139=me|9195=C|9207=acct|9208=4|9121=memo|439=firm|440=acct|1028=Y|1031=G|583=L|528=A|582=4"
    echo = " 9121=memo 439=firm 440=acct" if version == "FIX.4.2" else ""
    assert shown(oms.order("a", BUY, 1, "20", extra=tags), 150, 9121, 439, 440) == [f"150=0{echo}"]


@pytest.mark.parametrize(
    ("version", "tags", "cancelled"),
    [
        ("FIX.4.2", "9821=me", ["b"]),
        ("FIX.4.4", "9821=me|9822=R", ["a"]),
        ("FIXT.1.1", "9821=me|9822=B", ["a", "b"]),
        ("FIXT.1.1", "2362=me|2964=2", ["a"]),
    ],
)
def test_self_trade_prevention(oms, tags, cancelled):
    oms.order("a", BUY, 1, "20", extra=tags)
    assert sorted(report[11] for report in oms.order("b", SELL, 1, "20", extra=tags) if report[150] == "4") == cancelled


def test_a_trader_logs_on_and_out_on_fix_42(venue):
    oms = venue.client("OMS", "FIX.4.2")
    answers = oms.ask("CG", "553=ann|554=secret") + oms.ask("CH", "553=ann")
    assert shown(answers, 35, 553, 926, 554) == ["35=CG 553=ann 926=1", "35=CH 553=ann 926=2"]


@pytest.mark.parametrize("copy_version", ["FIX.4.2", "FIX.4.4", "FIXT.1.1"])
def test_a_drop_copy_gets_its_firms_reports_in_its_own_version(version, copy_version):
    venue = Venue(FIRM)
    oms, rival, copy = venue.client("OMS", version), venue.client("RIVAL"), venue.client("COPY", copy_version)
    rival.order("r", SELL, 3, "20")
    originals = oms.order("a", BUY, 5, "20", extra="1=A|9121=memo") + oms.order("b", BUY, 0, "20")
    originals += oms.cross("X", 1, "21")[:2]
    copies = copy.sync()
    assert shown(copies, 37, 11, 17, 1, 55, 54, 32, 31, 14, 151) == shown(
        originals, 37, 11, 17, 1, 55, 54, 32, 31, 14, 151
    )
    old = copy_version == "FIX.4.2"
    assert shown(copies[1:2], 150, 797, 9121) == ["150=1" if old else "150=F 797=Y"]
    assert copies[-1].get(548) == (None if old else "X")
    assert shown(copy.order("c", BUY, 1, "20"), 35, 380) == ["35=j 380=3"]


def test_a_drop_copy_with_a_version_misses_nothing_before_its_first_logon():
    venue = Venue(FIRM + 'version = "FIX.4.4"')
    venue.client("OMS").order("a", BUY, 1, "20")
    assert shown(venue.client("COPY").ask("2", "7=1|16=1"), 11, 43) == ["11=a 43=Y"]
