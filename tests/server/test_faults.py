"""Each fault, as a client sees it on the wire."""

import select

import pytest

from crossgate.fix.framing import Framer
from tests.wire import timestamp

FILLS = {"type": "8", "fields": {"ExecType": "F"}}
HOUR = 3600


def fault(served, kind, session="OMS", **settings):
    return served.post("faults", kind=kind, session=session, **settings)["fault_id"]


def clear(served, fault_id):
    status, answer = served.request("DELETE", f"/v1/faults/{fault_id}")
    assert status == 200
    return answer


def sell(served, quantity, price="20.00", symbol="SBH27", **more):
    return served.post("orders", symbol=symbol, side="sell", quantity=quantity, price=price, **more)


def send_order(client, client_id):
    client.send("D", f"11={client_id}|55=SBH27|54=1|60={timestamp()}|38=10|40=2|44=20.00")


def cancel(client, client_id, symbol="SBH27"):
    return client.ask("F", f"41={client_id}|11=C-{client_id}|55={symbol}|54=1|60={timestamp()}")


def has_nothing(served, client):
    """True if nothing has been written by the time that the exchange has served a TestRequest."""
    client.send("1", f"112=look-{client.seq}")
    served.post("messages/wait", direction="out", fields={"112": f"look-{client.seq - 1}"}, timeout_seconds=30)
    return not select.select([client.socket], [], [], 0)[0]


def log_on_again(served, gone):
    client = served.connect(seq=gone.seq)
    assert client.logon()[35] == "A"
    return client


def test_a_dropped_fill_leaves_a_gap_and_comes_by_resend(served):
    fault_id, client = fault(served, "drop", **FILLS), served.client()
    assert [report[150] for report in client.order("A", 1, 10, "20.00")] == ["0"]
    sell(served, 4), sell(served, 6)
    [second] = client.sync()
    assert (second[34], second[32]) == ("5", "6")
    [first] = client.ask("2", "7=4|16=4")
    assert (first[34], first[32], first[43]) == ("4", "4", "Y")
    assert [served.get(f"faults/{fault_id}")[key] for key in ("hits", "active")] == [1, False]


@pytest.mark.parametrize(("count", "answers"), [(2, [0, 0, 1]), (None, [0, 0, 0])])
def test_a_fault_strikes_so_often_or_until_cleared_and_only_its_session(served, count, answers):
    client, other, fault_id = served.client(), served.client("OTHER"), fault(served, "drop", count=count)
    assert len(other.order("A", 1, 1, "20.00")) == 1
    assert [len(client.order(name, 1, 1, "20.00")) for name in "ABC"] == answers
    assert clear(served, fault_id)["hits"] == answers.count(0)
    assert len(client.order("D", 1, 1, "20.00")) == 1


def test_faults_on_the_same_messages_take_turns(served):
    client = served.client()
    fault(served, "drop"), fault(served, "duplicate")
    assert [len(client.order(name, 1, 1, "20.00")) for name in "ABC"] == [0, 2, 1]


def test_a_session_message_is_struck_only_when_named(served):
    client = served.client()
    fault(served, "drop", type="Heartbeat", fields={"TestReqID": "lost"})
    client.send("1", "112=lost"), client.send("1", "112=kept")
    assert client.read()[112] == "kept"


def test_a_corrupt_message_has_a_wrong_checksum_and_its_resend_a_right_one(served):
    client = served.client()
    fault(served, "corrupt")
    send_order(client, "A")
    [garbled] = Framer().feed(client.socket.recv(4096))
    assert "CheckSum(10) should be" in garbled.why and b"\x0111=A\x01" in garbled.data
    client.send("2", "7=2|16=0")
    [frame] = Framer().feed(client.socket.recv(4096))
    assert isinstance(frame, bytes) and b"\x0111=A\x01" in frame


@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4", "FIXT.1.1"])
def test_duplicates_differ_only_in_their_header(served, version):
    client = served.client(version=version)
    fault(served, "duplicate"), fault(served, "duplicate", flag="poss-resend")
    first, again = client.order("A", 1, 1, "20.00", header="50=TRADER")
    assert (again[34], again[43], again[122]) == (first[34], "Y", first[52])
    first, again = client.order("B", 1, 1, "20.00", header="50=TRADER")
    assert (int(again[34]), again[97], again.get(43)) == (int(first[34]) + 1, "Y", None)
    assert again.pairs[8:-1] == first.pairs[7:-1]


def test_a_delay_on_market_time_holds_the_stream_in_order_with_any_resend(served):
    client = served.client()
    fault(served, "delay", seconds=2, clock="market", count=2)
    send_order(client, "A"), send_order(client, "B"), client.send("2", "7=2|16=2")
    assert has_nothing(served, client)
    served.post("clock/advance", seconds=1.999)
    assert has_nothing(served, client)
    served.post("clock/advance", seconds=0.001)
    assert [(report[11], report.get(43)) for report in client.sync()] == [("A", None), ("B", None), ("A", "Y")]


