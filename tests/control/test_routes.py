"""The control API as a test script uses it."""

import re
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest

from tests.control.raw import fetch


def enter(served, side, quantity, price, symbol="SBH27", **more):
    return served.post("orders", symbol=symbol, side=side, quantity=quantity, price=price, **more)


def refusal(served, method, path, body=None):
    status, answer = served.request(method, f"/v1/{path}", body)
    return status, answer["code"]


def part(record, *names):
    return tuple(record[name] for name in names)


def test_info_says_how_to_connect(served):
    info = served.get("info")
    assert part(info, "fix_port", "clock", "now", "any_comp_ids") == (
        served.fix_port,
        "manual",
        "2027-01-04T15:00:00Z",
        True,
    )
    assert info["rulebooks"]["IFUS"] == "IFUS 2018" and info["sample_symbols"][0] == "SBH27"


def test_an_order_is_entered_traded_replaced_and_cancelled(served):
    resting = enter(served, "sell", 30, 20.05, shown_quantity=10, firm="Müller", account="A1")
    assert part(resting, "price", "shown_quantity", "firm", "status") == ("20.05", 10, "Müller", "new")
    taker = served.post("orders", symbol="SBH27", side="buy", quantity=4, order_type="market")
    assert part(taker, "status", "average_price", "price") == ("filled", "20.05", None)
    path = f"orders/{resting['order_id']}"
    _, moved = served.request("PATCH", f"/v1/{path}", {"price": "20.10"})
    assert part(moved, "price", "quantity", "leaves_quantity", "account") == ("20.10", 30, 26, "A1")
    assert served.get("book?symbol=SBH27")["offers"] == [{"price": "20.10", "quantity": 10}]
    assert served.request("DELETE", f"/v1/{path}")[1]["status"] == served.get(path)["status"] == "cancelled"
    assert refusal(served, "DELETE", path) == (409, "TOO_LATE")


def test_stops_expiry_and_minimums_reach_the_engine(served):
    stop = enter(served, "buy", 1, "20.10", order_type="stop-limit", stop_price="20.05")
    assert part(stop, "stop_price", "shown_quantity") == ("20.05", 0)
    dated = enter(served, "sell", 2, "20.00", time_in_force="gtd", expire_time="2027-01-04T10:01:00-05:00")
    assert enter(served, "buy", 5, "20.00", time_in_force="ioc", minimum_quantity=3)["filled_quantity"] == 0
    served.post("clock/advance", to="2027-01-04T15:01:00Z")
    assert served.get(f"orders/{dated['order_id']}")["status"] == "expired"


def test_a_fix_order_can_be_found_and_cancelled_but_not_replaced(served):
    client = served.client()
    client.order("A", 1, 5, "20.00")
    enter(served, "buy", 5, "20.00")
    [order] = served.get("orders?session=OMS&client_id=A&status=live&side=buy&symbol=SBH27")["orders"]
    assert refusal(served, "PATCH", f"orders/{order['order_id']}", {"quantity": 1}) == (409, "FIX_ORDER")
    served.request("DELETE", f"/v1/orders/{order['order_id']}")
    assert [(report[150], report[58][:9]) for report in client.sync()] == [("4", "OPERATOR:")]


@pytest.mark.parametrize("name", ["orders", "trades", "crosses", "rfqs", "events", "messages", "findings"])
def test_pages_cover_a_list_exactly_once(served, name):
    client = served.client()
    for number in range(5):
        client.cross(f"X{number}", 1, "20.00"), client.cross(f"Y{number}", 1, "20.00")
        served.post("clock/advance", seconds=5)
    whole, paged, after = served.get(name), [], 0
    while after is not None:
        page = served.get(f"{name}?limit=2&after={after}")
        paged, after = paged + page[name], page["next"]
    assert paged == whole[name] and len(paged) >= 5 and whole["next"] is None
    assert served.get(f"{name}?limit=2&latest=true")[name] == paged[-2:]
    second = served.get(f"{name}?limit=2")["next"]
    assert served.get(f"{name}?before={second}&latest=true")[name] == paged[:1]


