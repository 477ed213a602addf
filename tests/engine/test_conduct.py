import pytest

from crossgate_engine.commands import NewCross
from crossgate_engine.events import Finding
from tests.engine.desk import FLAG, Desk, accepted, edition, refused

NO_CONSENT = 'accounts = [{id = "A2", pre_execution_consent = false}]\n'
IMPROVES = ["violation WINDOW_IMPROVEMENT", "P refused WINDOW_IMPROVEMENT"]
TRADES = ["S new", "B buys 5 at 20.00 from S"]


def in_window(config="", symbol="SBH27", **terms):
    """19.90 bid and 20.10 offered, and BROKER's cross for A1 and A2 is pending."""
    desk = Desk(symbol, config)
    desk.buy("bid", 10, "19.90")
    desk.sell("offer", 10, "20.10")
    desk.cross(100, "20.00", **terms)
    return desk


def pair(desk, seconds, first=None, second=None):
    """OMS declares a pair; what its second order causes."""
    desk.buy("B", 5, "20.00", by="OMS", link_id="L", **first or {})
    desk.wait(seconds)
    return desk.sell("S", 5, "20.00", by="OMS", link_id="L", **second or {})


def judged(code):
    return [f"violation {code}", f"S refused {code}"]


@pytest.mark.parametrize(
    ("config", "symbol"), [("", "SBH27"), (edition(2013), "SBH27"), (edition(2012), "HG27"), ("", "RH27")]
)
def test_a_submitter_has_one_cross_at_a_time(config, symbol):
    desk = in_window(config, symbol)
    assert desk.cross(1, "3", "Y", symbol="HH27") == ["violation CROSS_PENDING", *refused("CROSS_PENDING", "Y")]
    desk.wait(5)
    assert desk.cross(1, "3", "Y", symbol="HH27") == accepted("HH27", 1, "Y")


def test_each_trader_on_a_session_is_a_submitter():
    desk = in_window(trader="ann")
    assert desk.cross(1, "20.00", "Y", trader="bob") == accepted(lots=1, name="Y")


def test_a_finding_says_who_what_when_and_by_which_rule():
    desk = in_window(trader="ann", source=7)
    desk.wait("1.5")
    desk.buy("P", 1, "19.91", by="BROKER", trader="ann", source=9)
    text = (
        "A party's bid at 19.91 would better the best bid of 19.90, with 3.5 s left in the window of cross X in SBH27; "
        "join the best price or wait."
    )
    rule = "IFUS 2018, Rule 4.02(k)(2)(C) and FAQ question 12"
    who = {"firm": "BROKER", "owner": "BROKER", "trader": "ann"}
    evidence = {"symbol": "SBH27", "client_ids": ("XB", "P"), "sources": (7, 9)}
    says = (
        "Until a cross activates, its parties may not better the best bid or offer in that instrument. "
        "They may join the best price, or trade with orders that rest."
    )
    links = {"order_ids": (3, 4), "cross_ids": (3,), "rule_text": says}
    assert desk.last(Finding) == Finding(
        desk.now_ns, 1, "WINDOW_IMPROVEMENT", "violation", True, text, rule, False, **who, **evidence, **links
    )
    assert desk.why == f"WINDOW_IMPROVEMENT: {text} The real exchange may accept this and discipline the firm. ({rule})"


@pytest.mark.parametrize(
    ("config", "symbol"), [("", "SBH27"), (edition(2013), "SBH27"), (edition(2012), "HG27"), ("", "RH27")]
)
def test_a_party_may_join_the_best_price_but_not_improve_it(config, symbol):
    desk = in_window(config, symbol)
    assert desk.buy("P", 1, "19.91", by="BROKER") == IMPROVES
    assert desk.sell("P", 1, "20.09", by="BROKER") == IMPROVES
    assert desk.buy("J", 1, "19.90", by="BROKER") == ["J new"]
    assert desk.replace("J", "P", 1, "19.91") == IMPROVES
    assert desk.buy("elsewhere", 1, "19.91", by="BROKER", symbol="SBK27") == ["elsewhere new"]
    desk.wait(5)
    assert desk.buy("P", 1, "19.91", by="BROKER") == ["P new"]