def test_a_delay_on_wall_time_ends_by_itself(served):
    client = served.client()
    fault(served, "delay", seconds=0.2)
    send_order(client, "A")
    report = client.read()
    assert report[11] == "A" and timestamp(-0.19) >= report[52]


@pytest.mark.parametrize("how", ["clear", "reset", "logout"])
def test_nothing_stays_held_back(served, how):
    client, fault_id = served.client(), fault(served, "delay", seconds=HOUR)
    send_order(client, "A")
    assert has_nothing(served, client)
    {"clear": lambda: clear(served, fault_id), "reset": lambda: served.post("reset")}.get(
        how, lambda: client.send("5")
    )()
    assert client.read()[11] == "A"


def test_a_split_message_comes_in_pieces(served):
    client, fault_id = served.client(), fault(served, "split", pieces=2, seconds=HOUR)
    send_order(client, "A")
    head = client.socket.recv(4096)
    clear(served, fault_id)
    rest = client.socket.recv(4096)
    assert abs(len(head) - len(rest)) <= 1 and list(Framer().feed(head + rest)) == [head + rest]


def test_a_message_split_into_single_bytes_arrives_whole(served):
    client = served.client()
    fault(served, "split", pieces=1000, seconds=0.0001)
    assert [report[11] for report in client.order("A", 1, 1, "20.00")] == ["A"]


def test_skipped_numbers_are_gap_filled(served):
    client = served.client()
    fault(served, "skip", numbers=5)
    assert client.order("A", 1, 1, "20.00")[0][34] == "7"
    [gap_fill] = client.ask("2", "7=2|16=6")
    assert (gap_fill[35], gap_fill[34], gap_fill[36]) == ("4", "2", "7")


def test_silence_swallows_answers_and_resends_while_orders_still_trade(served):
    client, fault_id = served.client(), fault(served, "silence")
    send_order(client, "A"), client.send("2", "7=1|16=0")
    assert has_nothing(served, client)
    assert served.get("book?symbol=SBH27")["bids"] == [{"price": "20.00", "quantity": 10}]
    clear(served, fault_id)
    assert [report[11] for report in client.ask("2", "7=2|16=2")] == ["A"]


def test_silence_leaves_a_logon_unanswered(served):
    fault(served, "silence")
    client = served.connect()
    client.send("A", "98=0|108=30")
    assert has_nothing(served, client)


def test_silence_can_end_by_itself(served):
    client = served.connect()
    client.send("A", "98=0|108=1")
    assert client.read()[35] == "A"
    fault_id = fault(served, "silence", seconds=0.05)
    assert client.read()[35] in "01"
    assert not served.get(f"faults/{fault_id}")["active"]


def test_disconnect_now(served):
    client = served.client()
    fault(served, "disconnect")
    assert client.read() is None
    assert served.get("sessions/OMS")["last_disconnect"]["reason"] == "A fault ended the connection."


def test_disconnect_after_a_message_keeps_the_rest_for_a_resend(served):
    sell(served, 10)
    fault(served, "disconnect", after={"fields": {"150": "0"}})
    client = served.client()
    send_order(client, "A")
    assert client.read()[150] == "0" and client.read() is None
    assert [report[150] for report in log_on_again(served, client).ask("2", "7=3|16=3")] == ["F"]


def test_disconnect_between_an_order_and_its_answer(configured):
    served = configured('[[sessions]]\nclient = "OMS"\ncancel_on_disconnect = true')
    fault(served, "disconnect", after={"direction": "in", "type": "D"})
    client = served.client()
    send_order(client, "A")
    assert client.read() is None
    assert [report[150] for report in log_on_again(served, client).ask("2", "7=2|16=3")] == ["0", "4"]


def test_a_disconnect_in_a_broadcast_spares_the_other_subscribers(served):
    clients = [served.client(name) for name in ("OMS", "OTHER")]
    for client in clients:
        client.ask("V", "262=M|263=1|264=0|265=1|267=1|269=1|146=1|55=SBH27")
    fault(served, "disconnect", after={"type": "X"})
    sell(served, 1)
    assert clients[0].read()[35] == "X" and clients[0].read() is None
    assert [message[35] for message in clients[1].sync()] == ["X"]


def test_an_action_set_early_follows_each_logon(served):
    fault(served, "disconnect", count=2)
    client = served.client()
    assert client.read() is None
    client = log_on_again(served, client)
    assert client.read() is None
    assert log_on_again(served, client).sync() == []


@pytest.mark.parametrize("after", [None, {"type": "8"}])
def test_logout(served, after):
    client = served.client()
    fault(served, "logout", text="Maintenance", after=after)
    if after:
        send_order(client, "A")
        assert client.read()[11] == "A"
    logout = client.read()
    assert (logout[35], logout[58]) == ("5", "Maintenance")
    client.send("5")
    assert client.read() is None


