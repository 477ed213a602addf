"""The search box's text, on messages, orders and refusals."""

import asyncio
from urllib.parse import quote

from crossgate.control import search
from crossgate.control.requests import Paging
from crossgate.control.routes import orders
from tests.control.test_dialects import HOUSE, cross
from tests.wire import timestamp


def found(served, route, text, key, more=""):
    return [each[key] for each in served.get(f"{route}?search={quote(text)}{more}")[route]]


def trade(served):
    """Orders 1 to 5, and a refusal."""
    oms = served.client()
    oms.order("A1", 1, 7, "19.50")
    oms.order("A10", 2, 1000, "21.00", extra="1=Fund")
    oms.order("Größe-É".encode().decode("latin-1"), 1, 2, "19.00")
    oms.ask("F", f"11=Undo|41=A1|55=SBH27|54=1|60={timestamp()}")
    oms.cross("Needle", 5, "20.00")
    oms.order("Wrong", 2, 1, "19.005")
    return oms


def test_messages_are_found_by_what_is_shown(served):
    oms = trade(served)
    served.post("faults", kind="drop", session="OMS", type="8")
    oms.order("Lost", 1, 1, "18.00")
    oms.ask("2", "7=1|16=2")
    expected = {
        "logon": "AA",
        "MsgType=logon direction=in": "A",
        "ClOrdID=A1": "D88",
        "11=a1 35=8": "88",
        "35=D|11=A10|": "D",
        "clordid = A10": "D8",
        "eedl NewOrderCross": "s",
        "GRÖSSE-é": "D8",
        "Side=sell Price=21": "D8",
        "1,000 fund": "D8",
        "cancelled": "8",
        '"execution report" canceled oms sbh27': "8",
        "MsgSeqNum=2 new": "D88",
        "Text=tick": "8",
        "dropped fault": "8",
        "resent": "48",
        "gap fill": "4",
        "logon needle": "",
        "Side=bu": "",
        "(.*": "",
        "NoSuchName=1": "",
    }
    assert {
        text: "".join(found(served, "messages", text, "type", "&heartbeats=false")) for text in expected
    } == expected
    year = timestamp()[:4]
    assert found(served, "messages", f"logon {year}", "type") == [], "a number is not sought in every SendingTime"


def test_orders_and_refusals_are_found_by_what_is_shown(served):
    trade(served)
    served.post("orders", symbol="CTH27", side="buy", quantity=3, order_type="stop", stop_price="90.25", firm="Ærø")
    exec_id = next(
        each["value"]
        for each in served.get("messages?field=11=A10&type=8")["messages"][0]["fields"]
        if each["tag"] == 17
    )
    expected = {
        "ClOrdID=A1": "1",
        "a10": "2",
        "a1 19.5": "1",
        "undo": "1",
        "OrderID=3": "3",
        f"ExecID={exec_id}": "2",
        "CrossID=needle": "45",
        "eedl 54=2": "5",
        "crossing order": "45",
        "GRÖSSE": "3",
        "Side=buy working oms": "34",
        "cancelled": "1",
        "OrdStatus=canceled": "1",
        "ærø cth stop 90.25": "6",
        "Account=FUND 1,000": "2",
        "wrong": "",
        "15:00:00.000 stop": "6",
        "elected": "",
    }
    assert {text: "".join(found(served, "orders", text, "order_id")) for text in expected} == expected
    assert found(served, "orders", "oms", "order_id", "&side=buy&latest=true&limit=2") == ["3", "4"]
    assert found(served, "orders", "oms", "order_id", "&after=1&before=4") == ["2", "3"]
    assert found(served, "orders", "oms", "order_id", "&order_id=2") == ["2"]
    assert served.get("orders?search=oms&limit=2")["next"] == 2
    refusals = {"WRON": ["Wrong"], "off_tick Side=sell oms": ["Wrong"], "a1": []}
    assert {text: found(served, "events", text, "client_id", "&type=refusal") for text in refusals} == refusals
    status, error = served.request("GET", "/v1/orders?search=" + "+".join(map(str, range(21))))
    assert status == 422 and "20 words at most" in error["message"]


def test_a_dialects_names_and_ids_are_found(configured):
    served = configured(HOUSE)
    cross(served.client(version="FIX.4.2"), "440=FUND|7001=D4", "440=MILL")
    for text in ("deskcode=d4", "DeskCode", "ord000001", "OrderID=1"):
        assert found(served, "messages", text, "order_id", "&type=8") == ["1"], text
    for text in ("ord000001", "37=ORD000001", "800895 buy", "ClearingAccount=fund"):
        assert found(served, "orders", text, "order_id") == ["1"], text


def test_no_part_of_a_password_is_found(served):
    assert served.connect().logon("553=ann|554=Hunter2|95=9|96=ab|58=xyz")[35] == "A"
    assert found(served, "messages", "ann", "type") == ["A"]
    for text in ("hunter2", "unte", "554=Hunter2", "Password=hunter2", "ann hunt", "xyz", "58=xyz", "96=ab"):
        assert found(served, "messages", text, "type") == [], text


def test_a_long_search_lets_the_exchange_work(monkeypatch):
    monkeypatch.setattr(search, "_SLICE_S", -1)
    looked = []

    async def run():
        asyncio.get_running_loop().call_soon(looked.append, "other work")
        return await search.numbers_found(Paging(), range(1, 1000), looked.append)

    assert asyncio.run(run()) == []
    assert looked.index("other work") < 100 and len(looked) == 1000


def test_a_very_long_list_of_orders_is_filtered_in_slices_with_the_same_answer(venue, monkeypatch):
    for side in (1, 2, 1, 1, 2):
        venue.rest(side, 1, "19.00" if side == 1 else "21.00")

    def answers():
        asked = [{"side": "buy", "limit": 2}, {"side": "buy", "limit": 2, "latest": True}, {"after": 2, "before": 5}]
        return [asyncio.run(orders.list_orders(venue.gateway, orders.OrderFilter(**each))) for each in asked]

    at_once = answers()
    monkeypatch.setattr(orders, "_MOST_AT_ONCE", 2)
    assert answers() == at_once
    assert [[order.order_id for order in each.orders] for each in at_once] == [["1", "3"], ["3", "4"], ["3", "4"]]
