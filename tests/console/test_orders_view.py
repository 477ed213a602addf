"""The Orders view, in a real browser."""

import pytest

from tests.console.page import fill, part, press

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
    fill(orders, symbol="", client_id="A7")
    expect(orders.locator("tbody tr")).to_have_count(1)
    press(orders, "Cancel")
    expect(orders.locator("tbody")).to_contain_text("Cancelled")
    assert [(m[11], m[150]) for m in oms.sync()] == [("A7", "4")]
