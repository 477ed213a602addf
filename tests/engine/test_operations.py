import pytest

from crossgate_engine.commands import BustTrade, CorrectTrade, ExpireOrder, FillOrder, RestateOrder, SkipIds
from crossgate_engine.events import Execution
from tests.engine.desk import HOURS, Desk, refused


def standing(desk, name):
    report = [event for event in desk.events if isinstance(event, Execution) and event.client_id == name][-1]
    return report.status, report.lots, report.filled_lots, report.leaves_lots, report.notional_ticks


def test_a_halted_market_takes_cancels_only():
    desk = Desk()
    desk.buy("A", 1, "19.00")
    desk.buy("B", 1, "19.00")
    assert desk.set_state("halted") == ["SBH27 halted"]
    assert desk.sell("S", 1, "19.00") == ["S refused MARKET_CLOSED"]
    assert desk.replace("A", "A2", 2, "19.00") == ["A2 refused MARKET_CLOSED"]
    assert desk.rfq(1) == ["refused MARKET_CLOSED"]
    assert desk.cancel("A") == ["Ax cancelled"]
    assert desk.buy("K", 1, "19.00", symbol="SBK27") == ["K new"]
    assert desk.set_state("open") == ["SBH27 open"]
    assert desk.sell("S", 1, "19.00") == ["S new", "B buys 1 at 19.00 from S"]


def test_a_close_cancels_day_orders_and_waiting_stops():
    desk = Desk()
    desk.buy("day", 1, "19.00")
    desk.buy("gtc", 1, "19.00", time_in_force="gtc")
    desk.buy("stop", 1, order_type="stop", stop_price="21.00")
    assert desk.set_state("closed") == ["SBH27 closed", "day cancelled MARKET_CLOSED", "stop cancelled MARKET_CLOSED"]


def test_a_root_halts_the_whole_product_even_markets_not_yet_used():
    desk = Desk()
    desk.buy("B", 1, "19.00")
    assert desk.set_state("halted", "SB") == ["SBH27 halted"]
    assert desk.buy("T", 1, "0", symbol="SBK27.TAS") == ["T refused MARKET_CLOSED"]
    assert desk.set_state("open", "SB") == ["SBH27 open", "SBK27 open", "SBK27.TAS open"]
    assert desk.set_state("open", "nonsense") == ["refused UNKNOWN_SYMBOL"]


def test_a_daily_limit_starts_with_a_previous_settlement():
    desk = Desk("CTH27")
    desk.settle("90.00")
    assert desk.trade(1, "200.00") == ["b buys 1 at 200.00 from s"]
    desk.wait(86_400)
    assert desk.buy("low", 1, "86.00") + desk.sell("high", 1, "94.00") == ["low new", "high new"]
    assert desk.buy("B", 1, "85.99") + desk.sell("S", 1, "94.01") == ["B refused PRICE_LIMIT", "S refused PRICE_LIMIT"]
    assert desk.why == "PRICE_LIMIT: 94.01 is outside today's limits for CTH27, 86.00 to 94.00."
    assert desk.cross(1, "94.01") == refused("PRICE_LIMIT")


@pytest.mark.parametrize(
    ("symbol", "day", "line"), [("CTH27", "02-22", "B new"), ("OJH27", "03-01", "B refused PRICE_LIMIT")]
)
def test_only_cotton_loses_its_limit_in_notice(symbol, day, line):
    desk = Desk(symbol, start=f"2027-{day}T15:00:00Z")
    desk.settle("90.00", day="previous")
    assert desk.buy("B", 1, "200.00") == [line]


def test_nothing_trades_beyond_new_limits():
    desk = Desk("CTH27")
    desk.buy("through", 1, "95.00")
    desk.buy("behind", 1, "80.00")
    desk.cross(1, "96.00")
    assert desk.settle("90.00", day="previous") == [
        "CTH27 settles 2026-12-31 at 90.00",
        "X cancelled",
        *(f"{name} cancelled PRICE_LIMIT" for name in ("XB", "XS", "through")),
    ]
    assert desk.sell("M", 1, order_type="market") == ["M new", "M cancelled UNFILLED"]


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"price": "20.001"}, "OFF_TICK"),
        ({"symbol": "SBH27.TAS"}, "UNSUPPORTED"),
        ({"symbol": "SBH27-SBK27"}, "UNSUPPORTED"),
        ({"symbol": "SBH26"}, "UNKNOWN_SYMBOL"),
        ({"day": "2027-01-05"}, "BAD_DATE"),
        ({"day": "soon"}, "BAD_DATE"),
    ],
)
def test_a_bad_settlement_is_refused(terms, code):
    assert Desk().settle(**{"price": "20.00"} | terms) == [f"refused {code}"]


