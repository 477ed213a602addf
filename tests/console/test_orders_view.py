"""The Orders view, in a real browser."""

import re

import pytest

from tests.console.page import fill, part, press
from tests.console.test_sessions_view import SCROLLS_SIDEWAYS

pytestmark = pytest.mark.integration


def test_orders_are_paged_filtered_and_cancelled(served, console, expect):
    oms = served.client()
    for number in range(20):
        oms.order(f"A{number}", 1, 1, "19.00")
    oms.order("BAD", 1, 1, "19.005")
    page = console(served, "orders")
    orders = part(page, "Orders")
    expect(part(page, "Latest refusals")).to_contain_text("OFF_TICK")
    press(orders, "Older")
    expect(orders.locator("tbody tr")).to_contain_text(["A4", "A3", "A2", "A1", "A0"])
    fill(orders, symbol="SBH2")
    expect(orders).to_contain_text("UNKNOWN_SYMBOL")
    fill(orders, symbol="sbh27", firm="oms", search="clordid=a7")
    expect(orders.locator("tbody tr")).to_have_count(1)
    expect(part(page, "Latest refusals")).to_contain_text("No refusal fits")
    press(orders, "Cancel")
    expect(orders.locator("tbody")).to_contain_text("Cancelled")
    assert [(m[11], m[150]) for m in oms.sync()] == [("A7", "4")]

    served.post("orders", symbol="CTH27", side="buy", quantity=3, order_type="stop", stop_price="90.25", firm="DESK")
    served.post("blocks", symbol="SBH27", quantity=5, price="20.00", type="efp", firm="DESK")
    served.post("crosses", symbol="SBH27", quantity=5, price="20.00", firm="DESK")
    page.set_viewport_size({"width": 390, "height": 800})
    page.evaluate("location.hash = 'orders?firm=DESK'")
    expect(orders.locator("tbody tr")).to_contain_text(["Crossing Order"] * 2 + ["EFP"] * 2 + ["Day stop90.25"])
    assert page.evaluate(SCROLLS_SIDEWAYS) == []
    orders.get_by_role("link", name="CTH27").click()
    expect(page).to_have_url(re.compile(r"#market\?symbol=CTH27$"))


def test_a_refusal_for_conduct_leads_to_its_finding_from_the_ticket_and_from_the_list(served, console, expect):
    page = console(served, "market?symbol=SBH27")
    ticket = part(page, "Trade as another firm")
    ticket.get_by_label("Send").select_option("buy-linked")
    expect(ticket).to_contain_text("HOUSE is not held to the rules of conduct")
    fill(ticket, firm="DESK", quantity="5", price="20.00")
    expect(ticket).not_to_contain_text("HOUSE is not")
    press(ticket, "Enter")
    expect(ticket).to_contain_text("5 resting")
    ticket.get_by_label("Send").select_option("sell-linked")
    press(ticket, "Enter")
    expect(ticket.get_by_role("link", name="The finding")).to_have_attribute("href", re.compile("finding=1&"))
    page.get_by_label("Any symbol").fill("cotton")
    page.keyboard.press("Enter")
    expect(ticket).to_contain_text("Sell of a pair in CTH27")
    expect(ticket).not_to_contain_text("EXPOSURE_TOO_SHORT")

    page.get_by_role("link", name="Orders").click()
    expect(part(page, "Latest refusals")).to_contain_text("DESKSBH27EXPOSURE_TOO_SHORT")
    part(page, "Latest refusals").get_by_role("link", name="The finding").click()
    expect(page.get_by_role("article")).to_contain_text("EXPOSURE_TOO_SHORT")
