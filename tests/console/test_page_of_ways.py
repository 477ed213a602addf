"""The console in a real browser, with blocks and CME's crosses."""

from types import SimpleNamespace

import pytest

from crossgate.testing import Exchange
from tests.console.page import part, press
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
        expect(page.locator("dl.facts")).to_contain_text("Last7Tick1WindowNone: a cross follows an RFQ")
        expect(part(page, "Recent crosses")).to_contain_text("Bought 100, sold 70, 30 resting")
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
    expect(part(page, "Trades").get_by_role("link")).to_have_text(["DESK"])
    page.close()
