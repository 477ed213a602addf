"""The console in a real browser, with blocks and CME's crosses."""

from types import SimpleNamespace

import pytest

from crossgate.testing import Exchange
from tests.console.page import await_step_back, fill, part, press
from tests.control import full_market
from tests.control.venues import CONFIG

pytestmark = pytest.mark.integration


def test_blocks_and_resting_remainders_are_shown_as_what_they_are(console, expect):
    with Exchange(CONFIG) as exchange:
        exchange.order("sell", "RXH27", 30, 7)
        exchange.cross("RXH27", 100, 7)
        exchange.block("RXH27", 5, 9, type="efp")
        exchange.rfq("RXH27", side="cross")
        page = console(SimpleNamespace(http_port=exchange.info().http_port), "market?symbol=RXH27")
        expect(part(page, "Trades").locator("tbody tr")).to_contain_text(["EFP, off the book", "Cross", "At a cross's"])
        expect(page.locator("dl.facts")).to_contain_text("Last7Tick1")
        expect(part(page, "Ways to cross")).to_contain_text("RFQ cross. Comes 5 to 30 s after the firm's RFQ")
        expect(part(page, "Recent crosses")).to_contain_text("RFQ cross100 RXH27 at 7Bought 100, sold 70, 30 resting")
        expect(part(page, "RFQs")).to_contain_text("RFQ1Cross HOUSE")
        page.keyboard.press("2")
        expect(part(page, "Orders").get_by_role("cell", name="EFP", exact=True)).to_have_count(2)
        press(part(page, "Orders"), "Cancel")
        expect(part(page, "Orders").locator("tbody")).to_contain_text("70 of 100Cancelled")
        page.close()


def test_an_implied_side_is_named_as_one_and_has_no_story(console, expect, configured):
    served = configured(full_market.CONFIG)
    full_market.imply_an_offer(served), full_market.enter(served, "buy", 5, "20.00", firm="DESK")
    page = console(served, "market?symbol=SBH27")
    expect(part(page, "Trades").locator("tbody")).to_contain_text("19.99DESKImplied")
    expect(part(page, "Trades").get_by_role("link")).to_have_text(["1", "DESK"])
    expect(part(page, "Book").locator("tbody tr")).to_have_text(["19.9925 implied"])
    part(page, "Trades").get_by_role("link", name="1", exact=True).click()
    expect(part(page, "Bust or correct a trade")).to_contain_text("5 lots of SBH27 at 19.99")
    page.close()


def test_price_controls_the_chart_and_what_a_trade_comes_to_are_shown(console, expect, configured):
    served = configured(full_market.CONFIG)
    full_market.enter(served, "sell", 1, "20.50"), full_market.enter(served, "buy", 1, "20.50", firm="DESK")
    served.post("trades/1/bust", force=True)
    full_market.walk_up(served)
    served.post("crosses", symbol="SBH27", quantity=5, price="20.45")
    served.post("clock/advance", seconds=5)
    served.post("blocks", symbol="SBH27", quantity=5, price="25.00")
    for symbol, price in (("SBH27.TAS", "0.02"), (full_market.FLY, "0.02")):
        full_market.enter(served, "sell", 1, price, symbol), full_market.enter(served, "buy", 1, price, symbol, "DESK")
    full_market.enter(served, "sell", 1, "20.61"), full_market.enter(served, "buy", 1, "20.61", firm="DESK")

    page = console(served, "market?symbol=SBH27")
    book, trades = part(page, "Book"), part(page, "Trades")
    expect(book).to_contain_text("20.61beyond band1Anchor20.45Reasonable19.95 to 20.95Band, on hold19.40 to 20.60")
    expect(page.get_by_text("On hold until 15:00:35")).to_be_visible()
    chart = trades.get_by_role("img")
    expect(chart).to_have_accessible_name("Chart of 2 trades between 20.40 and 20.45, 1 crossed. The last is at 20.45.")
    low, high = (chart.locator(mark).bounding_box() for mark in (".traded", ".crossed"))
    assert low["x"] < high["x"] and low["y"] > high["y"]

    page.evaluate(f"location.hash = 'market?symbol={full_market.FLY}'")
    expect(trades.locator("td.outcome div")).to_contain_text(["SBH27 ", "SBK27 ", "SBN27 "])
    assert trades.locator("td.outcome div").all_inner_texts() == [
        f"{leg['symbol']} {leg['price']}" for leg in served.get("trades/6")["legs"]
    ]
    page.evaluate("location.hash = 'market?symbol=SBH27.TAS'")
    expect(trades.locator("tbody")).to_contain_text("+0.02Not settled")
    served.post("settlements", symbol="SBH27", price="20.10")
    expect(trades.locator("tbody")).to_contain_text("+0.0220.12")
    page.close()


def test_the_ticket_and_the_sample_go_every_way(console, expect):
    with Exchange(CONFIG) as exchange:
        page = console(SimpleNamespace(http_port=exchange.info().http_port), "market?symbol=CXH27")
        ticket = part(page, "Trade as another firm")

        def enter(answer, choices, **values):
            for name, value in choices.items():
                ticket.locator(f"select[name={name}]").select_option(value)
            fill(ticket, **values)
            press(ticket, "Enter")
            expect(ticket.locator("output")).to_contain_text(answer)

        expect(ticket).to_contain_text("in CXH27")
        enter("100 lots of CXH27 at 7", {"kind": "cross", "remainder": "ioc"}, quantity="100", price="7", firm="US")
        expect(part(page, "Pending cross 1")).to_contain_text("Committed cross 1 of US · RFQ1 · 50 guaranteed on entry")
        assert exchange.get_cross("1").buy.time_in_force == "ioc"
        enter("The EFS was booked as trade 1", {"kind": "efs"}, execution_time="2027-01-04 14:50:00 UTC")
        assert [(each.basis, f"{each.time:%H:%M}") for each in exchange.blocks()] == [("efs", "14:50")]
        stop = {"kind": "buy", "order_type": "stop"}
        enter("100 waiting for a trade at 9 or above", stop, stop_price="9")

        page.evaluate("location.hash = 'market?symbol=EXH27'")
        expect(ticket).to_contain_text("in EXH27")
        enter("RFQ2 went to the market in EXH27", {"kind": "rfq", "side": "cross"})
        exchange.advance(1)
        enter("0 filled, 100 resting", {"kind": "buy-linked", "order_type": "limit"}, price="7", account="A")
        enter("100 filled, 0 resting", {"kind": "sell-linked"}, account="B")
        assert exchange.findings() == []

        for symbol, summary in {"EXH27": "70", "RXH27": "Only 70 of 100 lots crossed"}.items():
            page.evaluate(f"location.hash = 'market?symbol={symbol}'")
            expect(ticket).to_contain_text(f"in {symbol}")
            press(page, "Play a sample cross")
            expect(page.get_by_text("The sample crosses in")).to_be_visible()
            exchange.advance(5)
            expect(page.get_by_role("dialog")).to_contain_text(summary)
            page.keyboard.press("Escape")
            expect(page.get_by_role("dialog")).to_have_count(0)
            await_step_back(page)
            assert [each.quantity for each in exchange.trades(symbol)][-2:] == [30, 70]
        assert exchange.findings() == []
        page.close()