def test_a_party_may_not_open_an_empty_side():
    desk = Desk()
    desk.cross(100, "20.00")
    assert desk.buy("P", 1, "10.00", by="BROKER") == IMPROVES


def test_a_party_may_trade_against_the_book_but_not_rest_the_remainder():
    desk = in_window()
    assert desk.buy("A", 4, "20.10", by="BROKER") == ["A new", "A buys 4 at 20.10 from offer"]
    assert desk.buy("I", 4, "20.00", by="BROKER", time_in_force="ioc") == ["I new", "I cancelled UNFILLED"]
    assert desk.buy("P", 9, "20.10", by="BROKER") == [
        "P new",
        "P buys 6 at 20.10 from offer",
        "violation WINDOW_IMPROVEMENT",
        "P cancelled WINDOW_IMPROVEMENT",
    ]


def test_an_elected_stop_is_judged_like_any_resting_order():
    desk, stop = Desk(), {"order_type": "stop-limit", "stop_price": "19.00"}
    desk.buy("T", 1, "19.00", by="BROKER", **stop)
    desk.trade(1, "19.50")
    desk.cross(100, "20.00")
    assert desk.replace("T", "P", 1, "19.01", **stop) == IMPROVES
    assert desk.buy("waits", 1, "19.01", by="BROKER", **stop) == ["waits new"]


@pytest.mark.parametrize(
    ("submitter", "order", "is_party"),
    [
        ("", {"by": "BROKER"}, True),
        ("", {"by": "BROKER", "account": "A2"}, True),
        ("", {"by": "BROKER", "account": "A9"}, False),
        ("", {"by": "DESK2", "firm": "BROKER", "account": "A1"}, True),
        ("", {"by": "DESK2", "firm": "BROKER"}, False),
        ("", {"by": "RIVAL", "account": "A1"}, False),
        ("ann", {"by": "BROKER", "trader": "ann", "account": "A9"}, True),
        ("ann", {"by": "BROKER", "trader": "bob", "account": "A9"}, False),
        ("ann", {"by": "BROKER", "trader": "bob", "account": "A1"}, True),
    ],
)
def test_who_is_a_party(submitter, order, is_party):
    assert in_window(trader=submitter).buy("P", 1, "19.95", **order) == (IMPROVES if is_party else ["P new"])


def test_in_2018_a_partys_rfq_is_only_reviewed():
    assert in_window().rfq(5, symbol="CCH27") == ["review WINDOW_RFQ", "rfq accepted", "rfq CCH27 5"]


@pytest.mark.parametrize(("config", "symbol"), [(edition(2013), "SBH27"), (edition(2012), "HG27"), ("", "RH27")])
def test_elsewhere_a_partys_rfq_is_a_violation(config, symbol):
    desk = in_window(config, symbol)
    assert desk.rfq(5, symbol="CCH27") == ["violation WINDOW_RFQ", "refused WINDOW_RFQ"]
    assert desk.rfq(5, by="MAKER") == ["rfq accepted", f"rfq {symbol} 5"]
    desk.wait(5)
    assert desk.rfq(5) == ["rfq accepted", f"rfq {symbol} 5"]


@pytest.mark.parametrize(
    ("config", "symbol"), [("", "SBH27"), (edition(2013), "SBH27"), (edition(2012), "HG27"), ("", "RH27")]
)
def test_a_cross_needs_the_customers_consent(config, symbol):
    desk = Desk(symbol, config + NO_CONSENT)
    assert desk.cross(100, "20.00") == ["violation NO_CONSENT", *refused("NO_CONSENT")]
    assert desk.buy("alone", 1, "19.00", account="A2") == ["alone new"]


@pytest.mark.parametrize("side", ["first", "second"])
def test_a_pair_needs_the_customers_consent(side):
    assert pair(Desk(config=NO_CONSENT), 5, **{side: {"account": "A2"}}) == judged("NO_CONSENT")


def test_one_account_on_both_sides_is_reviewed():
    assert Desk().cross(100, "20.00", accounts=("A1", "A1")) == ["review SAME_OWNER", *accepted()]
    assert Desk().cross(100, "20.00", accounts=("", "")) == accepted()


