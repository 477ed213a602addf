import asyncio
import inspect
import socket
from decimal import Decimal

import pytest

from crossgate.testing import AsyncClient, Client, Missing, Refused
from tests.wire import TIMEOUT_S, Wire, frame, timestamp

VERSIONS = ["FIX.4.2", "FIX.4.3", "FIX.4.4", "FIX.5.0", "FIX.5.0SP1", "FIXT.1.1"]


@pytest.fixture
def client(served):
    def make(name="OMS", **options):
        made.append(Client(port=served.fix_port, name=name, timeout=TIMEOUT_S, **options))
        made[-1].logon()
        return made[-1]

    made = []
    yield make
    for each in made:
        each.close()


@pytest.mark.parametrize("version", VERSIONS)
def test_the_same_test_runs_on_every_version(served, client, version):
    oms = client(version=version)
    order = oms.replace(oms.order("buy", "SBH27", 5, 19.5, Account="Zoë"), price="19.60")
    assert (order.Price, order.OrderQty, order.Account) == (Decimal("19.6"), 5, "Zoë")
    assert oms.cancel(order).label("OrdStatus") == "canceled"
    assert oms.rfq("SBK27", 7, "buy").QuoteID == "RFQ1"
    oms.expect("QuoteRequest", NoRelatedSym=[{"Symbol": "SBK27", "Side": "buy", 38: 7}])
    buy, sell = oms.cross("SBH27", 100, "20.00", buyer="A", seller="B")
    served.post("clock/advance", seconds=5)
    assert oms.expect_fill(Side="sell", LastQty=100, LastPx=20, Text=None).ClOrdID == sell.ClOrdID
    assert oms.expect_fill(Account={"A", "Z"}, LastPx=lambda price: price > 19).ClOrdID == buy.ClOrdID
    assert [each.name for each in oms.sync()] == ["QuoteRequest"]
    assert oms.sync() == []
    oms.logout()
    assert not oms.connected


@pytest.mark.parametrize("version", VERSIONS)
def test_every_kind_of_refusal_is_raised_with_its_code(client, version):
    oms = client(version=version)
    side, _ = oms.cross("SBH27", 10, "20.00", buyer="A", seller="B")
    for code, attempt in {
        "OFF_TICK": lambda: oms.order("buy", "SBK27", 1, "20.001"),
        "CROSS_LOCKED": lambda: oms.cancel(side),
        "UNKNOWN_SYMBOL": lambda: oms.rfq("NOPE"),
        "CROSS_PENDING": lambda: oms.cross("SBH27", 10, "20.00", buyer="A", seller="B"),
        "REJECTED": lambda: oms.order("buy", "SBK27", 1, "cheap"),
        "DUPLICATE_ID": lambda: oms.order("buy", "SBK27", 1, 20, ClOrdID=side.ClOrdID),
    }.items():
        with pytest.raises(Refused) as refused:
            attempt()
        assert refused.value.code == code
    assert [each.name for each in oms.sync()] == ["QuoteRequest"]


def test_a_miss_shows_the_nearest_message_tag_by_tag_and_then_the_others(client):
    oms = client()
    oms.rfq("SBH27", 7)
    oms.rfq("SBK27", 8)
    oms.order("buy", "SBN27", 1, 20)
    with pytest.raises(Missing) as missing:
        oms.expect("QuoteRequest", NoRelatedSym=[{"Symbol": "SBK27", "Side": "buy"}], timeout=0)
    lines = str(missing.value).splitlines()
    assert lines[1:6] == [
        "Nearest:",
        "    field                            expected  found",
        "    NoRelatedSym(146)                1         1",
        "    NoRelatedSym(146)[0].Symbol(55)  SBK27     SBK27",
        "  ! NoRelatedSym(146)[0].Side(54)    1 (buy)   (absent)",
    ]
    assert lines[7] == "Other messages:"
    assert lines[8].startswith("  QuoteRequest MsgSeqNum=3 QuoteReqID=RFQ1 NoRelatedSym=[Symbol=SBH27 OrderQty=7")


def test_a_misspelling_is_an_error_and_sends_nothing(client):
    oms = client()
    for text, attempt in {
        "did you mean ExecutionReport": lambda: oms.expect("execution_report"),
        "did you mean LastPx": lambda: oms.expect("8", last_px=1),
        r"Side\(54\) has no value named 'long'; it has buy, sell": lambda: oms.order("long", "SBH27", 1, 20),
        "must be one of FIX.4.2": lambda: Client(version="4.4"),
    }.items():
        with pytest.raises(ValueError, match=text):
            attempt()
    assert oms.next_out == 2


