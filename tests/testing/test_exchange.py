import asyncio
import dataclasses
import gc
import json
import os
import re
import socket
import threading
import typing
import urllib.request
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest

from crossgate.config import ConfigError
from crossgate.server.errors import ServerError
from crossgate.server.gateway import Gateway
from crossgate.testing import Exchange, Missing, Refused, _faults_and_counterparties, _market, records
from tests.wire import TIMEOUT_S, Served

# For the console and for probes; or, like the stream and one fault, served by the list beside it.
NO_VERB = r"dialects|/(health|story|preview|stream|certification.*)$|^GET /v1/faults/"


@pytest.fixture(scope="module")
def guarded_url(tmp_path_factory):
    served = Served(tmp_path_factory.mktemp("guarded"), "", "--token", "t")
    yield f"http://127.0.0.1:{served.http_port}/"
    served.stop()


@pytest.fixture(params=["here", "attached"])
def exchange(request, guarded_url):
    if request.param == "here":
        made = Exchange()
    else:
        made = Exchange.attach(guarded_url, token="t")
        made.reset("all")
    made.timeout = TIMEOUT_S
    with made:
        yield made


@pytest.fixture(scope="module")
def openapi():
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with Exchange() as exchange, opener.open(f"{exchange.url}/openapi.json", timeout=TIMEOUT_S) as answer:
        return json.load(answer)


def use_every_verb(exchange, tmp_path):
    exchange.start_recording()
    assert exchange.info().fix_port == exchange.fix_port
    exchange.advance(timedelta(minutes=1))
    assert exchange.now == datetime(2027, 1, 4, 15, 1, tzinfo=UTC)
    for verb in (exchange.pause, exchange.resume):
        with pytest.raises(Refused, match="MANUAL_CLOCK"):
            verb()
    offer = exchange.replace(exchange.order("sell", "SBH27", 30, 20.05, firm="MAKER"), price=Decimal("19.99"))
    assert exchange.book("SBH27").offers == [(Decimal("19.99"), 30)]
    cross = exchange.cross("SBH27", 100, "20.00", buy_account="A", sell_account="B")
    exchange.advance(to=cross.activation_time)
    assert exchange.crosses(state="activated") == [exchange.get_cross(cross)]
    assert exchange.orders(firm="MAKER") == [exchange.get_order(offer)]
    better, rest = exchange.trades("SBH27")
    assert exchange.bust(better).busted
    assert exchange.correct(rest, quantity=60) == exchange.get_trade(rest.trade_id)
    assert exchange.cancel(exchange.order("buy", "SBK27", 1, 19, stop_price=19)).order_type == "stop-limit"
    assert [exchange.rfq("KCH27", 5, "buy")] == exchange.rfqs("KCH27")
    exchange.settle("SBH27", "20.10", date(2027, 1, 4))
    exchange.set_market_state("SB", "halted")
    (sugar,) = exchange.instruments(symbol="SBH27")
    assert (sugar.settlement, sugar.state) == (Decimal("20.10"), "halted")
    assert next(each.tick for each in exchange.products() if each.root == "SB") == Decimal("0.01")
    assert [each.kind for each in exchange.events("trade")] == ["new", "new", "busted", "corrected"]
    assert exchange.findings(kind="violation") == exchange.refused_logons() == []
    bid = exchange.fill(exchange.order("buy", "KCH27", 5, 150), 2, 149)
    assert exchange.restate(bid, price="148.00").price == 148
    assert (bid.filled_quantity, bid.average_price, exchange.expire(bid).status) == (2, 149, "expired")
    assert [exchange.block("KCH27", 5, 150, type="efp")] == exchange.blocks()
    assert [each.net_quantity for each in exchange.positions("SB")] == [60, -60]
    assert [exchange.kill_switch("MAKER", on=True).firm] == exchange.stopped_firms()

    oms = exchange.client("A/B c")
    assert exchange.expect("Logon", session="A/B c", HeartBtInt=30) == exchange.messages("A", direction="in")[0]
    with pytest.raises(Missing):
        exchange.expect("Logon", timeout=0.05)
    assert exchange.set_sequence_numbers(oms.name, next_out=9).next_out == 9
    assert exchange.sessions() == [exchange.get_session(oms.name)]
    with exchange.fault("drop", oms.name, count=None) as drop, exchange.counterparty("filler") as filler:
        assert (drop.active, drop.hits, filler.orders_sent, filler.last_refusal) == (True, 0, 0, None)
        assert (len(exchange.faults()), [each.name for each in exchange.counterparties()]) == (1, [filler.name])
    assert not drop.active
    assert exchange.faults() == exchange.counterparties() == []
    exchange.clear_faults()
    exchange.clear_counterparties()
    assert [exchange.set_port("primary", up=True)] == exchange.ports()
    exchange.save_recording(tmp_path / "run.jsonl")