@pytest.mark.parametrize("year", [2012, 2018])
def test_the_first_order_is_exposed_for_five_seconds(year):
    desk = Desk(config=edition(year))
    assert pair(desk, "4.999999999") == judged("EXPOSURE_TOO_SHORT")
    desk.wait("0.000000001")
    assert desk.sell("S", 5, "20.00", by="OMS", link_id="L") == TRADES
    assert pair(Desk(config=edition(year)), 3600) == TRADES


def test_a_replace_that_loses_priority_restarts_the_exposure():
    desk = Desk()
    desk.buy("A", 5, "19.00", by="OMS", link_id="L")
    desk.wait(5)
    desk.replace("A", "B", 5, "20.00")
    assert desk.sell("S", 5, "20.00", by="OMS", link_id="L") == judged("EXPOSURE_TOO_SHORT")


def test_a_new_day_frees_the_link_id_of_a_pair_that_was_given_up():
    desk = Desk("BH27")
    desk.sell("old", 5, "20.00", by="OMS", link_id="L")
    desk.cancel("old")
    desk.wait(86_400)
    assert pair(desk, 5) == TRADES


def test_others_may_take_the_exposed_order():
    desk = Desk("BH27")
    assert desk.buy("B", 5, "20.00", by="OMS", link_id="L") == ["B new"]
    assert desk.sell("rival", 5, "20.00") == ["rival new", "B buys 5 at 20.00 from rival"]
    desk.wait(5)
    assert desk.sell("S", 5, "20.00", by="OMS", link_id="L") == ["S new"]


def test_a_pair_is_one_firms_buy_and_sell_in_one_instrument():
    desk = Desk()
    desk.buy("B", 5, "19.00", by="OMS", link_id="L")
    assert desk.buy("B2", 5, "19.00", by="OMS", link_id="L") == ["B2 new"]
    assert desk.sell("K", 5, "20.00", by="OMS", link_id="L", symbol="SBK27") == ["K new"]
    assert desk.sell("R", 5, "20.00", by="RIVAL", link_id="L") == ["R new"]
    assert desk.sell("S", 5, "20.00", by="DESK2", firm="OMS", link_id="L") == judged("EXPOSURE_TOO_SHORT")


@pytest.mark.parametrize(("bid", "offer"), [(True, True), (True, False), (False, True), (False, False)])
def test_ifeu_asks_for_exposure_only_without_a_bid_or_an_offer(bid, offer):
    desk = Desk("BH27")
    if bid:
        desk.buy("bid", 1, "19.00")
    if offer:
        desk.sell("offer", 1, "21.00")
    assert pair(desk, 0) == (TRADES if bid and offer else judged("EXPOSURE_TOO_SHORT"))


@pytest.mark.parametrize(
    ("seconds", "lines"), [(5, TRADES), (30, TRADES), ("30.000000001", judged("EXPOSURE_TOO_LONG"))]
)
def test_ifeu_allows_thirty_seconds_at_most(seconds, lines):
    assert pair(Desk("BH27"), seconds) == lines


@pytest.mark.parametrize(("config", "symbol"), [(edition(2012), "SBH27"), ("", "BH27")])
def test_the_customers_order_goes_first(config, symbol):
    customer, own = {"capacity": "customer"}, {"capacity": "proprietary"}
    assert pair(Desk(symbol, config), 5, own, customer) == judged("CUSTOMER_NOT_FIRST")
    assert pair(Desk(symbol, config), 5, customer, own) == TRADES
    assert pair(Desk(symbol, config), 5, customer, customer) == TRADES


def test_in_2018_either_order_may_go_first():
    lines = pair(Desk(), 5, {"capacity": "proprietary"}, {"capacity": "customer"})
    assert lines == [*TRADES, "review CUSTOMER_CROSS"]


@pytest.mark.parametrize(
    ("config", "symbol", "reviewed"),
    [("", "SBH27", True), (edition(2013), "SBH27", True), (edition(2012), "SBH27", False), ("", "BH27", False)],
)
def test_a_firm_trading_with_its_own_customer(config, symbol, reviewed):
    desk = Desk(symbol, config)
    desk.buy("B", 5, "20.00", by="OMS", capacity="customer")
    desk.wait(60)
    assert desk.sell("S", 5, "20.00", by="OMS", capacity="proprietary") == TRADES + ["review CUSTOMER_CROSS"] * reviewed