def test_a_cross_shows_its_window_and_its_rfq(served):
    client = served.client()
    cross = served.post("crosses", symbol="SBH27", quantity=100, price="20.00", firm="B", buy_account="A1")
    assert part(cross, "state", "activation_time") == ("pending", "2027-01-04T15:00:05Z")
    assert [message[131] for message in client.sync()] == [cross["rfq_id"]]
    assert served.get("crosses?state=pending")["crosses"] == [cross]
    rfq = served.post("rfqs", symbol="KCH27", side="buy")
    assert served.get("rfqs?symbol=KCH27")["rfqs"] == [rfq]
    assert part(served.get("rfqs")["rfqs"][0], "cross_id", "firm", "quantity") == (cross["cross_id"], "B", 100)
    assert refusal(served, "DELETE", f"orders/{cross['buy']['order_id']}") == (409, "CROSS_LOCKED")
    served.post("clock/advance", seconds=5)
    assert served.get("crosses?state=pending")["crosses"] == []
    assert served.get(f"crosses/{cross['cross_id']}")["sell"]["status"] == "filled"


def test_a_correction_and_a_bust_reach_the_client(served):
    client = served.client()
    client.order("A", 1, 10, "20.00")
    enter(served, "sell", 10, "20.00")
    [trade] = served.get("trades?firm=OMS")["trades"]
    path = f"trades/{trade['trade_id']}"
    assert part(served.post(f"{path}/correct", price="19.99", quantity=8), "price", "quantity") == ("19.99", 8)
    assert served.post(f"{path}/bust")["busted"] and served.get(path)["busted"]
    assert [(each[150], each[14]) for each in client.sync()] == [("F", "10"), ("G", "8"), ("H", "0")]
    assert refusal(served, "POST", f"{path}/bust") == (409, "TOO_LATE")


def test_a_settlement_prices_tas_and_shows_on_the_instrument(served):
    enter(served, "buy", 1, "0.02", "CTH27.TAS"), enter(served, "sell", 1, "0.02", "CTH27.TAS")
    assert part(served.get("trades")["trades"][0], "price", "awaits_settlement") == ("0.02", True)
    assert served.post("settlements", symbol="CTH27", price="93", day="previous")["day"] == "2026-12-31"
    served.post("settlements", symbol="CTH27", price="94.00")
    assert part(served.get("trades")["trades"][0], "price", "tas_offset") == ("94.02", "0.02")
    served.post("market-state", symbol="CT", state="halted")
    [future] = served.get(f"instruments?symbol={quote('CT  FMH0027!')}")["instruments"]
    assert part(future, "symbol", "settlement", "high_limit", "state") == ("CTH27", "94.00", "97.00", "halted")


def test_instruments_are_todays_listing_and_whatever_is_in_use(served):
    enter(served, "buy", 1, "0.50", "SBH27.C20")
    listed = served.get("instruments?root=SB")["instruments"]
    assert {each["kind"] for each in listed} == {"future", "spread", "tas", "tas-spread", "option"}
    assert [each["symbol"] for each in served.get("instruments?in_use=true")["instruments"]] == ["SBH27.C20.00"]
    assert "SB" in [each["root"] for each in served.get("products")["products"]]


def test_a_finding_says_who_what_when_and_shows_the_messages(served):
    client = served.client()
    client.cross("X", 100, "20.00", header="50=ANN")
    served.post("clock/advance", seconds=2)
    client.order("B", 1, 5, "19.99", header="50=ANN")
    [finding] = served.get("findings?kind=violation&session=OMS")["findings"]
    assert finding["note"].startswith("At 2027-01-04T15:00:02Z in SBH27, firm OMS, trader ANN, on session OMS: ")
    assert finding["note"].endswith(f"This violates {finding['rule']}, and was refused.")
    assert "3 s left" in finding["text"] and finding["code"] == "WINDOW_IMPROVEMENT"
    cross, order = finding["evidence"]
    assert (cross["name"], order["name"]) == ("NewOrderCross", "NewOrderSingle") and "|11=B|" in order["text"]
    [sides] = [each["entries"] for each in cross["fields"] if each["name"] == "NoSides"]
    assert [side[0]["label"] for side in sides] == ["buy", "sell"]
    assert served.get("findings?kind=review")["findings"] == []


