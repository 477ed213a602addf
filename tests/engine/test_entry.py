import pytest

from crossgate_engine.commands import CancelOrder, MassCancel
from crossgate_engine.day import schedule
from crossgate_engine.events import ChangeRefused, Execution
from crossgate_engine.refusals import Refusal
from tests.engine.desk import Desk, ns


@pytest.mark.parametrize(
    ("lots", "price", "code"),
    [
        *((lots, "20.00", "BAD_QUANTITY") for lots in ("", "0", "-1", "1.5", "1e3", "ten", "1000000000", "9" * 6000)),
        *((1, price, "BAD_PRICE") for price in ("", "0", "-0.01", "NaN", "2e1", "9" * 30, "9" * 6000)),
        (1, "20.005", "OFF_TICK"),
        (1, "20.0000000000000000001", "OFF_TICK"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_bad_terms_are_refused(lots, price, code):
    assert Desk().buy("B", lots, price) == [f"B refused {code}"]


def test_an_off_tick_price_is_told_its_neighbours():
    desk = Desk("KCH27")
    desk.buy("B", 1, "150.02")
    assert desk.why == "OFF_TICK: The price 150.02 is not a multiple of the tick 0.05; try 150.00 or 150.05."


def test_numbers_may_have_spare_zeros():
    desk = Desk()
    desk.buy("B", "10.0", "020.1000")
    assert desk.book() == (["10 at 20.10"], [])


@pytest.mark.parametrize("symbol", ["SBH27-SBK27", "SBH27.TAS", "SBH27-SBK27.TAS", "TH27"])
@pytest.mark.parametrize("price", ["0", "-0.05"])
def test_zero_and_negative_prices_are_good_for_spreads_tas_and_wti(symbol, price):
    assert Desk(symbol).buy("B", 1, price) == ["B new"]


def test_an_option_has_a_price_above_zero():
    assert Desk("SBH27.C20.00").buy("B", 1, "0") == ["B refused BAD_PRICE"]


def test_the_gateways_objection_is_the_refusal():
    assert Desk().buy("B", 1, "20.00", objection=Refusal("UNSUPPORTED", "No.")) == ["B refused UNSUPPORTED"]


def test_a_duplicate_id_trades_nothing():
    desk = Desk()
    desk.sell("A", 1, "20.00", by="OMS")
    assert desk.buy("A", 1, "20.00", by="OMS") == ["A refused DUPLICATE_ID"]
    assert desk.buy("A", 1, "20.00", by="OTHER") == ["A new", "A buys 1 at 20.00 from A"]


def test_a_refused_orders_id_may_be_used_again():
    desk = Desk()
    desk.buy("B", 0, "20.00")
    assert desk.buy("B", 1, "20.00") == ["B new"]


def test_midnight_frees_finished_ids_but_not_live_ones():
    desk = Desk()
    desk.buy("live", 1, "19.00", by="OMS")
    desk.buy("done", 1, "19.00", by="OMS")
    desk.cancel("done")
    desk.until("2027-01-05T04:59:59Z")
    assert desk.buy("done", 1, "19.00", by="OMS") == ["done refused DUPLICATE_ID"]
    assert desk.wait(1) == []
    assert desk.buy("done", 1, "19.00", by="OMS") == ["done new"]
    assert desk.buy("live", 1, "19.00", by="OMS") == ["live refused DUPLICATE_ID"]


def test_an_id_stays_taken_after_its_order_has_left_the_history():
    desk = Desk(config="server.history = 100")
    for number in range(102):
        desk.buy(f"B{number}", 1, "20.00", by="OMS", time_in_force="ioc")
    assert len(desk.engine.orders) == 100
    assert desk.buy("B0", 1, "20.00", by="OMS") == ["B0 refused DUPLICATE_ID"]
    assert desk.cancel("B0") == ["B0x refused TOO_LATE"]


def test_a_possible_resend_is_ignored_only_if_it_was_answered():
    desk = Desk()
    assert desk.buy("B", 1, "20.00", possible_resend=True) == ["B new"]
    assert desk.buy("B", 1, "20.00", possible_resend=True) == ["B ignored"]
    desk.buy("bad", 0, "20.00")
    assert desk.buy("bad", 0, "20.00", possible_resend=True) == ["bad ignored"]


def test_a_cancel_takes_the_order_out():
    desk = Desk()
    desk.buy("B", 5, "20.00")
    assert desk.cancel("B") == ["Bx cancelled"]
    assert desk.last(Execution).original_id == "B"
    assert desk.book() == ([], [])
    assert desk.cancel("B", "again") == ["again refused TOO_LATE"]
    assert desk.last(ChangeRefused).status == "cancelled"


@pytest.mark.parametrize(
    ("cancel", "code"),
    [
        (CancelOrder("B", "C", "other"), "UNKNOWN_ORDER"),
        (CancelOrder("stranger", "C", "B"), "UNKNOWN_ORDER"),
        (CancelOrder("stranger", "C", order_id="1"), "UNKNOWN_ORDER"),
        (CancelOrder("B", "C", "B", side="sell"), "UNKNOWN_ORDER"),
        (CancelOrder("B", "C", "B", symbol="SBK27"), "UNKNOWN_ORDER"),
        (CancelOrder("B", "B", "B"), "DUPLICATE_ID"),
    ],
)
def test_a_cancel_must_name_its_own_order(cancel, code):
    desk = Desk()
    desk.buy("B", 5, "20.00")
    assert desk.do(cancel) == [f"{cancel.client_id} refused {code}"]
    assert desk.book() == (["5 at 20.00"], [])


def test_a_cancel_may_use_the_exchanges_id_and_another_name_for_the_instrument():
    desk = Desk()
    desk.buy("B", 5, "20.00")
    assert desk.do(CancelOrder("B", "C", order_id="1", symbol="SB  FMH0027!")) == ["C cancelled"]


def test_the_operator_may_cancel_any_order():
    desk = Desk()
    desk.buy("B", 5, "20.00")
    assert desk.do(CancelOrder("", order_id="1")) == ["B cancelled OPERATOR"]


@pytest.mark.parametrize(("lots", "first"), [(4, "A2"), (5, "A2"), (6, "B")])
def test_only_a_higher_quantity_loses_priority(lots, first):
    desk = Desk()
    desk.buy("A", 5, "20.00")
    desk.buy("B", 5, "20.00")
    assert desk.replace("A", "A2", lots, "20.00") == ["A2 replaced"]
    assert desk.sell("S", 1, "20.00") == ["S new", f"{first} buys 1 at 20.00 from S"]


def test_a_new_price_loses_priority_and_may_trade():
    desk = Desk()
    desk.buy("A", 5, "19.99")
    desk.buy("B", 1, "20.00")
    desk.replace("A", "A2", 5, "20.00")
    desk.sell("S", 2, "20.01")
    assert desk.replace("S", "S2", 2, "20.00") == [
        "S2 replaced",
        "B buys 1 at 20.00 from S2",
        "A2 buys 1 at 20.00 from S2",
    ]


def test_a_replace_gives_the_new_total():
    desk = Desk()
    desk.buy("B", 10, "20.00")
    desk.sell("S", 4, "20.00")
    assert desk.replace("B", "B2", 4, "20.00") == ["B2 refused BAD_QUANTITY"]
    assert desk.replace("B", "B2", 5, "20.00") == ["B2 replaced"]
    report = desk.last(Execution)
    assert (report.lots, report.filled_lots, report.leaves_lots, report.status) == (5, 4, 1, "partially-filled")
    assert desk.book() == (["1 at 20.00"], [])


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"price": "20.001"}, "OFF_TICK"),
        ({"order_type": "market"}, "UNSUPPORTED"),
        ({"price": "20.00", "side": "sell"}, "UNKNOWN_ORDER"),
        ({"price": "20.00", "symbol": "SBK27"}, "UNKNOWN_ORDER"),
    ],
)
def test_a_refused_replace_changes_nothing(terms, code):
    desk = Desk()
    desk.buy("B", 5, "20.00")
    assert desk.replace("B", "B2", 9, **terms) == [f"B2 refused {code}"]
    assert desk.sell("S", 9, "20.00") == ["S new", "B buys 5 at 20.00 from S"]