def test_a_firm_may_face_its_customer_in_a_cross():
    desk = Desk()
    sides = [("buy", "customer"), ("sell", "proprietary")]
    desk.do(NewCross("X", [desk.entry(side, side, 5, "20.00", "OMS", capacity=capacity) for side, capacity in sides]))
    assert desk.wait(5) == ["X activated", "buy buys 5 at 20.00 from sell"]


@pytest.mark.parametrize(
    ("config", "symbol", "seconds", "account", "reviewed"),
    [
        ("", "SBH27", "4.999", "A2", True),
        ("", "SBH27", 5, "A2", False),
        ("", "SBH27", 0, "A1", False),
        ("", "SBH27", 0, "", False),
        ("", "SBH27.C20.00", 60, "A2", True),
        (edition(2013), "SBH27", 60, "A2", True),
        (edition(2012), "SBH27", 0, "A2", True),
        (edition(2012), "HG27", 60, "A2", True),
        ("", "BH27", 0, "A2", True),
    ],
)
def test_undeclared_orders_trade_at_once_and_may_be_reviewed(config, symbol, seconds, account, reviewed):
    desk = Desk(symbol, config)
    desk.buy("B", 5, "20.00", by="OMS", account="A1")
    desk.wait(seconds)
    lines = desk.sell("S", 5, "20.00", by="OMS", account=account)
    price = desk.market().tick.format(desk.market().last_trade.price_ticks)
    assert lines == ["S new", f"B buys 5 at {price} from S", *["review POSSIBLE_CROSS"] * reviewed]


def test_flag_mode_lets_the_windows_violations_through():
    desk = in_window(FLAG + edition(2013) + NO_CONSENT)
    assert desk.cross(1, "20.00", "Y") == [
        "violation CROSS_PENDING",
        "violation NO_CONSENT",
        *accepted(lots=1, name="Y"),
    ]
    assert not desk.last(Finding).refused
    assert desk.rfq(5) == ["violation WINDOW_RFQ", "rfq accepted", "rfq SBH27 5"]
    assert desk.buy("P", 1, "19.95", by="BROKER") == ["violation WINDOW_IMPROVEMENT", "P new"]
    assert desk.replace("P", "Q", 11, "20.10") == [
        "Q replaced",
        "Q buys 10 at 20.10 from offer",
        "violation WINDOW_IMPROVEMENT",
    ]
    assert desk.book() == (["1 at 20.10", "10 at 19.90"], [])


@pytest.mark.parametrize(
    ("symbol", "seconds", "codes"),
    [
        ("RH27", 5, ["CROSSING_ORDER_REQUIRED"]),
        ("BH27", 1, ["EXPOSURE_TOO_SHORT", "CUSTOMER_NOT_FIRST"]),
        ("BH27", 31, ["EXPOSURE_TOO_LONG", "CUSTOMER_NOT_FIRST"]),
    ],
)
def test_flag_mode_lets_a_pairs_violations_through(symbol, seconds, codes):
    desk = Desk(symbol, FLAG + NO_CONSENT)
    lines = pair(desk, seconds, {"capacity": "proprietary"}, {"capacity": "customer", "account": "A2"})
    assert lines == [*(f"violation {code}" for code in ("NO_CONSENT", *codes)), *TRADES]


@pytest.mark.parametrize(("year", "fined"), [(2018, True), (2012, False)])
def test_summary_fines_are_for_three_violations_in_2018(year, fined):
    desk = in_window(FLAG + edition(year) + NO_CONSENT, "HG27")
    desk.cross(1, "20.00", "Y")
    desk.buy("P", 1, "19.95", by="BROKER")
    for symbol in ("SBH27", "SBH27.C20.00"):
        desk.buy(f"B{symbol}", 1, "1.00", by="OMS", link_id="L", symbol=symbol)
        desk.sell(f"S{symbol}", 1, "1.00", by="OMS", link_id="L", symbol=symbol)
    assert {finding.code: finding.summary_fine for finding in desk.engine.findings} == {
        "NO_CONSENT": fined,
        "CROSS_PENDING": False,
        "WINDOW_IMPROVEMENT": False,
        "EXPOSURE_TOO_SHORT": fined,
        "CROSSING_ORDER_REQUIRED": fined,
    }


