"""Stories and previews, through the control API of a running exchange."""

import pytest

from tests.wire import timestamp


def enter(served, side, quantity, price, symbol="SBH27", firm="MM"):
    return served.post("orders", symbol=symbol, side=side, quantity=quantity, price=price, firm=firm)["order_id"]


def story(served, order_id, kind="orders"):
    return served.get(f"{kind}/{order_id}/story")


def kinds(told):
    return [step["kind"] for step in told["steps"]]


def test_why_a_cross_filled_only_70(served):
    cross_id = served.client().cross("X1", 100, "20.00")[0][37]
    offer = enter(served, "sell", 30, "19.98")
    assert served.get(f"crosses/{cross_id}/preview") == {
        "summary": "Only 70 of 100 lots would cross at 20.00, because the buy side would first buy 30 from better "
        "offers at 19.98; the 30 lots left on the sell side would be cancelled.",
        "crossed_quantity": 70,
        "guaranteed_quantity": 0,
        "book_fills": [{"side": "buy", "price": "19.98", "quantity": 30, "basis": "cross-better", "implied_by": []}],
        "cancels": [{"side": "sell", "quantity": 30, "code": "CROSS_REMAINDER"}],
        "rests": [],
        "crosses_ahead": 0,
    }
    assert story(served, cross_id, "crosses")["summary"].startswith("If its window ended now, only 70 of 100 lots")
    served.post("clock/advance", seconds=5)

    told = story(served, cross_id, "crosses")
    assert told["summary"] == (
        "Only 70 of 100 lots crossed at 20.00, because the buy side first bought 30 from better offers at 19.98; "
        "the 30 lots left on the sell side were cancelled."
    )
    assert [(step["kind"], step["rule"].partition("FAQ ")[2]) for step in told["steps"]] == [
        ("accepted", "question 4"),
        ("rfq", "questions 6 and 7"),
        ("window", "question 8"),
        ("response", "question 9"),
        ("activated", "question 8"),
        ("fill", "question 9"),
        ("fill", "question 9"),
        ("cancelled", "question 11"),
    ]
    assert told["steps"][5]["other_order_id"] == offer
    assert [(side["filled_quantity"], side["average_price"]) for side in told["orders"]] == [
        (100, "19.994"),
        (70, "20.00"),
    ]
    assert (told["complete"], told["live"], told["session"]) == (True, False, "OMS")
    assert story(served, told["orders"][1]["order_id"]) == told
    assert story(served, offer)["steps"][-1]["text"] == "It sold 30 lots at 19.98 to cross X1 of OMS."


@pytest.mark.parametrize(
    ("before", "during", "summary"),
    [
        ([], [("buy", 40, "20.00")], "All 100 lots crossed at 20.00, because no order in the book came first."),
        (
            [("sell", 30, "19.98")],
            [("sell", 20, "19.99")],
            "Only 50 of 100 lots crossed at 20.00, because the buy side first bought 50 from better offers at 19.98 "
            "to 19.99; the 50 lots left on the sell side were cancelled.",
        ),
        (
            [],
            [("buy", 150, "20.02")],
            "Nothing crossed at 20.00, because the sell side first sold 100 to better bids at 20.02; the 100 lots "
            "left on the buy side were cancelled.",
        ),
        (
            [("buy", 40, "20.00")],
            [("buy", 1, "20.01")],
            "Only 59 of 100 lots crossed at 20.00, because the sell side first sold 1 to better bids at 20.01 and 40 "
            "to earlier bids at 20.00; the 41 lots left on the buy side were cancelled.",
        ),
    ],
)
def test_each_outcome_has_its_sentence(served, before, during, summary):
    for order in before:
        enter(served, *order)
    cross_id = served.client().cross("X1", 100, "20.00")[0][37]
    for order in during:
        enter(served, *order)
    served.post("clock/advance", seconds=5)
    assert story(served, cross_id)["summary"] == summary


def test_a_response_learns_why_it_got_nothing(served):
    served.client().cross("X1", 10, "20.00")
    _, behind, level, worse = (enter(served, "buy", 10, price) for price in ("20.02", "20.01", "20.00", "19.99"))
    served.post("clock/advance", seconds=5)
    for order_id, cause in ((behind, "nothing left"), (level, "has priority"), (worse, "was worse")):
        told = story(served, order_id)
        assert kinds(told) == ["accepted", "passed-over"]
        assert cause in told["steps"][1]["why"]
    assert told["summary"] == "Nothing is filled; the order rests at 19.99, because there is no offer."


