"""Blocks, and CME's and Eurex's ways to cross, over HTTP."""

import json
from datetime import timedelta
from decimal import Decimal

import pytest

from crossgate.testing import Exchange, Refused
from tests.control.venues import CONFIG


@pytest.fixture
def exchange():
    with Exchange(CONFIG) as made:
        yield made


def test_a_block_is_a_trade_that_leaves_the_market_alone(exchange):
    exchange.order("sell", "CXH27", 5, 6)
    executed = exchange.now - timedelta(minutes=15)
    terms = {"firm": "Müller", "client_id": "K1", "trader": "ann", "buy_account": "A", "sell_account": "B"}
    block = exchange.block("CXH27", 100, 7, execution_time=executed, **terms)
    assert (block.basis, block.time, block.price, block.quantity, block.aggressor) == ("block", executed, 7, 100, None)
    assert [(o.side, o.account, o.trader, o.block_type, o.status) for o in exchange.orders(client_id="K1")] == [
        ("buy", "A", "ann", "block", "filled"),
        ("sell", "B", "ann", "block", "filled"),
    ]
    book = exchange.book("CXH27")
    assert (book.offers, book.last_price) == ([(6, 5)], None)

    exchange.order("buy", "CXH27", 5, 6)
    efp = exchange.block("EXH27", 1, 7, type="efp")
    assert (efp.time, efp.buy_firm) == (exchange.now, "HOUSE")
    assert exchange.blocks() == [block, efp] and len(exchange.trades()) == 3
    assert exchange.blocks("CXH27") == exchange.blocks(firm="Müller") == exchange.blocks(type="block") == [block]
    assert exchange.correct(block, price=8, quantity=60).price == 8 and exchange.bust(efp).busted
    assert [(each.quantity, each.busted) for each in exchange.blocks()] == [(60, False), (1, True)]
    assert [(each.text, each.block_type) for each in exchange.events("trade")][:3] == [
        ("Trade 1, new: 100 CXH27 at 7, as a block.", "block"),
        ("Trade 2, new: 5 CXH27 at 6.", None),
        ("Trade 3, new: 1 EXH27 at 7, as an EFP.", "efp"),
    ]


@pytest.mark.parametrize(
    ("path", "more", "code"),
    [
        ("blocks", {"quantity": 99}, "BLOCK_TOO_SMALL"),
        ("blocks", {"execution_time": "2027-01-04T14:44:59Z"}, "BLOCK_LATE"),
        ("blocks", {"execution_time": "2027-01-04T15:00:01Z"}, "BAD_DATE"),
        ("blocks", {"type": "swap"}, "BAD_REQUEST"),
        ("crosses", {"symbol": "RXH27"}, "RFQ_REQUIRED"),
        ("crosses", {"symbol": "EXH27"}, "CROSS_NOT_ALLOWED"),
        ("crosses", {"symbol": "SBH27", "time_in_force": "ioc"}, "UNSUPPORTED"),
        ("crosses", {"time_in_force": "gtc"}, "BAD_REQUEST"),
    ],
)
def test_a_refusal_is_a_422_and_makes_no_order(exchange, path, more, code):
    body = {"symbol": "CXH27", "quantity": 100, "price": 7, "firm": "US"} | more
    status, answer = exchange._api.request("POST", f"/v1/{path}", json.dumps(body).encode())
    assert (status, json.loads(answer)["code"], exchange.orders()) == (422, code, [])
    if code in ("BLOCK_LATE", "RFQ_REQUIRED"):
        assert exchange.expect_violation(code).refused


def test_a_refused_block_is_told_as_one_however_it_came(exchange):
    for reporter in (exchange, exchange.client("NEW"), exchange.client("OLD", version="FIX.4.2")):
        with pytest.raises(Refused):
            reporter.block("CXH27", 5, 7)
    told = exchange.events("refusal")
    assert [each.firm for each in told] == ["HOUSE", "NEW", "OLD", "OLD"]
    assert {(e.kind, e.symbol, e.block_type, e.code) for e in told} == {("block", "CXH27", "block", "BLOCK_TOO_SMALL")}


def test_a_cross_keeps_its_terms_while_its_remainder_is_changed(exchange):
    cross = exchange.cross("CXH27", 500, 7)
    assert (cross.way, cross.guaranteed_quantity, cross.rfq_id) == ("committed_cross", 250, "RFQ1")
    with pytest.raises(Refused, match="CROSS_LOCKED"):
        exchange.restate(cross.buy, price=6)
    exchange.order("buy", "CXH27", 1000, 7)
    exchange.advance(6)
    assert exchange.get_order(cross.buy).shown_quantity == 250
    exchange.replace(cross.buy, quantity=900, price=6)
    assert exchange.restate(cross.buy, price=5, quantity=800).leaves_quantity == 550
    assert exchange.fill(cross.buy, 50, 5).filled_quantity == 300
    assert exchange.cancel(cross.buy).status == "cancelled"
    now = exchange.get_cross(cross)
    assert (now.quantity, now.price, now.time, now.state) == (500, 7, cross.time, "activated")
    assert (now.buy.quantity, now.buy.price) == (800, 5)