def test_refused_logons(served):
    fault(served, "refuse-logon", count=2, text="Closed")
    answers = [served.connect().logon() for _ in range(3)]
    assert [(answer[35], answer.get(58)) for answer in answers] == [("5", "Closed"), ("5", "Closed"), ("A", None)]


def test_a_refused_order_or_cross_has_the_given_reason_and_a_cancel_is_let_through(served):
    client = served.client()
    client.order("A", 1, 1, "20.00")
    fault(served, "refuse-order", count=2, code="MARKET_CLOSED", text="Come back later.")
    assert cancel(client, "A")[0][150] == "4"
    reports = client.order("B", 1, 1, "20.00") + client.cross("X", 5, "20.00")
    assert [(each[150], each[103], each[58]) for each in reports] == [("8", "2", "MARKET_CLOSED: Come back later.")] * 3
    assert client.order("B", 1, 1, "20.00")[0][150] == "0"
    fault(served, "refuse-order", type="F")
    assert [(each[35], each[58][:8]) for each in cancel(client, "B")] == [("9", "REFUSED:")]


@pytest.mark.parametrize(("symbol", "price"), [("SBH27", "20.00"), ("SBH27.TAS", "0.01"), ("IH27", "97.000")])
def test_an_order_fills_as_its_cancel_arrives_even_from_the_back_of_the_queue(served, symbol, price):
    client = served.client()
    served.post("orders", symbol=symbol, side="buy", quantity=70, price=price, shown_quantity=20)
    client.order("A", 1, 10, price, symbol, extra="111=4")
    fault(served, "fill-on-cancel")
    assert cancel(client, "UNKNOWN", symbol)[0][102] == "1"
    *fills, refusal = cancel(client, "A", symbol)
    assert sum(int(fill[32]) for fill in fills) == 10
    assert (refusal[35], refusal[102], refusal[39]) == ("9", "0", "2")
    assert served.get(f"book?symbol={symbol}")["offers"] == []


def test_part_of_an_order_fills_as_its_cancel_arrives(served):
    client = served.client()
    client.order("A", 1, 10, "20.00")
    fault(served, "fill-on-cancel", quantity=3)
    assert [(each[150], each[14], each[151]) for each in cancel(client, "A")] == [("F", "3", "7"), ("4", "3", "0")]


def test_any_message_can_be_sent_and_sets_off_no_other(served):
    client = served.client()
    fault(served, "send", type="ZZ", body="9999=x|58=é")
    assert [(each[35], each[34], each[9999], each[58]) for each in client.sync()] == [("ZZ", "2", "x", "Ã©")]
    fault(served, "send", type="8", body="58=a|b\x01", after={"type": "8"}, count=None)
    assert [each.get(58) for each in client.order("A", 1, 1, "20.00")] == [None, "a|b"]


def test_a_reset_clears_faults(served):
    client = served.client()
    fault(served, "drop", count=None), fault(served, "silence"), fault(served, "refuse-logon", "OTHER")
    served.post("reset")
    assert served.get("faults") == {"faults": []}
    assert len(client.order("A", 1, 1, "20.00")) == 1 and served.client("OTHER")


def test_one_sessions_faults_can_be_cleared(served):
    fault(served, "drop"), fault(served, "drop", "A/B")
    assert [each["session"] for each in served.request("DELETE", "/v1/faults?session=A%2FB")[1]["faults"]] == ["A/B"]
    assert [each["session"] for each in served.get("faults")["faults"]] == ["OMS"]


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        ({"kind": "lose"}, "kind: must be one of 'drop'"),
        ({"kind": "delay"}, "seconds: is missing"),
        ({"kind": "drop", "count": 0}, "count: "),
        ({"kind": "drop", "fields": {"ExecTyp": "F"}}, "did you mean ExecType?"),
        ({"kind": "drop", "type": "Fill"}, "type: 'Fill' is no MsgType"),
        ({"kind": "logout", "text": "a\x0135=8"}, "text: cannot hold a control character"),
        ({"kind": "send", "type": "8", "body": "34=1"}, "body: cannot hold tag 34"),
        ({"kind": "send", "type": "8", "body": "hello"}, "body: must be tag=value"),
        ({"kind": "refuse-order", "type": "V"}, "type must be one of D, s"),
        ({"kind": "disconnect", "after": {"direction": "in", "type": "0"}}, "after: type must be one of D"),
    ],
)
def test_a_bad_fault_is_refused(served, settings, says):
    status, answer = served.request("POST", "/v1/faults", {"session": "OMS"} | settings)
    assert status == 422 and says in answer["message"], answer
    assert served.get("faults") == {"faults": []}


def test_a_session_that_can_never_log_on_takes_no_fault(configured):
    served = configured('[[sessions]]\nclient = "OMS"\ncancel_on_disconnect = true')
    status, answer = served.request("POST", "/v1/faults", {"kind": "drop", "session": "OSM"})
    assert (status, answer["message"]) == (404, "session: is not configured; did you mean OMS?")