@pytest.mark.parametrize(
    ("wire", "name"),
    [("A/B/", "A/B/"), ("a b?#%2F", "a b?#%2F"), ("two\nlines", "two\nlines"), ("Ã©", "é"), ("é", "é")],
)
def test_a_session_may_have_any_name(served, wire, name):
    client, path = served.client(wire), f"sessions/{quote(name, safe='')}"
    assert part(served.get(path), "name", "state", "next_in", "next_out") == (name, "logged-on", 2, 2)
    assert served.request("PATCH", f"/v1/{path}", {"next_out": 50})[1]["next_out"] == 50
    served.post("faults", kind="duplicate", session=name)
    assert [report[34] for report in client.order("A", 1, 1, "20.00")] == ["50", "50"]
    assert len(served.get(f"orders?session={quote(name)}")["orders"]) == 1


def test_sequence_numbers_can_be_set_before_the_first_logon(served):
    assert refusal(served, "PATCH", "sessions/OMS", {"next_in": 7}) == (404, "UNKNOWN_SESSION")
    served.request("PATCH", "/v1/sessions/OMS", {"next_in": 7, "next_out": 30, "version": "FIX.4.4"})
    assert served.connect().logon()[58].startswith("MsgSeqNum too low, expecting 7")
    [refused] = served.get("sessions")["refused_logons"]
    assert refused["client"] == "OMS" and "too low" in refused["reason"]
    assert served.connect(seq=7).logon()[34] == "31"


def test_the_journal_is_filtered(served):
    client, other = served.client(), served.client("OTHER")
    client.order("Abc", 1, 1, "20.00"), other.order("Abcd", 2, 1, "20.00")

    def types(query):
        return "".join(each["type"] for each in served.get(f"messages?{query}")["messages"])

    assert types("session=OMS") == "AAD8108"
    assert types("session=OMS&heartbeats=false&direction=out") == "A88"
    assert types("type=NewOrderSingle&type=A&direction=in") == "AADD"
    assert types("field=ClOrdID=Abc&field=150=F") == "8"
    assert types("text=11=ABCD|") == "D88"


def test_a_wait_ends_with_the_message_and_passes_over_earlier_ones(served):
    client = served.client()
    client.order("A", 1, 2, "20.00")
    enter(served, "sell", 1, "20.00")
    wanted = {"session": "OMS", "fields": {"ExecType": "F"}, "timeout_seconds": 30}
    first = served.post("messages/wait", **wanted)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(served.post, "messages/wait", after=first["number"], **wanted)
        client.sync()
        enter(served, "sell", 1, "20.00")
        assert "|14=1|" in first["text"] and "|14=2|" in waiting.result()["text"]


def test_a_wait_that_fails_shows_the_nearest_miss(served):
    served.client().order("A", 1, 2, "20.00")
    wanted = {"type": "8", "fields": {"11": "A", "ExecType": "F", "LastQty": 2}, "timeout_seconds": 0.01}
    status, answer = served.request("POST", "/v1/messages/wait", wanted)
    assert (status, answer["code"]) == (404, "NO_MATCH")
    assert "where ExecType(150) is 0, not F and LastQty(32) is missing, not 2: 8=FIX.4.4|" in answer["message"]