def test_a_fill_made_while_it_was_away_is_recovered_once(served, client):
    oms = client()
    oms.order("buy", "SBH27", 5, 20)
    oms.logout()
    served.post("orders", symbol="SBH27", side="sell", quantity=5, price="20")
    oms.logon()
    assert oms.expect_fill(LastQty=5).PossDupFlag
    assert oms.sync() == []


def test_it_fills_a_gap_of_its_own_and_the_order_goes_in_once(served, client):
    oms = client()
    oms.next_out += 3
    oms.order("buy", "SBH27", 5, 20)
    assert oms.sync() == []
    assert [each.BeginSeqNo for each in oms.received if each.type == "2"] == [2]
    assert served.get("book?symbol=SBH27")["bids"][0]["quantity"] == 5


@pytest.mark.parametrize("version", VERSIONS)
def test_a_refused_logon_gives_the_reason(configured, version):
    port = configured('[[sessions]]\nclient = "OMS"\npassword = "sésame"').fix_port
    with pytest.raises(Refused, match="LOGON_REFUSED: The password is wrong"):
        Client(port=port, password="open", version=version, timeout=TIMEOUT_S).logon()
    oms = Client(port=port, password="sésame", version=version, timeout=TIMEOUT_S)
    assert oms.logon(reset=True).ResetSeqNumFlag
    oms.close()


def test_a_lost_connection_ends_a_wait_at_once_and_says_why(served, client):
    oms = client()
    served.post("reset", scope="all")
    with pytest.raises(Missing, match=r"is not connected\. The exchange hung up"):
        oms.expect("ExecutionReport", timeout=3600)
    with pytest.raises(ConnectionError, match="OMS is not connected"):
        oms.send("Heartbeat")


@pytest.mark.parametrize("kind", [Client, AsyncClient])
async def test_it_keeps_the_session_alive_while_the_test_does_something_else(kind):
    def acceptor():
        with listener.accept()[0] as accepted:
            accepted.settimeout(TIMEOUT_S)
            peer, header = Wire(0, sock=accepted), f"49=CROSSGATE|56=OMS|52={timestamp()}"
            peer.read()
            accepted.sendall(frame("FIX.4.4", f"35=A|{header}|34=1|98=0|108=1"))
            accepted.sendall(frame("FIX.4.4", f"35=1|{header}|34=2|112=PING"))
            answer, unasked = peer.read(), peer.read()
            accepted.sendall(frame("FIX.4.4", f"35=0|{header}|34=1"))
            while (last := peer.read())[35] == "0":
                pass
            return answer, unasked, last

    with socket.create_server(("127.0.0.1", 0)) as listener:
        seen = asyncio.create_task(asyncio.to_thread(acceptor))
        oms = kind(port=listener.getsockname()[1], heartbeat=1, timeout=TIMEOUT_S)
        await (asyncio.to_thread(oms.logon) if kind is Client else oms.logon())
        answer, unasked, last = await seen
        await (asyncio.to_thread(oms.close) if kind is Client else oms.close())
    assert {(each[35], each.get(112)) for each in (answer, unasked)} == {("0", "PING"), ("0", None)}
    assert (last[35], last[58]) == ("5", "MsgSeqNum too low, expecting 3 but received 1.")


async def test_the_asyncio_client_trades_and_recovers(served):
    async with AsyncClient(port=served.fix_port, timeout=TIMEOUT_S) as oms:
        await oms.cancel(await oms.replace(await oms.order("sell", "SBK27", 5, 21), 6))
        await oms.rfq("SBK27")
        await oms.cross("SBH27", 100, "20.00", buyer="A", seller="B")
        await oms.logout()
        served.post("clock/advance", seconds=5)
        await oms.logon()
        fills = await asyncio.gather(oms.expect_fill(Side="buy"), oms.expect_fill(Side="sell"))
        assert [fill.Account for fill in fills] == ["A", "B"]
        with pytest.raises(Missing, match=r"within 0\.01 s"):
            await oms.expect_fill(timeout=0.01)


def test_both_clients_have_the_same_methods():
    def methods(kind):
        return {n: inspect.signature(m) for n, m in inspect.getmembers(kind, inspect.isfunction) if n[0] != "_"}

    assert methods(Client) == methods(AsyncClient)
