"""Instruments of any name, as users meet them: over FIX and HTTP, on the command line, and across restarts."""

import json
from urllib.parse import urlencode

import pytest

from crossgate.fix.formats import to_wire
from crossgate.testing import Exchange
from tests.processes import crossgate
from tests.wire import timestamp

NAMES = ["ES Mar27", "EUR/USD", "brk.b:x", "700", "日経 225", "CC", "SBH27"]
CONFIG = "".join(f'[instruments."{name}"]\ntick = "0.25"\nreference_price = 6000\n' for name in NAMES)
every_name = pytest.mark.parametrize("name", NAMES)


@pytest.fixture
def served(configured):
    return configured(CONFIG)


def read(served, route, **query):
    answer = served.get(f"{route}?{urlencode(query)}")
    return answer.get(route, answer)


def bids(served, name):
    return [(level["quantity"], level["price"]) for level in read(served, "book", symbol=name)["bids"]]


def fills(messages):
    return [(each[11], each[55], each[32], each[31]) for each in messages if each.get(150) == "F"]


@every_name
def test_it_trades_and_crosses_whatever_else_is_said_of_it(served, name):
    oms, other, symbol = served.client(), served.client("OTHER"), to_wire(name)
    assert oms.order("off", 1, 1, "6000.10", symbol)[0][58].startswith("OFF_TICK")
    assert oms.order("A", 1, 3, "6000.50", symbol, "167=OPT|200=199901|201=1|202=7|48=SBK27|22=8")[0][150] == "0"
    oms.cross("X", 10, "6000.25", symbol, "167=CS")
    assert [(each[35], each[55]) for each in other.sync()] == [("R", symbol)]
    served.post("clock/advance", seconds=5)
    assert sorted(fills(oms.sync())) == [
        ("A", symbol, "3", "6000.50"),
        ("X.B", symbol, "7", "6000.25"),
        ("X.S", symbol, "3", "6000.50"),
        ("X.S", symbol, "7", "6000.25"),
    ]


@every_name
def test_mass_status_and_mass_cancel_take_only_its_orders(served, name):
    oms, symbol = served.client(), to_wire(name)
    oms.order("A", 1, 1, "6000", symbol)
    oms.order("B", 1, 1, "20", "SBK27")
    assert [each[11] for each in oms.ask("AF", f"584=S|585=1|55={symbol}")] == ["A"]
    told = oms.ask("q", f"11=M|530=1|55={symbol}|60={timestamp()}")
    assert [(each[11], each[150]) for each in told if each[35] == "8"] == [("A", "4")]


@every_name
def test_market_data_and_status_follow_it(served, name):
    oms, symbol = served.client(), to_wire(name)
    served.post("orders", symbol=name, side="buy", quantity=4, price="6000")
    (book,) = oms.ask("V", f"262=M|263=0|264=0|267=1|269=0|146=1|55={symbol}")
    assert (book[55], book[270], book[271]) == (symbol, "6000.00", "4")
    assert oms.ask("e", f"324=S|55={symbol}|263=1")[0][326] == "17"
    assert served.post("market-state", symbol=name, state="halted") == {"symbol": name, "state": "halted"}
    assert [(each[55], each[326]) for each in oms.sync()] == [(symbol, "2")]


@every_name
def test_its_definition_has_no_month(served, name):
    oms, symbol = served.client(), to_wire(name)
    for (answer,) in (oms.ask("x", f"320=L|559=0|55={symbol}"), oms.ask("c", f"320=D|321=0|55={symbol}")):
        assert (answer.all(55), answer[167], answer.get(200), answer.get(541)) == ([symbol], "FUT", None, None)
        assert read(served, "book", symbol=answer[48])["symbol"] == name


@every_name
def test_the_api_gives_the_name_as_it_was_written(served, name):
    oms = served.client()
    for cross_id in ("X", "too-soon"):
        oms.cross(cross_id, 5, "6000", to_wire(name))
    (cross,) = read(served, "crosses", symbol=name)
    served.post("clock/advance", seconds=5)
    order = served.post("orders", symbol=name, side="buy", quantity=1, price="5000")
    (trade,) = read(served, "trades", symbol=name)
    stories = [served.get(f"orders/{each}/story") for each in (cross["cross_id"], order["order_id"])]
    answers = [cross, order, *stories, served.post(f"trades/{trade['trade_id']}/bust")]
    answers += [served.post("settlements", symbol=name, price="6001"), read(served, "book", symbol=name)]
    lists = [read(served, route) for route in ("findings", "events", "rfqs", "crosses", "orders")]
    assert all(lists)
    assert {each["symbol"] for each in [*answers, *(each for found in lists for each in found)]} == {name}
    assert all(f"of {name} at" in story["steps"][0]["text"] for story in stories)
    (listed,) = read(served, "instruments", root=name)
    assert (listed["symbol"], listed["last_trading_day"], listed["settlement"]) == (name, None, "6001.00")
    assert name in [each["root"] for each in read(served, "products")]


def test_the_samples_include_it_even_in_place_of_sugar(configured):
    samples = configured('[instruments.SB]\ntick = 1\n[instruments."é"]\ntick = 1').get("info")["sample_symbols"]
    assert samples == ["SB", "KCH27", "CTH27", "DXH27", "é"]