def test_a_replaced_order_answers_to_its_newest_id():
    desk = Desk()
    desk.buy("B", 5, "20.00", account="A1")
    desk.replace("B", "B2", 4, "20.00")
    assert desk.last(Execution).entry.account == "A1"
    assert desk.cancel("B") == ["Bx refused UNKNOWN_ORDER"]
    assert "name it 'B2'" in desk.why


def test_a_good_till_date_order_expires_at_its_time():
    desk = Desk()
    desk.buy("B", 5, "20.00", time_in_force="gtd", expire_ns=ns("2027-01-04T15:01:00Z"))
    assert desk.wait("59.999999999") == []
    assert desk.wait("0.000000001") == ["B expired EXPIRED"]


def test_an_expiry_date_runs_to_the_venues_midnight():
    desk = Desk()
    desk.buy("B", 5, "20.00", time_in_force="gtd", expire_date="2027-01-05")
    assert desk.until("2027-01-06T04:59:59Z") == []
    assert desk.wait(1) == ["B expired EXPIRED"]


def test_a_replace_moves_the_expiry():
    desk = Desk()
    desk.buy("B", 5, "20.00", time_in_force="gtd", expire_ns=ns("2027-01-04T15:01:00Z"))
    desk.replace("B", "B2", 5, "20.00", time_in_force="gtd", expire_ns=ns("2027-01-04T15:02:00Z"))
    assert desk.wait(119) == []
    assert desk.wait(1) == ["B2 expired EXPIRED"]