def test_a_cross_is_found_for_as_long_as_its_remainder_rests():
    with Exchange(CONFIG, server={"history": 100}) as exchange:
        exchange.order("sell", "RXH27", 30, 7)
        cross = exchange.cross("RXH27", 100, 7)
        for _ in range(51):
            exchange.block("CXH27", 100, 7)
        assert exchange.orders("RXH27") == [cross.sell]
        assert exchange.crosses() == [exchange.get_cross(cross)] == [cross]
        told = exchange._api.call("GET", f"crosses/{cross.cross_id}/story")
        assert (told["live"], told["complete"]) == (True, False) and "sell side rested" in told["summary"]


def test_an_rfq_cross_names_the_firms_rfq_and_is_not_its_cause(exchange):
    rfq = exchange.rfq("RXH27", firm="US")
    exchange.advance(5)
    cross = exchange.cross("RXH27", 100, 7, firm="US", time_in_force="ioc")
    assert (cross.way, cross.rfq_id, cross.state) == ("rfq_cross", rfq.rfq_id, "activated")
    assert (cross.activation_time, cross.sell.time_in_force, cross.sell.status) == (cross.time, "ioc", "filled")
    assert exchange.cross("RXH27", 100, 7).rfq_id is None  # the house needs none
    assert exchange.rfqs() == [rfq] and rfq.cross_id is None
    assert [each.rfq_id for each in exchange.events("cross")] == [rfq.rfq_id, rfq.rfq_id, None, None]


def test_an_rfq_for_a_cross_says_so(exchange):
    assert exchange.rfq("EXH27", 40, "cross").side == "cross"
    cross = exchange.cross("CXH27", 100, 7)
    assert [(each.side, each.quantity, each.cross_id) for each in exchange.rfqs()] == [
        ("cross", 40, None),
        ("cross", None, cross.cross_id),
    ]
    texts = ["RFQ1 announces a cross of 40 EXH27.", "RFQ2 announces a cross in CXH27."]
    assert [each.text for each in exchange.events("rfq")] == texts
    for symbol, quantity, code in (("SBH27", 1, "UNSUPPORTED"), ("EXH27", None, "BAD_QUANTITY")):
        with pytest.raises(Refused, match=code):
            exchange.rfq(symbol, quantity, "cross")


@pytest.mark.parametrize(
    ("root", "ways", "window", "percent"),
    [("CX", ["committed_cross"], 5, 50), ("RX", ["rfq_cross"], None, None), ("EX", ["cross_request"], None, None)],
)
def test_a_product_and_its_instruments_say_how_to_cross(exchange, root, ways, window, percent):
    (instrument,) = exchange.instruments(symbol=f"{root}H27")
    assert (instrument.crossing_order, instrument.crossing_window_seconds) == (False, window)
    for each in (instrument, next(each for each in exchange.products() if each.root == root)):
        assert (each.ways_to_cross, each.guaranteed_percent) == (ways, percent)
        assert (each.block_minimum, each.block_report_minutes, each.tick) == (100, 15, Decimal(1))


def test_a_product_with_no_limits_on_blocks_shows_none():
    with Exchange(products={"SB": {"block_minimum": 0, "block_report_minutes": 0}}) as exchange:
        (sugar,) = exchange.instruments(symbol="SBH27")
    assert (sugar.block_minimum, sugar.block_report_minutes) == (None, None)
    assert (sugar.ways_to_cross[0], sugar.crossing_order, sugar.crossing_window_seconds) == ("crossing_order", True, 5)


def test_ended_crosses_can_be_asked_for_and_pending_ones_are_counted_on_any_page(served):
    def cross(symbol, quantity, price):
        return served.post("crosses", symbol=symbol, quantity=quantity, price=price)["cross_id"]

    ended = [cross("SBH27", 1, "20.00"), cross("KCH27", 1, "300.00")]
    served.post("market-state", symbol="KCH27", state="halted")
    served.post("clock/advance", seconds=5)
    cross("CTH27", 9, "80.00"), cross("SBH27", 2, "9.00"), cross("SBH27", 3, "20.00"), cross("SBH27", 4, "9.00")

    everywhere = served.get("crosses?state=ended&latest=true&limit=2")
    assert [each["cross_id"] for each in everywhere["crosses"]] == ended
    assert (everywhere["pending_count"], everywhere["pending_levels"]) == (4, [])
    own = served.get("crosses?state=pending&symbol=SBH27&limit=1")
    assert ([each["quantity"] for each in own["crosses"]], own["pending_count"]) == ([2], 3)
    assert own["pending_levels"] == [{"price": "20.00", "quantity": 3}, {"price": "9.00", "quantity": 6}]


def test_an_instrument_gives_its_exposure_and_the_strikes_of_its_options(exchange):
    def terms(symbol):
        [found] = exchange.instruments(symbol=symbol)
        return found.least_exposure_seconds, found.most_exposure_seconds, found.strike_step

    assert [terms(each) for each in ("SBH27", "SBH27.C20", "CXH27", "RXH27", "EXH27")] == [
        (5, None, Decimal("0.25")),
        (None, None, None),
        (None, None, None),
        (5, 30, None),
        (1, 121, None),
    ]
    [option] = exchange.instruments(symbol="SBH27.C20")
    exchange.advance((option.last_trading_day - exchange.now.date()).days * 86_400 + 86_400)
    assert (terms("SBH27")[2], terms("SBK27")[2]) == (None, Decimal("0.25"))
