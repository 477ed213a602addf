import pytest

from tests.engine.desk import Desk

STRADDLE = "B1:SBH27.C20.00/B1:SBH27.P20.00"


def test_a_front_leg_is_at_its_last_trade_else_its_settlement_else_the_reference_price():
    desk, line = Desk("SBH27-SBK27"), "b buys 2 at 0.10 from s: buys 2 SBH27 at {}, sells 2 SBK27 at {}"
    assert desk.trade(2, "0.10") == [line.format("20.00", "19.90")]
    desk.settle("21.00", "SBH27", "previous")
    assert desk.trade(2, "0.10") == [line.format("21.00", "20.90")]
    desk.trade(1, "22.00", "SBH27")
    assert desk.trade(2, "0.10") == [line.format("22.00", "21.90")]


@pytest.mark.parametrize(
    ("symbol", "price", "legs"),
    [
        ("HG27-HH27", "-0.010", "buys 1 HG27 at 3.000, sells 1 HH27 at 3.010"),
        ("ZGG27-ZGJ27", "1.00", "buys 1 ZGG27 at 2500.00, sells 1 ZGJ27 at 2499.00"),
        ("DXH27-DXM27", "0.100", "sells 1 DXH27 at 100.000, buys 1 DXM27 at 100.100"),
        ("MMEH27-MMEM27", "-1.00", "sells 1 MMEH27 at 1100.00, buys 1 MMEM27 at 1099.00"),
    ],
)
def test_a_spreads_price_is_the_bought_leg_less_the_sold(symbol, price, legs):
    assert Desk(symbol).trade(1, price) == [f"b buys 1 at {price} from s: {legs}"]


def test_spreads_and_outrights_have_separate_books():
    desk = Desk()
    desk.sell("H", 1, "20.00")
    desk.buy("K", 1, "20.00", symbol="SBK27")
    assert desk.buy("B", 1, "1.00", symbol="SBH27-SBK27") == ["B new"]


def test_a_combinations_legs_add_up_to_its_price():
    desk = Desk("B1:SBH27.C20.00/S2:SBH27.C21.00")
    desk.trade(1, "0.30", "SBH27.C21.00")
    assert desk.trade(3, "0.10") == [
        "b buys 3 at 0.10 from s: buys 3 SBH27.C20.00 at 0.70, sells 6 SBH27.C21.00 at 0.30"
    ]


def test_a_combination_is_crossed_like_an_option():
    desk = Desk(STRADDLE)
    desk.cross(5, "1.00")
    assert desk.wait(5) == [
        "X activated",
        "XB buys 5 at 1.00 from XS: buys 5 SBH27.C20.00 at 0.99, buys 5 SBH27.P20.00 at 0.01",
    ]
    desk.buy("A", 1, "1.00", by="OMS", link_id="L")
    lines = desk.sell("B", 1, "1.00", by="OMS", link_id="L")
    assert lines == ["violation CROSSING_ORDER_REQUIRED", "B refused CROSSING_ORDER_REQUIRED"]