def test_its_verbs_are_the_routes_of_the_api(exchange, openapi, tmp_path, monkeypatch):
    called, request = set(), exchange._api.request

    def spy(method, target, body):
        called.add(f"{method} {target.partition('?')[0]}")
        return request(method, target, body)

    monkeypatch.setattr(exchange._api, "request", spy)
    use_every_verb(exchange, tmp_path)
    routes = [f"{method.upper()} {path}" for path, methods in openapi["paths"].items() for method in methods]
    unused = [each for each in routes if not any(re.fullmatch(re.sub(r"{.*?}", "[^/]+", each), c) for c in called)]
    assert [each for each in unused if "/v1/" in each and not re.search(NO_VERB, each)] == []


def test_its_records_and_terms_have_the_fields_of_the_api(openapi):
    schemas = openapi["components"]["schemas"]

    def fields(name):
        return {key for title, each in schemas.items() if title.split("-")[0] == name for key in each["properties"]}

    def either(path):
        body = openapi["paths"][path]["post"]["requestBody"]["content"]["application/json"]["schema"]
        kinds = (body if "discriminator" in body else schemas[body["$ref"].split("/")[-1]])["discriminator"]["mapping"]
        return set(kinds), {key for ref in kinds.values() for key in schemas[ref.split("/")[-1]]["properties"]}

    for record in filter(dataclasses.is_dataclass, vars(records).values()):
        assert set(record.__annotations__) == fields(record.__name__) - {"evidence"}, record
    for name in ("Order", "Cross", "Block", "Rfq"):
        terms = getattr(_market, f"{name}Terms").__annotations__
        assert fields(f"New{name}") - set(terms) <= {"symbol", "side", "quantity", "price"}
    kinds = set(typing.get_args(_faults_and_counterparties.FaultKind))
    assert either("/v1/faults") == (kinds, {"kind", "session", *_faults_and_counterparties.FaultTerms.__annotations__})
    assert either("/v1/counterparties")[1] == {"kind", *_faults_and_counterparties.CounterpartyTerms.__annotations__}


def test_a_refusal_is_raised_with_its_code(exchange):
    with pytest.raises(Refused, match="OFF_TICK"):
        exchange.order("buy", "SBH27", 1, "20.001")
    with pytest.raises(Refused, match="BAD_REQUEST: colour"):
        exchange.order("buy", "SBH27", 1, 20, colour="red")


@pytest.mark.parametrize(("version", "fill"), [("FIX.4.2", "fill"), ("FIX.4.4", "trade")])
@pytest.mark.parametrize("kind", ["drop", "corrupt", "duplicate", "split"])
def test_the_client_gets_a_fill_exactly_once_whatever_befalls_it(kind, version, fill):
    with Exchange() as exchange:
        oms = exchange.client(version=version, timeout=TIMEOUT_S)
        with exchange.fault(kind, "OMS", type="8", fields={"ExecType": fill}) as fault:
            oms.order("buy", "SBH27", 5, 20)
            exchange.order("sell", "SBH27", 5, 20)
            assert [each.LastQty for each in oms.sync()] == [5]
        assert fault.hits == 1


def test_a_fault_ends_with_its_block_even_after_an_error_or_a_reset(exchange):
    oms = exchange.client()
    with pytest.raises(Refused, match="REFUSED"), exchange.fault("refuse-order", "OMS", count=None):
        oms.order("buy", "SBH27", 5, 20)
    assert oms.order("buy", "SBH27", 5, 20).label("OrdStatus") == "new"
    with exchange.fault("silence", "OMS") as silence:
        exchange.reset()
    assert not silence.active


async def test_it_waits_for_what_a_client_on_the_test_s_own_loop_sends(exchange):
    async with exchange.async_client() as oms:
        waiting = asyncio.create_task(exchange.async_expect("NewOrderSingle", Side="sell", Price=21))
        await oms.order("buy", "SBH27", 5, 20)
        await oms.order("sell", "SBH27", 7, "21.00")
        assert (await waiting).OrderQty == 7
    with pytest.raises(Missing, match=r"(?s)got no NewOrderSingle.*! Price\(44\) +21 +20\n"):
        exchange.expect("D", Price=21, timeout=0)