def test_busted_lots_are_not_offered_again():
    desk = Desk()
    desk.sell("S", 10, "20.00")
    desk.buy("B", 4, "20.00")
    fill = desk.last(Execution)
    assert desk.do(BustTrade(1)) == ["busted: B buys 4 at 20.00 from S"]
    assert (standing(desk, "B"), standing(desk, "S")) == (("cancelled", 4, 0, 0, 0), ("new", 6, 0, 6, 0))
    assert desk.last(Execution).ref_exec_id == fill.exec_id
    assert (desk.book(), desk.market().last_trade) == (([], ["6 at 20.00"]), None)
    assert desk.do(BustTrade(1)) + desk.do(CorrectTrade(1, "20.01")) == ["refused TOO_LATE"] * 2


def test_a_correction_restates_price_and_quantity():
    desk = Desk()
    desk.sell("S", 10, "20.00")
    desk.buy("B", 4, "20.00")
    assert desk.do(CorrectTrade(1, "20.05")) == ["corrected: B buys 4 at 20.05 from S"]
    assert standing(desk, "B") == ("filled", 4, 4, 0, 4 * 2005)
    assert desk.do(CorrectTrade(1, quantity="3")) == ["corrected: B buys 3 at 20.05 from S"]
    assert standing(desk, "S") == ("partially-filled", 9, 3, 6, 3 * 2005)


@pytest.mark.parametrize(
    ("command", "code"),
    [
        (BustTrade(2), "UNKNOWN_TRADE"),
        (CorrectTrade(0, "20.01"), "UNKNOWN_TRADE"),
        (CorrectTrade(1), "BAD_PRICE"),
        (CorrectTrade(1, "20.001"), "OFF_TICK"),
        (CorrectTrade(1, quantity="5"), "BAD_QUANTITY"),
        (CorrectTrade(1, quantity="0"), "BAD_QUANTITY"),
    ],
)
def test_a_bad_bust_or_correction_is_refused(command, code):
    desk = Desk()
    desk.trade(4, "20.00")
    assert desk.do(command) == [f"refused {code}"]


def test_a_spreads_correction_moves_its_back_leg():
    desk = Desk("SBH27-SBK27")
    desk.trade(2, "0.10")
    desk.trade(1, "25.00", "SBH27")
    trade = "b buys 2 at 0.30 from s: buys 2 SBH27 at 20.00, sells 2 SBK27 at 19.70"
    assert desk.do(CorrectTrade(1, "0.30")) == [f"corrected: {trade}"]
    assert desk.do(BustTrade(1)) == [f"busted: {trade}"]
    assert {event.notional_ticks for event in desk.events if isinstance(event, Execution)} == {0}


def test_tas_is_corrected_by_its_offset_and_a_bust_is_never_priced():
    desk = Desk("SBH27.TAS")
    desk.trade(1, "0.01")
    desk.trade(2, "0.01")
    desk.do(BustTrade(1))
    assert desk.do(CorrectTrade(2, "0.02")) == ["corrected: b buys 2 at 0.02 from s"]
    assert desk.settle("20.00", "SBH27")[1:] == ["final-price: b buys 2 at 20.02 from s"]
    assert desk.do(CorrectTrade(2, "-0.03")) == ["corrected: b buys 2 at 19.97 from s"]
    assert desk.settle("21.00", "SBH27")[1:] == ["final-price: b buys 2 at 20.97 from s"]
    desk.wait(32 * 86_400)
    assert desk.do(BustTrade(2)) == ["refused TOO_LATE"]


def test_busts_and_corrections_count_in_the_settlement():
    desk = Desk(config=HOURS, start="2027-01-04T17:53:00Z")
    for price in ("30.00", "20.00", "20.00"):
        desk.trade(1, price)
    desk.do(BustTrade(1))
    desk.do(CorrectTrade(2, "20.10"))
    assert desk.wait(120) == ["SBH27 settles 2027-01-04 at 20.05"]


