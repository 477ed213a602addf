import asyncio
import socket
import threading
from collections import Counter
from itertools import islice

import pytest

from crossgate.fix.message import split_fields
from crossgate.load import LoadError, Plan, Tally, drive, patterns
from crossgate.load.session import LoadSession
from tests.wire import frame

VERSIONS = ["FIX.4.2", "FIX.4.4", "FIXT.1.1"]


def load(served, **plan):
    return drive(Plan(served.fix_port, timeout_s=30, **plan))


def book(served):
    return served.get("book?symbol=SBH27")


@pytest.mark.parametrize("version", VERSIONS)
async def test_every_order_trades_and_gets_two_reports(served, version):
    tally = await load(served, orders=600, begin_string=version)
    assert (tally.symbol, tally.orders, tally.reports, tally.refused) == ("SBH27", 600, 1200, 0)
    assert len(served.get("trades")["trades"]) == 300
    assert book(served)["bids"] == book(served)["offers"] == []
    assert 0 < tally.latency_us(50) <= tally.latency_us(100) <= tally.seconds * 1e6


@pytest.mark.parametrize(("orders", "in_flight", "left"), [(1, 1, 1), (2, 500, 0), (7, 2, 1), (8, 3, 0)])
async def test_orders_are_shared_among_sessions_in_pairs(served, orders, in_flight, left):
    tally = await load(served, orders=orders, in_flight=in_flight, clients=("A", "B", "C"))
    assert (tally.orders, len(book(served)["bids"]), book(served)["offers"]) == (orders, left, [])


async def test_resting_orders_stay_and_a_second_run_has_ids_of_its_own(served):
    for _ in range(2):
        assert (await load(served, orders=4, pattern="rest")).reports == 4
    assert [(level["price"], level["quantity"]) for level in book(served)["bids"]] == [("20.00", 2 * (1 + 2 + 3 + 4))]


@pytest.mark.parametrize("version", VERSIONS)
async def test_a_desk_knows_its_own_book_so_nothing_is_refused(served, version):
    tally = await load(served, orders=3000, pattern="desk", begin_string=version)
    assert (tally.symbol, tally.orders, tally.refused, tally.changes_refused) == ("SBH27,SBK27,SBN27", 3000, 0, 0)
    trades = served.get("trades?limit=1000")["trades"]
    assert tally.fills == 2 * len(trades) == tally.reports - tally.orders > 400
    assert {each["symbol"] for each in trades} == set(tally.symbol.split(","))
    assert "19.70" <= book(served)["bids"][-1]["price"] < "20.00" < book(served)["offers"][-1]["price"] <= "20.30"


def test_a_desks_mix_is_as_the_manual_says():
    plan = Plan(1, pattern="desk", price="150.00", tick="0.05")
    sent = list(islice(patterns.requests(plan, ["A", "B", "C"], "", "seed"), 20_000))
    new = [split_fields(fields) for msg_type, fields in sent if msg_type == "D"]
    resting = [each for each in new if (each[54] == "1") == (float(each[44]) < 150)]
    counts = Counter(msg_type for msg_type, _ in sent)
    shares = [count / 200 for count in (len(resting), len(new) - len(resting), counts["F"], counts["G"])]
    assert shares == pytest.approx([45, 5, 30, 20], abs=1)
    assert len({(each[55], each[44]) for each in resting}) == 3 * 2 * 30


async def test_desks_that_trade_with_each_other_count_their_late_changes(served):
    tally = await load(served, orders=2000, pattern="desk", clients=("A", "B"))
    assert (tally.orders, tally.refused) == (2000, 0) and tally.changes_refused > 0


async def test_a_timed_run_ends_with_an_empty_book(served):
    tally = await load(served, seconds=0.2, in_flight=5)
    assert tally.seconds >= 0.2
    assert tally.reports == 2 * tally.orders
    assert book(served)["bids"] == []


async def test_a_rate_is_never_exceeded(served):
    tally = await load(served, orders=40, rate=200, clients=("A", "B"))
    assert tally.orders == 40
    assert tally.seconds >= 39 / 200


async def test_stopping_gives_the_figures_so_far(served):
    stop = asyncio.Event()
    tally = await drive(Plan(served.fix_port, timeout_s=30), lambda so_far: so_far.orders and stop.set(), stop)
    assert tally.reports == 2 * tally.orders > 0


async def test_an_endless_run_gives_up_if_every_order_is_refused(served):
    with pytest.raises(LoadError, match=r"refused every order: OFF_TICK: .*20\.001"):
        await load(served, price="20.001")


@pytest.mark.parametrize("version", VERSIONS)
async def test_the_password_is_sent_as_each_version_takes_it(configured, version):
    served = configured('[[sessions]]\nclient = "LOAD"\npassword = "sésame"')
    assert (await load(served, orders=2, begin_string=version, password="sésame")).orders == 2
    with pytest.raises(LoadError, match=r"LOAD: The exchange ended the session: .*[Pp]assword"):
        await load(served, orders=2, begin_string=version, password="other")


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "No answer came for 0.2 s"),
        (b"", "closed the connection; check the port"),
        (b"HTTP/1.1 400 Bad Request\r\n", "not FIX; check the port"),
        (frame("FIX.4.4", "35=3|58=No such tag"), "rejected a message: No such tag"),
        (frame("FIX.4.4", "35=2|7=1|16=0"), "missed a message"),
    ],
)
async def test_what_is_wrong_with_the_other_side_is_named(answer, message):
    def accept():
        with listener.accept()[0] as connection:
            connection.recv(1000)
            connection.sendall(answer or b"")
            if answer != b"":
                connection.recv(1000)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        (thread := threading.Thread(target=accept)).start()
        with pytest.raises(LoadError, match=message):
            await drive(Plan(listener.getsockname()[1], timeout_s=0.2 if answer is None else 30))
        await asyncio.to_thread(thread.join)


class Sink(list):
    write = list.append

    def is_closing(self):
        return False


@pytest.mark.parametrize("size", [1, 2, 3, 5, 7, 8, 64, 1000])
def test_reports_are_counted_however_they_are_cut(size):
    bodies = ["35=8|150=0", "35=R|131=1", "35=1|112=T", "35=8|150=F", "35=8|150=8|58=THROTTLED: slower", "35=8|150=0"]
    data, tally, sent = b"".join(frame("FIX.4.4", body) for body in bodies), Tally("SBH27"), Sink()
    session = LoadSession(Plan(1), "LOAD", tally, pytest.fail)
    session.connection_made(sent)
    session.start(["SBH27"], lambda: None)
    session.send_orders(4)
    for start in range(0, len(data), size):
        session.data_received(data[start : start + size])
    assert (tally.orders, tally.reports, tally.refused, tally.first_refusal) == (3, 4, 1, "THROTTLED: slower")
    assert session.in_flight == 1
    assert len(sent) == 2
    assert b"\x0135=0\x01" in sent[1]
    assert b"\x01112=T\x01" in sent[1]


def test_percentiles_are_by_nearest_rank():
    tally = Tally()
    for microseconds in reversed(range(1, 1001)):
        tally.answered(1, microseconds * 1000)
    assert tally.as_json()["latency_us"] == {"p50": 500, "p90": 900, "p99": 990, "p99.9": 999, "max": 1000}
    tally.answered(9000, 123_456_789)
    assert tally.latency_us(10) == 1000
    assert tally.latency_us(11) == pytest.approx(123_456, rel=0.002)