def test_a_second_client_of_one_name_repeats_no_id(exchange):
    for _ in range(2):
        oms = exchange.client()
        oms.order("buy", "SBH27", 5, 20)
        oms.logout()
    assert [each.client_id for each in exchange.orders()] == ["O1", "2-O1"]


def test_a_list_is_whole_however_many_pages_it_takes():
    with Exchange() as exchange:
        oms = exchange.client(timeout=TIMEOUT_S)
        for _ in range(1100):
            oms.send("Heartbeat")
        oms.sync()
        assert len(exchange.messages("Heartbeat", direction="in")) == 1100


def test_a_file_for_serve_gives_a_test_its_rules_but_not_its_ports_or_data(tmp_path):
    (path := tmp_path / "x.toml").write_text('[server]\nfix_port = 1\ndata_dir = "d"\n[rules]\nconduct = "flag"')
    with Exchange(path, sessions=[{"client": "ONLY"}], market={"hours": "exchange"}) as exchange:
        info = exchange.info()
        with pytest.raises(Refused, match="LOGON_REFUSED"):
            exchange.client("OTHER")
        with pytest.raises(Missing, match="A Logon from OTHER was refused: No session"):
            exchange.expect("Logon", timeout=0)
    assert (info.conduct, info.hours, info.clock, os.listdir(tmp_path)) == ("flag", "exchange", "manual", ["x.toml"])


def test_what_stops_it_starting_is_raised(guarded_url):
    with pytest.raises(ConfigError, match="did you mean conduct"):
        Exchange(rules={"conduc": "flag"})
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(ServerError, match="Cannot listen for FIX"):
            Exchange(server={"fix_port": port})
    with pytest.raises(Refused, match="TOKEN_REQUIRED"):
        Exchange.attach(guarded_url)
    with pytest.raises(ValueError, match="must be like http"):
        Exchange.attach("localhost:9880")


def transcript():
    with Exchange(counterparties=[{"kind": "responder", "side": "sell", "quantity": 30, "price": "19.99"}]) as exchange:
        exchange.timeout = TIMEOUT_S
        broker, maker = exchange.client("BROKER"), exchange.client("MAKER", version="FIX.4.2")
        broker.cross("SBH27", 100, "20.00", buyer="A", seller="B")
        maker.order("sell", "SBH27", 10, "19.98")
        exchange.advance(5)
        assert broker.expect_fill(Side="sell").LastQty == 60
        return "\n".join(re.sub(r"\|(52|10)=[^|]*", "", str(each)) for each in exchange.messages())


def held():
    gc.collect()
    files = len(os.listdir("/dev/fd"))
    return threading.active_count(), files, sum(type(each) is Gateway for each in gc.get_objects())


def test_a_hundred_runs_give_one_transcript_and_leave_nothing_behind():
    first, before = transcript(), held()
    assert {transcript() for _ in range(100)} == {first}
    assert all(now <= then for now, then in zip(held(), before, strict=True))


def test_an_order_is_returned_even_if_the_stops_that_it_elects_push_it_out_of_the_history():
    with Exchange("server.history = 100") as exchange:
        exchange.order("sell", "SBH27", 500, "20.00")
        for _ in range(101):
            exchange.order("buy", "SBH27", 1, "20.00", stop_price="20.00")
        order = exchange.order("buy", "SBH27", 2, "20.00")
        assert (order.status, order.filled_quantity) == ("filled", 2)
        assert order.order_id not in [each.order_id for each in exchange.orders()]


def test_what_an_earlier_exchange_has_learnt_changes_no_byte():
    def reports(target, **sections):
        with Exchange(**sections) as exchange:
            client = exchange.client(target=target)
            client.cross("SBH27", 100, "20.00", buyer="FUND", seller="MILL")
            exchange.advance(5)
            return [[pair for pair in each.pairs if pair[0] not in (b"52", b"10")] for each in client.sync()]

    reports("ELSEWHERE")
    reports("CROSSGATE", products={"SB": {"tick": "0.005"}})
    assert reports("CROSSGATE") == reports("CROSSGATE", products={"KC": {"name": "So that nothing is reused"}})