def test_events_tell_of_everything(served):
    client = served.client()
    client.order("A", 1, 1, "20.001"), client.ask("F", "41=Z|11=C|55=SBH27|54=1|60=20270104-15:00:00")
    client.order("B", 1, 1, "0.10", "SBH27-SBK27"), client.order("B", 1, 1, "20.00", header="97=Y")
    enter(served, "sell", 1, "0.10", "SBH27-SBK27")
    client.ask("R", "131=Q|146=1|55=SBH27"), client.ask("q", "11=M|530=7|60=20270104-15:00:00")
    served.post("settlements", symbol="SBH27", price="20.00")
    served.post("market-state", symbol="SBH27", state="halted")
    events = served.get("events")["events"]
    assert list(dict.fromkeys(f"{each['type']}:{each['kind']}" for each in events)) == [
        *("refusal:order", "refusal:cancel", "order:new", "request:resend-ignored", "order:fill", "order:leg-fill"),
        *("trade:new", "request:rfq-accepted", "rfq:new", "request:mass-cancel"),
        *("settlement:published", "market-state:halted"),
    ]
    refused = served.get("events?type=refusal")["events"]
    assert [part(each, "session", "client_id", "code") for each in refused] == [
        ("OMS", "A", "OFF_TICK"),
        ("OMS", "C", "UNKNOWN_ORDER"),
    ]


ORDER = {"symbol": "SBH27", "side": "buy", "quantity": 1, "price": "20.00"}


@pytest.mark.parametrize(
    ("path", "body", "says"),
    [
        ("orders", ORDER | {"firm": "A\x0135=8"}, "firm: cannot hold a control character"),
        ("orders", ORDER | {"account": "é" * 300}, "account: may be 512 bytes"),
        ("orders", ORDER | {"account": "\ud800"}, "account: "),
        ("orders", ORDER | {"quantity": True}, "quantity: must be a valid integer"),
        ("orders", ORDER | {"quantity": 1.5}, "quantity: must be a valid integer"),
        ("orders", ORDER | {"price": float("nan")}, "price 'NaN' is not a decimal"),
        ("orders", ORDER | {"price": "20.005"}, "try 20.00 or 20.01"),
        ("orders", ORDER | {"price": None}, "price is missing"),
        ("orders", ORDER | {"qty": 1}, "qty: is not a known field"),
        ("orders", ORDER | {"order_type": "market"}, "price: a market order has none"),
        ("orders", ORDER | {"expire_date": "2027-02-01"}, 'need time_in_force "gtd"'),
        ("orders", ORDER | {"symbol": "sbh27"}, "the nearest listed is SBH27"),
        ("clock/advance", {"to": "2027-01-04T14:00:00Z"}, "to: market time is 2027-01-04T15:00:00Z"),
        ("clock/advance", {"to": "2027-01-05T14:00:00"}, "to: needs a time zone"),
        ("clock/advance", {}, "either seconds or to"),
        ("trades?symbl=SBH27", None, "symbl: is not a known field"),
        ("trades?limit=0", None, "limit: "),
        ("instruments?root=SBB", None, "did you mean SB?"),
        ("messages?field=11", None, "field.0: must be a tag or a name with its value"),
    ],
)
def test_a_bad_call_names_the_cause(served, path, body, says):
    status, answer = served.request("GET" if body is None else "POST", f"/v1/{path}", body)
    assert status == 422 and says in answer["message"], answer
    assert served.get("orders")["orders"] == []


def test_a_body_is_json_whatever_it_is_called(served):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert served.request("POST", "/v1/clock/advance", {"seconds": 1}, form)[0] == 200
    for body in (b"{seconds: 1}", b"\xff\xfe{", b"[" * 100_000):
        status, text = fetch(served, "POST", "/v1/clock/advance", body)
        assert status in (400, 422) and "body" in text


def test_the_reference_page_has_every_route_and_needs_nothing_else(served):
    status, page = fetch(served, "GET", "/docs")
    paths = served.request("GET", "/openapi.json")[1]["paths"]
    assert status == 200 and len(paths) > 30
    assert all(f"<h3>{method.upper()} {path}</h3>" in page for path in paths for method in paths[path])
    assert not re.search(r"<script|<link|src=|https?://", page)
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(re.findall(r'id="([^"]+)"', page))