def test_the_operators_own_firm_raises_no_findings():
    desk = in_window(by="")
    assert desk.cross(1, "20.00", "Y", accounts=("A1", "A1"), by="") == accepted(lots=1, name="Y")
    assert desk.buy("P", 1, "19.95", by="") == ["P new"]


@pytest.mark.parametrize(
    ("terms", "told"),
    [
        ({"by": "BROKER"}, IMPROVES),
        ({"by": "BROKER", "trader": "other"}, ["review WINDOW_IMPROVEMENT", "P new"]),
        ({"by": "DESK", "firm": "BROKER"}, ["review WINDOW_IMPROVEMENT", "P new"]),
        ({"by": "STRANGER"}, ["P new"]),
    ],
)
def test_the_firms_own_bid_in_its_customers_window(terms, told):
    assert in_window().buy("P", 5, "20.05", account="OWN", capacity="proprietary", **terms) == told


def test_the_firms_own_order_that_only_joins_is_reviewed_if_it_takes_lots():
    desk = in_window()
    desk.buy("better", 5, "20.05")
    assert desk.buy("P", 5, "20.05", by="BROKER", account="OWN", capacity="proprietary") == ["P new"]
    assert "review CUSTOMER_CROSS" in desk.wait(5)


def apart(symbol="SBH27"):
    """A declared pair that has yet to meet."""
    desk = Desk(symbol)
    desk.buy("B", 5, "19.00", by="OMS", link_id="L")
    desk.wait(5)
    desk.sell("S0", 5, "21.00", by="OMS", link_id="L")
    return desk


@pytest.mark.parametrize(
    ("seconds", "told"), [(4, judged("EXPOSURE_TOO_SHORT")), (5, ["S replaced", "B1 buys 5 at 20.00 from S"])]
)
def test_a_pair_that_meets_by_replaces_needs_exposure_at_that_price(seconds, told):
    desk = apart()
    desk.replace("B", "B1", 5, "20.00")
    desk.wait(seconds)
    assert desk.replace("S0", "S", 5, "20.00") == told


def test_a_third_order_with_the_link_id_is_judged_against_the_one_that_it_meets():
    assert apart().buy("S", 5, "21.00", by="OMS", link_id="L") == judged("EXPOSURE_TOO_SHORT")


def test_a_stop_has_no_exposure_until_it_is_elected():
    assert pair(Desk(), 9, {"order_type": "stop-limit", "stop_price": "21"}) == judged("EXPOSURE_TOO_SHORT")


def test_a_reserve_that_the_second_order_would_take_is_reviewed():
    assert pair(Desk(), 5, {"shown_quantity": "1"})[:2] == ["review EXPOSURE_TOO_SHORT", "S new"]


def test_the_most_exposure_runs_from_submission():
    desk = Desk("BM27")
    desk.buy("B", 5, "70.00", by="OMS", link_id="L")
    desk.wait(25)
    desk.replace("B", "B1", 5, "70.01")
    desk.wait(6)
    assert desk.sell("S", 5, "70.01", by="OMS", link_id="L") == judged("EXPOSURE_TOO_LONG")


@pytest.mark.parametrize(("is_in_window", "found"), [(False, []), (True, ["review CUSTOMER_CROSS"] * 2)])
def test_a_reserve_order_from_before_a_cross_did_not_come_in_its_window(is_in_window, found):
    desk = Desk(config=FLAG)
    steps = [
        lambda: desk.sell("own", 4, "20.00", firm="BROKER", capacity="proprietary", shown_quantity="2"),
        lambda: desk.cross(10, "20.01"),
    ]
    for step in reversed(steps) if is_in_window else steps:
        step()
        desk.wait(1)
    assert [line for line in desk.wait(5) if "CUSTOMER_CROSS" in line] == found
