"""The faults that hold a request, or change or join messages, as a client sees them on the wire."""

import pytest

from crossgate.fix.framing import Framer
from tests.server.test_faults import FILLS, cancel, clear, fault, has_nothing, sell, send_order
from tests.wire import timestamp

STATE = (150, 39, 11, 14)


def states(reports):
    return [tuple(report.get(tag) for tag in STATE) for report in reports]


def replace(client):
    return client.ask("G", f"41=A|11=R|55=SBH27|54=1|60={timestamp()}|38=20|40=2|44=19.90")


def test_a_fill_overtakes_a_held_acknowledgement_which_then_tells_of_it(served):
    client, fault_id = served.client(), fault(served, "hold")
    told = client.order("A", 1, 10, "20.00")
    sell(served, 4), clear(served, fault_id)
    told += client.sync()
    assert states(told) == [("A", "A", "A", "0"), ("F", "1", "A", "4"), ("0", "1", "A", "4")]
    assert len({each[17] for each in told}) == 3 and len({each[37] for each in told}) == 1
    assert states(each for each in client.ask("2", "7=2|16=0") if each[35] == "8") == states(told)


def test_any_other_report_brings_a_held_acknowledgement_with_it(served):
    client, _ = served.client(), fault(served, "hold", pending=False)
    assert client.order("A", 1, 10, "20.00") == []
    assert [each[150] for each in cancel(client, "A")] == ["0", "4"]


def test_a_refusal_can_follow_pending_new(served):
    client, fault_id = served.client(), fault(served, "hold")
    [pending] = client.order("A", 1, 10, "20.001")
    clear(served, fault_id)
    [refusal] = client.sync()
    assert (pending[150], pending[151], pending.get(58), refusal[150]) == ("A", "10", None, "8")


@pytest.mark.parametrize(
    ("ask", "lots", "expected"),
    [
        (lambda client: cancel(client, "A"), 4, [("6", "6", "C-A", "0"), ("F", "6", "A", "4"), ("4", "4", "C-A", "4")]),
        (replace, 4, [("E", "E", "R", "0"), ("F", "E", "A", "4"), ("5", "1", "R", "4")]),
        (replace, 10, [("E", "E", "R", "0"), ("F", "E", "A", "10"), (None, "2", "R", None)]),
    ],
    ids=["cancel", "replace", "too late"],
)
def test_an_order_fills_on_its_old_terms_while_a_change_is_held(served, ask, lots, expected):
    client = served.client()
    client.order("A", 1, 10, "20.00")
    fault_id, told = fault(served, "hold"), ask(client)
    sell(served, lots), clear(served, fault_id)
    assert states(told + client.sync()) == expected


def test_later_requests_wait_behind_a_held_change_and_seconds_end_it(served):
    client = served.client()
    client.order("A", 1, 10, "20.00")
    fault(served, "hold", seconds=0.05, type="F")
    client.send("F", f"41=A|11=C|55=SBH27|54=1|60={timestamp()}"), send_order(client, "B")
    assert [client.read()[150] for _ in range(3)] == ["6", "4", "0"]


def test_a_change_to_no_live_order_is_not_held_and_a_reset_forgets_one_that_is(served):
    client, fault_id = served.client(), fault(served, "hold", type="F")
    assert [each[35] for each in cancel(client, "A")] == ["9"] and served.get(f"faults/{fault_id}")["hits"] == 0
    client.order("B", 1, 10, "20.00"), cancel(client, "B")
    served.post("reset")
    assert [each[150] for each in client.order("C", 1, 10, "20.00")] == ["0"]


def test_an_altered_message_is_resent_as_it_was_sent(served):
    client, _ = served.client(), fault(served, "alter", body="39=3|6=|97=Y|382=2|375=X|375=Y")
    [report] = client.order("A", 1, 10, "20.00")
    [again] = client.ask("2", "7=2|16=2")
    for each in (report, again):
        tags = [tag for tag, _ in each.pairs]
        assert (each[39], each.get(6), each.all(375)) == ("3", None, ["X", "Y"]) and tags.index(97) < tags.index(382)


def test_reordering_keeps_every_field_and_each_group_whole(served):
    client = served.client()
    fault(served, "alter", body="382=2|375=X|337=1|375=Y|337=2|354=1|355=Z", count=2)
    [plain] = client.order("A", 1, 10, "20.00")
    fault(served, "reorder")
    [turned] = client.order("B", 1, 10, "20.00")
    was, now = ([tag for tag, _ in each.pairs] for each in (plain, turned))
    assert sorted(was) == sorted(now) and now[:7] == [8, 9, 35, 34, 56, 49, 52] and now[7] == was[-2]
    assert now[-8:] == [354, 355, 382, 375, 337, 375, 337, 10]


def test_joined_messages_wait_for_the_next_or_for_the_faults_end(served):
    client = served.client()
    client.order("A", 1, 10, "20.00")
    fault_id = fault(served, "join", count=3, **FILLS)
    sell(served, 1), sell(served, 2)
    assert not has_nothing(served, client) and len(list(Framer().feed(client.socket.recv(65536)))) == 3
    sell(served, 3), clear(served, fault_id)
    assert client.read()[32] == "3"


@pytest.mark.parametrize("kind", ["drop", "corrupt"])
def test_a_resend_can_be_struck_and_the_next_is_sound(served, kind):
    client, _ = served.client(), fault(served, kind, resent=True)
    assert [len(client.order(name, 1, 10, "20.00")) for name in "AB"] == [1, 1]
    client.send("2", "7=2|16=2"), client.send("2", "7=2|16=2"), client.send("1", "112=END")
    data = b""
    while b"112=END" not in data:
        data += client.socket.recv(65536)
    sound = [each for each in Framer().feed(data) if isinstance(each, bytes) and b"\x0111=A\x01" in each]
    assert (len(sound), data.count(b"\x0111=A\x01")) == (1, 2 if kind == "corrupt" else 1)


@pytest.mark.parametrize(("terms", "why"), [({"price": "19.98"}, "3"), ({"quantity": 7}, "5"), ({}, "1")])
@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4"])
def test_the_operators_change_to_an_order_is_a_restatement(served, version, terms, why):
    client = served.client(version=version)
    [ack] = client.order("A", 1, 10, "20.00")
    served.post(f"orders/{ack[37]}/restate", **terms)
    [report] = client.sync()
    assert [report.get(tag) for tag in (150, 39, 11, 41, 378)] == ["D", "0", "A", None, why]
    assert (report[38], report[44]) == (str(terms.get("quantity", 10)), terms.get("price", "20.00"))
    assert [each[150] for each in cancel(client, "A")] == ["4"]
