"""The sample OMS against crossgate. With crossgate and pytest installed, run `pytest` in this directory."""

from decimal import Decimal

import pytest
from oms import Oms


@pytest.fixture
def exchange(crossgate_exchange):
    return crossgate_exchange


@pytest.fixture
def oms(exchange):
    system = Oms(exchange.host, exchange.fix_port)
    yield system
    system.close()


def test_a_cross_fills_when_its_window_ends_and_not_before(exchange, oms):
    oms.cross("FUND", "MILL", "SBH27", 100, "20.00")
    exchange.expect("NewOrderCross", NoSides=[{"Side": "buy", "Account": "FUND"}, {"Side": "sell"}])
    exchange.advance(4.999)
    oms.catch_up()
    assert not oms.fills
    exchange.advance(0.001)
    oms.catch_up()
    assert (oms.position("FUND", "SBH27"), oms.position("MILL", "SBH27")) == (100, -100)


def test_a_better_offer_leaves_the_seller_short_of_its_order(exchange, oms):
    _, sell = oms.cross("FUND", "MILL", "SBH27", 100, "20.00")
    exchange.order("sell", "SBH27", 30, "19.99")
    exchange.advance(5)
    oms.catch_up()
    assert (oms.position("FUND", "SBH27"), oms.position("MILL", "SBH27"), sell.status) == (100, -70, "cancelled")


def test_a_lost_fill_is_recovered(exchange, oms):
    oms.place("FUND", "buy", "SBH27", 10, "20.00")
    with exchange.fault("drop", "OMS", type="ExecutionReport", fields={"ExecType": "trade"}) as drop:
        exchange.order("sell", "SBH27", 10, "20.00")
        oms.catch_up()
    assert (drop.hits, oms.position("FUND", "SBH27")) == (1, 10)


def test_a_fill_that_is_sent_twice_counts_once(exchange, oms):
    oms.place("FUND", "buy", "SBH27", 10, "20.00")
    with exchange.fault("duplicate", "OMS", type="ExecutionReport", flag="poss-resend") as duplicate:
        exchange.order("sell", "SBH27", 4, "20.00")
        oms.catch_up()
    assert (duplicate.hits, oms.position("FUND", "SBH27")) == (1, 4)


def test_a_cancel_can_come_too_late(exchange, oms):
    order = oms.place("FUND", "buy", "SBH27", 10, "20.00")
    with exchange.fault("fill-on-cancel", "OMS"):
        oms.cancel(order)
    assert (order.status, oms.position("FUND", "SBH27")) == ("filled", 10)


def test_a_busted_trade_leaves_the_position(exchange, oms):
    exchange.order("sell", "SBH27", 10, "20.00")
    oms.place("FUND", "buy", "SBH27", 10, "20.00")
    exchange.bust(exchange.trades()[0])
    oms.catch_up()
    assert oms.position("FUND", "SBH27") == 0


def test_a_tas_fill_gets_its_price_at_the_settlement(exchange, oms):
    exchange.order("sell", "SBH27.TAS", 10, "0.02")
    oms.place("FUND", "buy", "SBH27.TAS", 10, "0.02")
    exchange.advance(to="2027-01-04T17:55:00Z")
    exchange.settle("SBH27", "20.10")
    oms.catch_up()
    assert [fill.price for fill in oms.fills.values()] == [Decimal("20.12")]


@pytest.mark.crossgate(accounts=[{"id": "FUND", "pre_execution_consent": False}])
def test_a_cross_for_a_customer_who_has_not_consented_is_rejected(exchange, oms):
    buy, _ = oms.cross("FUND", "MILL", "SBH27", 100, "20.00")
    assert buy.status == "rejected"
    assert exchange.expect_violation("NO_CONSENT").session == "OMS"
