"""The control API, conduct and counterparties, for sessions that have a dialect."""

import pytest

from crossgate.config.dialects import DialectConfig
from crossgate.testing import Exchange, Refused
from tests.wire import TIMEOUT_S, timestamp

HOUSE = """
[fix]
dialect = "house"
[dialects.house]
extends = "ice"
symbols = { "800895" = "SBH27" }
fields = { 7001 = "DeskCode" }
echo = [7001]
ids = { order = "ORD{id:06}", trade = "T-{id}" }
"""


def cross(oms, buyer, seller):
    sides = f"552=2|54=1|11=B|{buyer}|54=2|11=S|{seller}"
    return oms.ask("s", f"548=X|549=2|{sides}|55=800895|9139=ann|38=100|40=2|44=20.00|60={timestamp()}")


def patch(served, name, **body):
    return served.request("PATCH", f"/v1/sessions/{name}", {"next_in": 5, **body})


def test_info_has_every_version_and_the_dialects(configured):
    info = configured(HOUSE).get("info")
    assert info["fix_versions"] == ["FIX.4.2", "FIX.4.3", "FIX.4.4", "FIXT.1.1"]
    assert info["application_versions"] == ["FIX.4.2", "FIX.4.3", "FIX.4.4", "FIX.5.0", "FIX.5.0SP1", "FIX.5.0SP2"]
    assert (info["dialect"], info["dialects"]) == ("house", {"house": "FIX.4.2"})


def test_a_dialect_is_given_whole(configured):
    served = configured(HOUSE)
    keys = DialectConfig.model_validate(served.get("dialects/house")["keys"])
    assert (keys.tags.account, keys.symbols) == ([440, 9207], {"800895": "SBH27"})
    status, error = served.request("GET", "/v1/dialects/other")
    assert (status, error["code"]) == (404, "UNKNOWN_DIALECT") and "default, house" in error["message"]


def test_sequence_numbers_are_set_on_any_version_that_a_session_may_have(served, configured):
    status, session = patch(served, "OMS", version="FIX.5.0")
    assert (status, session["version"], session["application_version"]) == (200, "FIXT.1.1", "FIX.5.0")
    oms = served.connect(version="FIXT.1.1", seq=5)
    oms.send("A", "98=0|108=30|1137=7")
    assert oms.read()[35] == "A"
    statuses = [patch(served, "OMS", version=each)[0] for each in ("FIXT.1.1", "FIX.5.0", "FIX.5.0SP2", "FIX.4.3")]
    assert statuses == [200, 200, 409, 409]

    ice = configured(HOUSE)
    status, error = patch(ice, "OMS", version="FIX.4.4")
    assert status == 409 and "house, is for FIX.4.2" in error["message"] and ice.get("sessions")["sessions"] == []
    assert patch(ice, "OMS")[1]["version"] == "FIX.4.2"


def test_messages_are_read_and_found_by_the_dialects_names(configured):
    served = configured(HOUSE)
    served.client(version="FIX.4.2").order("A", 1, 5, "19.00", "800895", "7001=D4|78=1|209=1|9196=x|79=FUND|80=5")
    order, report = served.get("messages?field=DeskCode=D4")["messages"]
    assert (report["dialect"], report["application_version"]) == ("house", "FIX.4.2")
    assert [each["tag"] for field in order["fields"] for entry in field["entries"] for each in entry] == [
        209,
        9196,
        79,
        80,
    ]
    assert served.post("messages/wait", type="8", fields={"DeskCode": "D4"}) == report
    wanted = {"type": "8", "fields": {"DeskCode": "D5"}, "timeout_seconds": 0}
    assert "DeskCode(7001) is D4, not D5" in served.request("POST", "/v1/messages/wait", wanted)[1]["message"]


def test_a_name_belongs_to_one_exchange_and_to_one_tag():
    dialects = {"a": {"fields": {7001: "Desk", 7003: "Book"}}, "b": {"fields": {7002: "Desk"}}}
    with Exchange(dialects=dialects) as named, Exchange() as plain:
        assert named._api.call("GET", "messages", field="Book=1")["messages"] == []
        with pytest.raises(Refused, match="Desk is 7001 or 7002"):
            named._api.call("GET", "messages", field="Desk=1")
        with pytest.raises(Refused, match="'Book' is no tag"):
            plain._api.call("GET", "messages", field="Book=1")