def test_it_keeps_exchange_hours_settles_and_never_expires(configured):
    served = configured('[market]\nhours = "exchange"\n[instruments.ES]\ntick = 1\ndaily_limit = 10')
    oms = served.client()
    oms.order("day", 1, 1, "5995", "ES")
    oms.order("gtc", 1, 3, "6000", "ES", "59=1")
    served.post("orders", symbol="ES", side="sell", quantity=1, price="6000")
    served.post("clock/advance", to="2027-01-04T22:00:00Z")
    assert [(each[11], each[150]) for each in oms.sync()] == [("gtc", "F"), ("day", "4")]
    assert read(served, "book", symbol="ES")["state"] == "closed"
    served.post("clock/advance", to="2047-01-04T15:00:00Z")
    (listed,) = read(served, "instruments", symbol="ES")
    assert (listed["state"], listed["previous_settlement"], listed["low_limit"]) == ("open", "6000", "5990")
    assert bids(served, "ES") == [(2, "6000")]


def test_liquidity_quotes_it_around_its_reference_price(serve):
    served = serve(CONFIG, "--liquidity")
    for name in NAMES:
        assert 5990 < float(bids(served, name)[0][1]) < 6010
    assert 5 < float(bids(served, "SBK27")[0][1]) < 50


@every_name
def test_a_counterparty_can_keep_to_it(served, name):
    added = served.post("counterparties", kind="responder", side="buy", symbols=[name, "kch27"])
    assert added["settings"]["symbols"] == [name, "KCH27"]
    for each in NAMES:
        served.post("rfqs", symbol=each, quantity=2)
    served.post("clock/advance", seconds=1)
    assert [(each["symbol"], each["price"]) for each in read(served, "orders")] == [(name, "5999.75")]


def test_the_python_client_trades_it():
    with Exchange(CONFIG) as exchange:
        exchange.order("sell", "日経 225", 2, "6000")
        exchange.client().order("buy", "日経 225", 2, "6000")
        assert [(each.symbol, each.quantity) for each in exchange.trades("日経 225")] == [("日経 225", 2)]
        assert [each.last_trading_day for each in exchange.instruments("EUR/USD")] == [None]


def test_the_command_lists_it(tmp_path):
    (config := tmp_path / "exchange.toml").write_text(CONFIG)
    for asked, expected in ([], NAMES), (["brk.b:x"], ["brk.b:x"]), (["日経 225"], ["日経 225"]):
        done = crossgate("instruments", "--config", config, "--format", "json", *asked, input=b"")
        assert done.returncode == 0, done.stderr
        rows = json.loads(done.stdout)
        assert [row["symbol"] for row in rows if row["last_trading_day"] is None] == expected


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_orders_and_pending_crosses_outlive_a_restart(serve, tmp_path, ending):
    first = serve(CONFIG, "--data-dir", tmp_path / "data")
    for name in NAMES:
        first.post("orders", symbol=name, side="buy", quantity=3, price="5999.75")
        first.post("crosses", symbol=name, quantity=5, price="6000")
    getattr(first, ending)()
    second = serve(CONFIG + "[instruments.NEW]\ntick = 1", "--data-dir", tmp_path / "data")
    second.post("clock/advance", seconds=5)
    assert [each["symbol"] for each in read(second, "trades")] == NAMES
    assert [bids(second, name) for name in NAMES] == [[(3, "5999.75")]] * len(NAMES)


def test_a_change_under_a_market_in_use_is_named_at_the_start(serve, tmp_path):
    def start(config):
        return serve(config, "--data-dir", tmp_path / "data")

    kept = '[instruments."é 1"]\ntick = 1\n'
    first = start(kept + "[instruments.IDLE]\ntick = 1")
    for name in ("é 1", "SBH27"):
        first.post("orders", symbol=name, side="buy", quantity=1, price="20")
    first.stop()
    for config, problem in (
        ('[instruments."é 1"]\ntick = 2', 'instruments."é 1".tick was 1 and is now 2'),
        ("", 'instruments."é 1" was configured and is now left out'),
        (kept + "[instruments.SB]\ntick = 1", 'products.SB was configured and is now replaced by instruments."SB"'),
        (kept + "[instruments.SBH27]\ntick = 1", "SBH27 was a month of products.SB and is now replaced"),
    ):
        with pytest.raises(RuntimeError, match=problem):
            start(config)
    assert bids(start(kept + "[instruments.SBK27]\ntick = 1"), "é 1") == [(1, "20")]


def test_a_recording_carries_it(serve, tmp_path):
    served = serve(CONFIG, "--record", tmp_path / "run.jsonl")
    oms = served.client()
    for number, name in enumerate(NAMES):
        oms.cross(f"X{number}", 5, "6000.25", to_wire(name))
        served.post("clock/advance", seconds=5)
        assert len(fills(oms.sync())) == 2
    served.stop()
    done = crossgate("replay", tmp_path / "run.jsonl")
    assert done.returncode == 0, done.stdout + done.stderr
