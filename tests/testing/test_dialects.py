"""The Python client in a session's dialect, on an exchange of its own and on one that runs elsewhere."""

from contextlib import ExitStack
from decimal import Decimal
from xml.etree import ElementTree

import pytest

from crossgate.fix.dictionary.built_in import stock_dictionary
from crossgate.fix.dictionary.export import quickfix_files
from crossgate.testing import Exchange, Missing, Refused
from tests.test_pytest_plugin import run_pytest
from tests.wire import TIMEOUT_S

HOUSE = '[fix]\ndialect = "house"\n[dialects.house]\n'
ICE = f'{HOUSE}extends = "ice"\nsymbols = {{ "800895" = "SBH27" }}\n'
DESKS = f"""{HOUSE}
fields = {{ 7001 = "DeskCode", 7100 = "NoNotes", 7101 = "Note", 7102 = "Weight int" }}
groups = {{ 7100 = [7101, 7102] }}
echo = [7001, 7100]
required = {{ A = [553], D = [7001], F = [7001], G = [7001], s = [7001], R = [7001], header = [115] }}
"""
DESK = {"DeskCode": "D4", "Username": "ann", "OnBehalfOfCompID": "FUND"}


@pytest.fixture(params=["here", "attached"])
def start(request, configured):
    def make(config):
        if request.param == "here":
            exchange = stack.enter_context(Exchange(config))
        else:
            exchange = stack.enter_context(Exchange.attach(f"http://127.0.0.1:{configured(config).http_port}"))
        exchange.timeout = TIMEOUT_S
        return exchange

    with ExitStack() as stack:
        yield make


def test_an_ice_client_trades_with_its_accounts_and_traders_in_ices_tags(start):
    exchange = start(ICE)
    oms = exchange.client()
    new = oms.order("buy", "800895", 5, "19.00", Account="FUND", SenderSubID="ann", CustOrderCapacity=4)
    (sent,) = exchange.messages("D")
    assert [sent.text(tag) for tag in (8, 440, 9139, 9208, 1, 50, 582)] == ["FIX.4.2", "FUND", "ann", "4", *[None] * 3]
    replaced = oms.replace(new, 4, "19.01")
    assert (replaced.ClearingAccount, replaced.OriginatorUserID, replaced.Price) == ("FUND", "ann", Decimal("19.01"))
    assert oms.cancel(replaced).label("OrdStatus") == "canceled"
    assert (exchange.expect("F").text(9139), exchange.expect("G").text(48)) == ("ann", None)

    assert oms.rfq("800895", 7).type == "b"
    oms.cross("800895", 100, "20.00", buyer="FUND", seller="MILL")
    exchange.advance(5)
    assert oms.expect_fill(ClearingAccount="MILL", LastQty=100).Symbol == "800895"
    assert [(each.account, each.trader) for each in exchange.orders()] == [
        ("FUND", "ann"),
        ("FUND", None),
        ("MILL", None),
    ]


def test_a_value_that_does_not_suit_the_dialects_tag_stays_in_the_standards(start):
    exchange = start(ICE)
    exchange.client().order("buy", "800895", 5, "19.00", OrderCapacity="agency")
    assert exchange.expect("D", {528: "A", 9208: None})


def test_defaults_meet_what_a_dialect_requires(start):
    exchange = start(DESKS)
    with pytest.raises(Refused, match=r"115|553"):
        exchange.client()
    oms = exchange.client(defaults=DESK)
    new = oms.order("buy", "SBH27", 5, "19.00", DeskCode="D5")
    assert oms.cancel(oms.replace(new, 4)).DeskCode == "D5"
    assert [each.DeskCode for each in oms.cross("SBH27", 10, "20.00", buyer="A", seller="B")] == ["D4", "D4"]
    assert oms.rfq("SBK27").type == "AI"
    assert {each.type for each in oms.sync()} == {"R"}
    with pytest.raises(Refused, match="7001"):
        oms.order("buy", "SBH27", 5, "19.00", DeskCode=None)
    with pytest.raises(ValueError, match="no message of this session has a place for tag 7999"):
        exchange.client("OTHER", defaults={7999: "x"})


def test_a_default_with_a_place_only_in_a_group_goes_in_each_entry(crossgate_exchange):
    oms = crossgate_exchange.client(defaults={"Account": "FUND", "CrossType": 4})
    assert [each.Account for each in oms.cross("SBH27", 10, "20.00", seller="MILL")] == ["FUND", "MILL"]
    assert crossgate_exchange.expect("s").CrossType == 4


def test_private_fields_and_groups_have_their_names_everywhere(start):
    exchange = start(DESKS)
    oms = exchange.client(defaults=DESK)
    new = oms.order("buy", "SBH27", 5, "19.00", NoNotes=[{"Note": "a", "Weight": 1}, {"Note": "b", "Weight": 2}])
    assert [(each.Note, each.Weight) for each in new.group("NoNotes")] == [("a", 1), ("b", 2)]
    assert exchange.expect("D", DeskCode="D4", NoNotes=[{"Weight": 1}, {"Note": "b"}]).DeskCode == "D4"
    assert "NoNotes=[Note=a Weight=1][Note=b Weight=2]" in exchange.transcript()
    with exchange.fault("drop", "OMS", fields={"DeskCode": "D4"}) as drop:
        exchange.order("sell", "SBH27", 5, "19.00")
    (fill,) = oms.sync()  # which shows the gap, as otherwise only the next Heartbeat would
    assert drop.hits == 1 and fill.PossDupFlag
    with pytest.raises(ValueError, match="did you mean DeskCode"):
        exchange.expect("D", DeskCod="D4")