def test_the_operator_fills_one_order_at_any_price_and_moves_no_market():
    desk = Desk()
    desk.buy("ahead", 5, "20.00")
    desk.buy("B", 5, "20.00")
    desk.sell("stop", 1, order_type="stop", stop_price="19.50")
    assert desk.do(FillOrder(2, "19.00", "2"))[1:] == ["B buys 2 at 19.00 from "]
    assert standing(desk, "B") == ("partially-filled", 5, 2, 3, 3800)
    assert desk.book() == (["8 at 20.00"], [])
    assert desk.do(FillOrder(2, "21.00", "3"))[1:] == ["B buys 3 at 21.00 from "]
    assert desk.book() == (["5 at 20.00"], [])


@pytest.mark.parametrize(
    ("command", "code"),
    [
        (FillOrder(1, "20.00", "6"), "BAD_QUANTITY"),
        (FillOrder(1, "20.00", "0"), "BAD_QUANTITY"),
        (FillOrder(1, "20.001", "1"), "OFF_TICK"),
        (FillOrder(9, "20.00", "1"), "UNKNOWN_ORDER"),
        (ExpireOrder(9), "UNKNOWN_ORDER"),
        (ExpireOrder(2), "UNSUPPORTED"),
        (RestateOrder(9), "UNKNOWN_ORDER"),
        (RestateOrder(2), "CROSS_LOCKED"),
        (RestateOrder(1, quantity="6"), "BAD_QUANTITY"),
        (RestateOrder(1, price="19.001"), "OFF_TICK"),
    ],
)
def test_what_the_operator_cannot_fill_restate_or_expire(command, code):
    desk = Desk()
    desk.buy("B", 5, "19.00")
    desk.cross(5, "20.00")
    assert desk.do(command) == [f"refused {code}"]


def test_a_restated_order_keeps_its_id_and_with_only_fewer_lots_its_place():
    desk = Desk()
    desk.buy("A", 5, "20.00"), desk.buy("B", 5, "20.00"), desk.buy("C", 5, "20.00")
    desk.do(RestateOrder(1, quantity="3")), desk.do(RestateOrder(2, price="19.99")), desk.do(RestateOrder(2, "20.00"))
    assert [each for each in desk.sell("S", 9, "20.00") if " buys " in each] == [
        "A buys 3 at 20.00 from S",
        "C buys 5 at 20.00 from S",
        "B buys 1 at 20.00 from S",
    ]


def test_ids_skip_to_just_short_of_a_new_digit_and_never_past_32_bits():
    desk, firsts = Desk(), []
    for _ in range(10):
        desk.do(SkipIds())
        firsts.append(desk.engine.next_order_id)
        desk.buy(f"B{len(firsts)}", 1, "20.00")
    assert firsts == [*(10**digits - 2 for digits in range(1, 9)), 10**8 - 1, 10**8]


def test_the_operator_expires_an_order():
    desk = Desk()
    desk.buy("B", 5, "20.00", time_in_force="gtc")
    assert desk.do(ExpireOrder(1)) == ["B expired EXPIRED"]
    assert (desk.book(), desk.do(ExpireOrder(1))) == (([], []), ["refused UNKNOWN_ORDER"])


def test_a_side_of_a_cross_that_the_operator_has_filled_leaves_the_other_a_remainder():
    desk = Desk()
    desk.cross(10, "20.00")
    desk.do(FillOrder(1, "20.00", "4"))
    assert desk.wait(5) == ["X activated", "XB buys 6 at 20.00 from XS", "XS cancelled CROSS_REMAINDER"]


def test_busted_lots_that_are_restored_go_to_the_back_of_the_queue():
    desk = Desk(config='rules.busted_lots = "restored"')
    desk.buy("B", 5, "20.00")
    desk.buy("later", 1, "20.00")
    desk.sell("S", 2, "20.00")
    desk.do(BustTrade(1))
    assert (standing(desk, "B"), standing(desk, "S")) == (("new", 5, 0, 5, 0), ("cancelled", 2, 0, 0, 0))
    assert desk.sell("T", 6, "20.00")[1:] == ["later buys 1 at 20.00 from T", "B buys 5 at 20.00 from T"]
