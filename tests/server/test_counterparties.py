"""Counterparties, on a gateway with no sockets, and then through the command line and the API."""

import pytest

from crossgate.config import ConfigError, parse
from crossgate.server import logs
from crossgate.server.emulator import Emulator
from crossgate.server.errors import ServerError
from crossgate_engine import commands
from crossgate_engine.reference.calendar import DAY_NS, SECOND_NS
from tests.wire import Served

STILL_MAKER = 'kind = "market-maker"\nsymbols = ["SB"]\nrange_ticks = 0\nprice = 20\nlevels = 2'


class Floor:
    def __init__(self, *counterparties, hours="always"):
        tables = "".join(f"[[counterparties]]\n{each}\n" for each in counterparties)
        config = parse(f'[server]\nlog_level = "error"\n[market]\nclock = "manual"\nhours = "{hours}"\n{tables}')
        self.emulator = Emulator(config, logs.make_log(config.server))
        self.gateway = self.emulator.gateway
        self.advance(0)

    def do(self, command):
        with self.gateway.turn():
            return self.gateway.submit(command)

    def order(self, side, lots, price, symbol="SBH27", **more):
        return self.gateway.engine.order(
            self.do(commands.NewOrder("", "FIRM", "", symbol, side, str(lots), price, **more))[0].order_id
        )

    def rfq(self, symbol="SBH27", lots=""):
        self.do(commands.RequestQuote("", "FIRM", "", symbol, str(lots)))

    def cross(self, lots, price):
        sides = [commands.NewOrder("", "FIRM", "", "SBH27", side, str(lots), price) for side in ("buy", "sell")]
        return self.gateway.engine.order(self.do(commands.NewCross("X", sides))[0].order_id).cross

    def advance(self, seconds):
        with self.gateway.turn():
            self.gateway.advance_to(self.gateway.now_ns + round(seconds * SECOND_NS))

    def book(self, symbol="SBH27"):
        market = self.gateway.engine.look_up(symbol)
        sides = (market.bids, market.offers)
        return [[f"{each.shown_lots}@{market.tick.format(each.price_ticks)}" for each in side] for side in sides]


def test_a_responder_offers_inside_after_its_wait_and_only_in_its_product():
    floor = Floor('kind = "responder"\nsymbols = ["SB"]\nafter_seconds = 3\nside = "sell"\nquantity = 30')
    floor.order("sell", 5, "20.00")
    floor.rfq("KCH27")
    cross = floor.cross(100, "20.00")
    floor.advance(2.999)
    assert floor.book() == [[], ["5@20.00"]]
    floor.advance(0.001)
    assert (floor.book(), floor.book("KCH27")) == ([[], ["30@19.99", "5@20.00"]], [[], []])
    floor.advance(2)
    assert (cross.buy.filled_lots, cross.sell.filled_lots) == (100, 65)


def test_a_responder_cannot_tell_a_cross_from_an_rfq_nor_see_its_price():
    books = []
    for ask in (lambda f: f.rfq(lots=40), lambda f: f.cross(40, "17.00"), lambda f: f.cross(40, "23.00")):
        floor = Floor('kind = "responder"')
        floor.do(commands.PublishSettlement("SBH27", "20.00", "previous"))
        ask(floor)
        floor.advance(1)
        books.append(floor.book())
    assert books == [[["40@19.99"], ["40@20.01"]]] * 3


def test_a_responder_never_takes_and_withdraws_on_time():
    floor = Floor('kind = "responder"\nticks_inside = 5\nlifetime_seconds = 10')
    floor.order("buy", 5, "19.99"), floor.order("sell", 5, "20.01"), floor.rfq()
    floor.advance(10.999)
    assert floor.book() == [["1@20.00", "5@19.99"], ["6@20.01"]]
    floor.advance(0.001)
    assert floor.book() == [["5@19.99"], ["5@20.01"]]


@pytest.mark.parametrize("symbol", ["SBH27.C20.00", "SBH27-SBK27", "SBH27.TAS", "B1:SBH27.C20.00/S1:SBH27.C21.00"])
def test_every_kind_of_instrument_gets_a_price(symbol):
    for kind in ('kind = "responder"', 'kind = "market-maker"\nsymbols = "SB"'):
        floor = Floor(kind)
        floor.rfq(symbol)
        floor.advance(1)
        assert all(floor.book(symbol))