def test_the_ids_that_the_oms_saw_find_its_orders_and_trades(configured):
    served = configured(HOUSE)
    oms = served.client(version="FIX.4.2")
    order_id = cross(oms, "440=FUND", "440=MILL")[0][37]
    served.post("clock/advance", seconds=5)
    assert order_id == "ORD000001"
    for path in ("orders/{}", "orders/{}/story", "orders?order_id={}", "crosses/{}/story", "trades?order_id={}"):
        assert served.get(path.format(order_id)) == served.get(path.format(1))
    assert [each["client_id"] for each in served.get("orders?order_id=ORD000002")["orders"]] == ["S"]
    assert served.get("orders?order_id=ORD000009")["orders"] == []
    assert served.post("trades/T-1/bust")["busted"]


@pytest.mark.parametrize(("buyer", "is_refused"), [("440=SHY", True), ("9207=SHY", True), ("440=BOLD|9207=SHY", False)])
def test_conduct_takes_the_account_from_440_or_else_9207(configured, buyer, is_refused):
    served = configured(f'{HOUSE}[[accounts]]\nid = "SHY"\npre_execution_consent = false')
    report = cross(served.client(version="FIX.4.2"), f"{buyer}|7001=D4", "440=MILL")[0]
    findings = served.get("findings")["findings"]
    assert (report[150], len(findings)) == (("8", 1) if is_refused else ("0", 0))
    for finding in findings:
        assert (finding["code"], finding["trader"]) == ("NO_CONSENT", "ann") and "SHY" in finding["text"]
        (sides,) = [each["entries"] for each in finding["evidence"][0]["fields"] if each["tag"] == 552]
        assert ("DeskCode", "D4") in [(each["name"], each["value"]) for each in sides[0]]


@pytest.mark.parametrize(("capacity", "findings"), [(2, 1), (4, 0)])
def test_conduct_takes_the_capacity_from_9208(configured, capacity, findings):
    served = configured(HOUSE)
    oms = served.client(version="FIX.4.2")
    oms.order("A", 1, 5, "20.00", "800895", "9139=ann|9208=4")
    oms.order("B", 2, 5, "20.00", "800895", f"9139=ann|9208={capacity}")
    assert [(each["code"], each["trader"]) for each in served.get("findings")["findings"]] == [
        ("CUSTOMER_CROSS", "ann")
    ] * findings


def test_a_responder_answers_an_ice_sessions_cross(configured):
    served = configured(HOUSE)
    served.post("counterparties", kind="responder", side="sell", quantity=30, price="19.99", after_seconds=3)
    oms = served.client(version="FIX.4.2")
    cross(oms, "440=FUND", "440=MILL")
    served.post("clock/advance", seconds=5)
    fills = [(each[55], each[440], each[32], each[31]) for each in oms.sync() if each[11] == "B"]
    assert fills == [("800895", "FUND", "30", "19.99"), ("800895", "FUND", "70", "20.00")]


def test_liquidity_reaches_a_scaled_session_in_its_own_names_and_prices(serve):
    served = serve(f"{HOUSE}price_scale = {{ SB = 100 }}", "--liquidity")
    with Exchange.attach(f"http://127.0.0.1:{served.http_port}") as exchange:
        oms = exchange.client(timeout=TIMEOUT_S)
        wanted = {"NoMDEntryTypes": [{"MDEntryType": "offer"}], "NoRelatedSym": [{"Symbol": "800895"}]}
        oms.send("V", wanted, MDReqID="M", SubscriptionRequestType="snapshot", MarketDepth=0)
        prices = [each.MDEntryPx for each in oms.expect("W", Symbol="800895").group("NoMDEntries")]
        assert prices == [100 * level.price for level in exchange.book("SBH27").offers] != []
        oms.order("buy", "800895", 1, prices[0])
        assert oms.expect_fill(Symbol="800895").LastPx == prices[0] == 100 * exchange.trades()[0].price