def test_each_session_has_its_own_dialect_and_version(start):
    exchange = start("""
        sessions = [{ client = "MAKER" }, { client = "OMS", dialect = "house", version = "FIX.5.0" }]
        [dialects.house]
        fields = { 7001 = "DeskCode" }
        echo = [7001]
        symbols = { "5012345" = "SBH27" }
        price_scale = { SB = 100 }
        """)
    maker, oms = exchange.client("MAKER"), exchange.client()
    maker.order("sell", "SBH27", 5, "20.05")
    oms.order("buy", "5012345", 5, 2005, DeskCode="D4")
    assert (oms.expect_fill().LastPx, maker.expect_fill().LastPx) == (2005, Decimal("20.05"))
    assert exchange.expect("D", DeskCode="D4").SenderCompID == "OMS"  # past the maker's, which has no such name
    sessions = {each.name: (each.version, each.application_version, each.dialect) for each in exchange.sessions()}
    assert sessions == {"OMS": ("FIXT.1.1", "FIX.5.0", "house"), "MAKER": ("FIX.4.4", "FIX.4.4", "default")}


def test_a_venues_coded_values_and_pending_reports(start):
    values = '{ 54 = { Y = "1", Z = "2" }, 150 = { T = "F", X = "8", P = "A" } }'
    exchange = start(f'{HOUSE}values = {values}\npending = ["new", "cancel"]\ntags = {{ instrument = 48 }}')
    oms = exchange.client()
    new = oms.order("buy", "SBH27", 5, "19.00")
    assert (new.Side, new.SecurityID, new.ExecType, [each.ExecType for each in oms.sync()]) == (
        "Y",
        "SBH27",
        "0",
        ["P"],
    )
    exchange.order("sell", "SBH27", 2, "19.00")
    fill = oms.expect_fill(Side="buy")
    assert (fill.ExecType, oms.cancel(fill).ExecType) == ("T", "4")
    with pytest.raises(Refused, match="OFF_TICK"):
        oms.order("sell", "SBH27", 5, "19.005")


def test_a_wait_for_a_report_that_is_never_sent_says_so(start):
    oms = start(f'{HOUSE}unsent = ["new"]').client()
    oms.timeout = 0
    with pytest.raises(Missing, match="house sends no 'new' report"):
        oms.order("buy", "SBH27", 5, "19.00")


def test_what_a_venues_dictionary_lacks_is_left_out(tmp_path):
    root = ElementTree.fromstring(quickfix_files(stock_dictionary("FIX.4.4"))["FIX44.xml"])
    for kind, name in (("D", "HandlInst"), ("F", "TransactTime"), ("F", "OrderQty"), ("R", "NoRelatedSym")):
        message = root.find(f"messages/message[@msgtype='{kind}']")
        message.remove(message.find(f"*[@name='{name}']"))
    for name in ("Symbol", "OrderQty"):
        ElementTree.SubElement(root.find("messages/message[@msgtype='R']"), "field", name=name, required="N")
    root.find("messages/message[@msgtype='F']/field[@name='OrderID']").set("required", "Y")
    root.find("messages/message[@msgtype='D']/field[@name='TimeInForce']").set("required", "Y")
    ElementTree.ElementTree(root).write(tmp_path / "venue.xml")
    with Exchange(
        fix={"dialect": "house"}, dialects={"house": {"dictionary": str(tmp_path / "venue.xml")}}
    ) as exchange:
        oms = exchange.client(timeout=TIMEOUT_S)
        oms.cancel(oms.order("buy", "SBH27", 5, "19.00"))
        oms.rfq("SBH27", 7)
        assert exchange.expect("D", HandlInst=None, TimeInForce="day")
        assert exchange.expect("F", TransactTime=None, OrderQty=None, OrderID="1")
        assert exchange.expect("R", NoRelatedSym=None, Symbol="SBH27", OrderQty=7)


@pytest.mark.crossgate(fix={"dialect": "ice"}, sessions=[{"client": "OMS", "password": "secret"}])
async def test_the_async_client_logs_on_with_ices_password(crossgate_exchange):
    async with crossgate_exchange.async_client(password="secret", defaults={9006: 1, 9139: "ann"}) as oms:
        assert (await oms.order("buy", "SBH27", 5, "19.00")).OriginatorUserID == "ann"
    assert crossgate_exchange.expect("A", {96: "***", 9006: "1"})


def test_the_marker_finds_a_dialects_file_from_the_root(tmp_path):
    (tmp_path / "pytest.ini").touch()
    (tmp_path / "house.toml").write_text('version = "FIX.4.3"')
    (tmp_path / "test_it.py").write_text("""
import pytest

@pytest.fixture(autouse=True)
def elsewhere(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

@pytest.mark.crossgate(fix={"dialect": "house.toml"})
def test_it(crossgate_client):
    assert crossgate_client.cross("SBH27", 5, "20.00")[0].BeginString == "FIX.4.3"
""")
    assert "1 passed" in run_pytest(tmp_path)