def test_a_refusal_is_kept_for_the_operator():
    floor = Floor('kind = "responder"\nside = "buy"\nprice = 20.005')
    floor.rfq()
    floor.advance(1)
    assert floor.emulator.counterparties.members["responder"].last_refusal.startswith("OFF_TICK")


@pytest.mark.parametrize(
    ("settings", "filled"),
    [("parts = 3", [0, 4, 7, 10, 10]), ("parts = 2\npercent = 50", [0, 3, 5, 5, 5]), ("parts = 99", [0, 1, 2, 3, 4])],
)
def test_a_filler_fills_in_parts(settings, filled):
    floor = Floor(f'kind = "filler"\nafter_seconds = 2\n{settings}')
    order, seen = floor.order("buy", 10, "20.00"), []
    for _ in filled:
        floor.advance(1)
        seen.append(order.filled_lots)
    assert seen == filled and floor.book()[1] == []


def test_a_filler_sees_no_stop_no_cross_and_no_hidden_quantity():
    floor = Floor('kind = "filler"')
    stop = floor.order("buy", 5, "25.00", order_type="stop-limit", stop_price="25.00")
    reserve, cross = floor.order("sell", 25, "21.00", shown_quantity="10"), floor.cross(7, "20.00")
    floor.advance(1)
    assert (stop.filled_lots, reserve.filled_lots, cross.buy.filled_lots) == (0, 10, 0)
    floor.advance(2)
    assert reserve.status == "filled"


def test_a_filler_waits_out_a_halt_and_leaves_a_cancelled_order():
    floor = Floor('kind = "filler"')
    kept, cancelled = floor.order("buy", 5, "20.00"), floor.order("buy", 5, "20.00")
    floor.do(commands.SetMarketState("SB", "halted"))
    floor.advance(60)
    floor.do(commands.CancelOrder("", order_id=str(cancelled.id)))
    floor.do(commands.SetMarketState("SB", "open"))
    floor.advance(1)
    assert (kept.status, cancelled.filled_lots, floor.book()) == ("filled", 0, [[], []])


def test_a_market_maker_mends_its_book_at_once_but_takes_only_at_a_step():
    floor = Floor(STILL_MAKER)
    whole = [["50@19.98", "50@19.97"], ["50@20.02", "50@20.03"]]
    assert floor.book() == floor.book("SBN27") == whole
    floor.order("buy", 70, "", order_type="market")
    assert floor.book() == whole
    huge = floor.order("buy", 999_999_999, "20.05")
    assert (huge.filled_lots, floor.book()[1]) == (100, ["50@20.06", "50@20.07"])
    floor.advance(5)
    assert huge.filled_lots == 200


def test_the_same_seed_gives_the_same_prices_however_the_clock_moves():
    def books(seed, moves):
        floor, seen = Floor(f'kind = "market-maker"\nsymbols = ["SBH27"]\nseed = {seed}'), []
        for seconds in moves:
            floor.advance(seconds)
            seen.append(floor.book())
        return seen

    walk = books(7, [10] * 60)
    assert walk == books(7, [10] * 60) != books(8, [10] * 60)
    assert len(set(map(str, walk))) > 3 and all(len(side) == 3 for book in walk for side in book)
    assert books(7, [600]) == walk[-1:]


@pytest.mark.parametrize("hours", ["always", "exchange"])
def test_a_jump_of_a_year_takes_a_few_orders_and_rolls_to_the_new_months(hours):
    floor = Floor(STILL_MAKER, 'kind = "filler"', hours=hours)
    floor.advance(365 * DAY_NS / SECOND_NS)
    assert floor.book("SBH28") == [["50@19.98", "50@19.97"], ["50@20.02", "50@20.03"]]
    assert floor.emulator.counterparties.members["market-maker"].orders_sent == 24
    assert not floor.gateway.engine.trades