def test_a_halted_cross_with_a_refused_cancel_and_a_finding(served):
    oms = served.client()
    cross_id = oms.cross("X1", 100, "20.00")[0][37]
    oms.ask("F", f"41=X1.B|11=K|55=SBH27|54=1|60={timestamp()}|38=100")
    oms.order("SNEAK", 1, 5, "19.99")
    served.post("market-state", symbol="SBH27", state="halted")
    told = story(served, cross_id)
    assert told["summary"].startswith("Nothing crossed at 20.00, because it was cancelled (MARKET_CLOSED: ")
    codes = [step["code"] for step in told["steps"] if step["code"]]
    assert codes == ["CROSS_LOCKED", "WINDOW_IMPROVEMENT", "MARKET_CLOSED", "MARKET_CLOSED"]
    assert served.request("GET", f"/v1/crosses/{cross_id}/preview")[0] == 409


def test_an_order_from_entry_to_cancel(served):
    oms, terms = served.client(), f"55=SBH27|54=1|60={timestamp()}"
    order_id = oms.order("Zo\xc3\xab", 1, 10, "20.00")[0][37]
    assert story(served, order_id)["title"] == "Order Zoë"
    enter(served, "sell", 4, "19.00")
    oms.ask("G", f"41=Zo\xc3\xab|11=B|21=1|{terms}|38=8|40=2|44=20.00")
    oms.ask("F", f"41=B|11=C|{terms}|38=8")
    told = story(served, order_id)
    assert kinds(told) == ["accepted", "fill", "replaced", "cancelled"]
    assert "this order was resting" in told["steps"][1]["why"]
    assert told["summary"] == (
        "It bought 4 of 8 lots at an average of 20.00; the rest was cancelled at its owner's request."
    )


def test_a_stop_waits_is_elected_and_finds_no_offer(served):
    order_id = served.client().ask("D", f"11=S|21=1|55=SBH27|54=1|60={timestamp()}|38=5|40=3|99=20.00")[0][37]
    assert story(served, order_id)["summary"] == "Nothing is filled; the order waits for a trade at or above 20.00."
    enter(served, "buy", 1, "20.00")
    enter(served, "sell", 1, "20.00")
    told = story(served, order_id)
    assert kinds(told) == ["accepted", "elected", "cancelled"]
    assert "(UNFILLED: " in told["summary"]


def test_a_tas_fill_gets_its_final_price(served):
    order_id = enter(served, "buy", 2, "0.02", "SBH27.TAS")
    enter(served, "sell", 2, "0.02", "SBH27.TAS")
    served.post("settlements", symbol="SBH27", price="20.00")
    assert story(served, order_id)["steps"][-1]["text"] == "Trade 1 got its final price, 20.02."


def test_a_crowded_window_is_cut_short_and_says_so(served):
    oms, maker = served.client(), served.client("MM")
    cross_id = oms.cross("X1", 500, "20.00")[0][37]
    for number in range(130):
        maker.send("D", f"11={number}|21=1|55=SBH27|54=2|60={timestamp()}|38=1|40=2|44=19.99")
    maker.sync()
    served.post("clock/advance", seconds=5)
    told = story(served, cross_id)
    assert told["summary"].startswith("Only 370 of 500 lots crossed")
    assert [step["text"] for step in told["steps"] if step["kind"] == "omitted"] == [
        "30 more 'response' steps are not listed.",
        "31 more 'fill' steps are not listed.",
    ]
    assert kinds(told)[-1] == "cancelled"


def test_a_story_outlasts_its_events_and_says_so(configured):
    served = configured("[server]\nhistory = 100")
    oms = served.client()
    cross_id = oms.cross("X1", 100, "20.00")[0][37]
    enter(served, "sell", 30, "19.98")
    served.post("clock/advance", seconds=5)
    for number in range(100):
        oms.send("D", f"11={number}|21=1|55=SBK27|54=2|60={timestamp()}|38=1|40=2|44=19.99")
    oms.sync()
    told = story(served, cross_id)
    assert (told["complete"], told["gap"]["causes"]) == (False, ["history"])
    assert "last 100 events" in told["gap"]["text"] and "restart" not in told["gap"]["text"]
    assert kinds(told) == ["accepted", "rfq", "window", "activated", "fill", "fill", "cancelled"]
    assert told["summary"].startswith("Only 70 of 100 lots crossed at 20.00, because the buy side first bought 30")


@pytest.mark.parametrize("path", ["orders/9/story", "orders/X1/story", "crosses/1/story", "crosses/1/preview"])
def test_an_unknown_id_is_named(served, path):
    enter(served, "buy", 1, "20.00")
    status, answer = served.request("GET", f"/v1/{path}")
    assert (status, answer["code"]) == (404, "UNKNOWN_ORDER")
    assert path.split("/")[1] in answer["message"]