@pytest.mark.parametrize("terms", [{}, {"expire_date": "2027-01-03"}, {"expire_date": "0001-01-01"}, {"expire_ns": 1}])
def test_a_good_till_date_order_needs_a_future_expiry(terms):
    assert Desk().buy("B", 5, "20.00", time_in_force="gtd", **terms) == ["B refused BAD_EXPIRY"]


@pytest.mark.parametrize(
    ("scope", "lines"),
    [
        ({}, ["mass cancel of 3", "H cancelled", "K cancelled", "C cancelled"]),
        ({"symbol": "SB"}, ["mass cancel of 2", "H cancelled", "K cancelled"]),
        ({"symbol": "SBK27"}, ["mass cancel of 1", "K cancelled"]),
        ({"side": "buy"}, ["mass cancel of 2", "H cancelled", "C cancelled"]),
        ({"symbol": "nonsense"}, ["refused UNKNOWN_SYMBOL"]),
        ({"on_disconnect": True}, ["H cancelled DISCONNECT", "K cancelled DISCONNECT"]),
    ],
)
def test_a_mass_cancel_keeps_to_its_scope(scope, lines):
    desk = Desk()
    desk.buy("H", 1, "20.00", by="OMS")
    desk.sell("K", 1, "20.00", by="OMS", symbol="SBK27")
    desk.buy("C", 1, "2500", by="OMS", symbol="CCH27", time_in_force="gtc")
    desk.buy("strangers", 1, "20.00")
    assert desk.do(MassCancel("OMS", **scope)) == lines


def test_markets_in_use_are_limited(monkeypatch):
    monkeypatch.setattr(schedule, "MOST_MARKETS", 1)
    desk = Desk()
    desk.buy("A", 1, "20.00")
    assert desk.buy("B", 1, "20.00", symbol="SBK27") == ["B refused TOO_MANY_MARKETS"]
    assert desk.buy("B", 1, "20.00", symbol="SB  FMH0027!") == ["B new"]