def test_a_market_maker_follows_the_settlement_stays_in_the_limits_and_comes_back_after_a_close():
    floor = Floor('kind = "market-maker"\nsymbols = ["CTH27"]\nrange_ticks = 0\nlevels = 1')
    floor.do(commands.PublishSettlement("CTH27", "70.00", "previous"))
    assert floor.book("CTH27") == [["50@69.98"], ["50@70.02"]]
    floor.do(commands.SetMarketState("CT", "closed"))
    floor.advance(10)
    assert floor.book("CTH27") == [[], []]
    floor.do(commands.SetMarketState("CT", "open"))
    assert floor.book("CTH27") == [["50@69.98"], ["50@70.02"]]
    floor = Floor('kind = "market-maker"\nsymbols = ["CTH27"]\nprice = 99\nlevels = 1')
    floor.do(commands.PublishSettlement("CTH27", "70.00", "previous"))
    assert floor.book("CTH27") == [["50@73.96"], ["50@74.00"]]


def test_counterparties_with_no_wait_do_not_chase_each_other():
    instant = (
        'kind = "filler"\nafter_seconds = 0\nevery_seconds = 0\nparts = 4',
        'kind = "responder"\nafter_seconds = 0',
    )
    floor = Floor(STILL_MAKER, STILL_MAKER.replace("20", "21"), *instant)
    floor.rfq()
    assert floor.order("buy", 8, "19.00").status == "filled"


@pytest.mark.parametrize(
    ("table", "says"),
    [
        ("", r"counterparties\[1\].kind: must be one of responder, filler, market-maker"),
        ('kind = "filler"\npart = 2', r"counterparties\[1\].part: is not a known key; did you mean parts"),
        ('kind = "Market Maker"\nlevels = 0', r"counterparties\[1\].levels: must be greater"),
        ('kind = "responder"\nprice = 20', r"counterparties\[1\]: a fixed price needs side"),
        ('kind = "filler"\nsymbols = ["SBB"]', r"counterparties\[1\].symbols: 'SBB' names no instrument"),
    ],
)
def test_a_mistake_in_the_file_is_named(table, says):
    with pytest.raises((ConfigError, ServerError), match=says):
        Floor(table)


def test_liquidity_fills_a_fix_market_order_and_a_reset_restores_what_was_configured(serve):
    served = serve("", "--liquidity")
    start = served.get("book?symbol=KCH27")
    client = served.client()
    reports = client.ask("D", "11=A|55=KCH27|54=1|60=20270104-15:00:00|38=60|40=1")
    assert [(each[32], each[31]) for each in reports[1:]] == [
        (lots, level["price"]) for lots, level in zip(("50", "10"), start["offers"], strict=False)
    ]
    assert [served.post("counterparties", kind="filler")["name"] for _ in "12"] == ["filler", "filler-2"]
    assert served.request("POST", "/v1/counterparties", {"kind": "filler", "name": "filler"})[0] == 409
    assert served.request("DELETE", "/v1/counterparties/market-maker")[1]["live_orders"] == 0
    assert served.get("orders?status=live")["orders"] == []
    served.post("reset")
    assert [each["name"] for each in served.get("counterparties")["counterparties"]] == ["market-maker"]
    assert served.get("book?symbol=KCH27") == start


def test_after_a_kill_they_know_their_own_orders_and_a_departed_ones_are_cancelled(tmp_path):
    config = f"""
        [[counterparties]]
        {STILL_MAKER}
        [[counterparties]]
        kind = "responder"
        symbols = ["KC"]
        lifetime_seconds = 10
        [[counterparties]]
        kind = "filler"
        symbols = ["CT"]
        after_seconds = 5
    """
    served = Served(tmp_path, config, "--data-dir", "data")
    try:
        served.post("rfqs", symbol="KCH27")
        served.post("orders", symbol="CTH27", side="buy", quantity=5, price="90.00")
        served.post("clock/advance", seconds=1)
        before = served.get("orders?status=live")
        served.post("counterparties", kind="market-maker", name="guest", symbols=["CC"])
        served.kill()
        served = Served(tmp_path, config, "--data-dir", "data")
        assert served.get("orders?status=live") == before
        served.post("clock/advance", seconds=10)
        assert {order["symbol"][:2] for order in served.get("orders?status=live")["orders"]} == {"SB"}
        assert [trade["symbol"] for trade in served.get("trades")["trades"]] == ["CTH27"]
    finally:
        served.kill()
