"""An action hits what was aimed at, once; and what is shown is still true. In a real browser, with a real pointer."""

import re

import pytest

from tests.console.page import await_step_back, fill, part, press

pytestmark = pytest.mark.integration


def statuses(served):
    return {order["client_id"]: order["status"] for order in served.get("orders")["orders"]}


def click_where_it_points(page, count=1):
    page.mouse.down(click_count=count)
    page.mouse.up(click_count=count)


def test_cancel_hits_the_order_that_was_pointed_at_and_no_other(served, console, expect):
    oms, other = served.client(), served.client("OTHER")
    for name in ("A1", "A2", "A3"):
        oms.order(name, 1, 5, "19.00")
    page = console(served, "orders?status=live")
    rows, notice = part(page, "Orders").locator("tbody tr"), page.locator("#notice")
    rows.filter(has_text="A3").get_by_role("button", name="Cancel").hover()
    other.order("B1", 1, 1, "19.00")
    expect(page.get_by_text("Rows hold still")).to_be_visible()
    expect(rows).to_contain_text(["A3", "A2", "A1"])
    click_where_it_points(page)
    expect(notice).to_have_text("Order 3 (A3) of OMS was cancelled: buy 5 lots of SBH27 at 19.00.")

    expect(rows).to_contain_text(["B1", "A2", "A1"])  # by itself, with another Cancel under the pointer
    click_where_it_points(page, count=2)
    other.order("B2", 1, 1, "19.00")
    expect(page.get_by_text("Rows hold still")).to_be_visible()
    served.request("DELETE", "/v1/orders/5")

    # A change above the list moves every row, however still they hold.
    rows.filter(has_text="A2").get_by_role("button", name="Cancel").hover()
    rows.first.evaluate("row => (document.body.style.marginTop = `${row.offsetHeight}px`)")
    click_where_it_points(page)
    expect(notice).to_contain_text("that click did nothing")
    assert statuses(served) == {"A1": "new", "A2": "new", "A3": "cancelled", "B1": "new", "B2": "cancelled"}

    page.get_by_label("Status").select_option("")
    row = rows.filter(has_text="A1")
    expect(rows).to_have_count(5)
    row.get_by_role("button", name="Cancel").focus()
    page.keyboard.press("Enter")
    expect(row).to_contain_text("Cancelled")
    assert row.evaluate("row => row.contains(document.activeElement)")

    # The same id, in the same place, is now another firm's order.
    rows.filter(has_text="B1").get_by_role("button", name="Cancel").hover()
    served.post("reset", scope="all")
    for number in range(5):
        served.post("orders", symbol="SBH27", side="buy", quantity=1, price="19.00", client_id=f"N{number}")
    expect(rows).to_contain_text(["N4", "N3", "N2", "N1", "N0"])
    click_where_it_points(page)
    expect(notice).to_contain_text("that click did nothing")
    assert set(statuses(served).values()) == {"new"}


def test_a_double_press_acts_once_and_an_answer_goes_with_a_reset(served, console, expect):
    served.client()
    page = console(served, "controls")
    ticket, faults, halts = (
        part(page, name) for name in ("Trade as another firm", "Inject a fault", "Halt, close or reopen")
    )
    fill(faults, session="OMS")
    faults.get_by_role("button", name="Inject").dblclick(delay=50)
    expect(faults.locator("output")).to_contain_text("Fault 1")

    fill(ticket, symbol="SBH27.TAS", quantity="1,000", price="+0.02")
    ticket.get_by_role("button", name="Enter", exact=True).dblclick(delay=50)
    expect(ticket.locator("output")).to_contain_text("1,000 resting")
    fill(ticket, quantity="7")
    page.keyboard.down("Enter")
    expect(ticket.locator("output")).to_contain_text("7 resting")
    page.keyboard.down("Enter")  # held down, so it repeats
    page.keyboard.up("Enter")
    press(halts, "Halt")
    expect(halts).to_contain_text("SBH27 was halted at 15:00:00.")
    assert [(each["quantity"], each["price"]) for each in served.get("orders")["orders"]] == [
        (1000, "0.02"),
        (7, "0.02"),
    ]
    assert len(served.get("faults")["faults"]) == 1

    press(page, "Reset everything")
    expect(page.get_by_role("dialog")).to_contain_text("FIX messages")
    served.post("reset")
    expect(page.locator("#notice")).to_have_text("The exchange was reset.")
    expect(page.get_by_role("dialog")).to_have_count(0)
    expect(page.locator("output:visible")).to_have_count(0)


def test_the_address_holds_the_page_and_a_stale_one_opens_nothing(served, console, expect):
    oms = served.client()
    for number in range(17):
        oms.order(f"A{number}", 1, 1, "19.00")
    served.post("orders", symbol="SBH27", side="sell", quantity=1, price="19.00")
    page = console(served, "findings")
    page.get_by_role("navigation").get_by_role("link", name="Orders").click()
    orders, story = part(page, "Orders"), page.get_by_role("dialog")
    orders.locator("[name=firm]").press_sequentially("OMS")
    expect(orders.locator("tbody tr").first).to_contain_text("A16")
    press(orders, "Older")
    page.reload()
    expect(orders.locator("tbody tr")).to_contain_text(["A1", "A0"])
    expect(orders.locator("[name=firm]")).to_have_value("OMS")

    listed = page.url
    orders.get_by_role("link", name="Why?").last.click()
    story.get_by_role("link", name="The other order").click()
    expect(story).to_contain_text("HOUSE")
    page.wait_for_url(re.compile("story=18"))
    link = page.url
    press(story, "Close")
    await_step_back(page)
    assert page.url == listed
    page.go_back()
    expect(orders.locator("tbody tr")).to_have_count(15)
    page.go_back()  # and what was typed is no step of its own
    expect(part(page, "Findings")).to_be_visible()

    served.post("reset", scope="all")
    for _ in range(18):
        served.post("orders", symbol="SBH27", side="sell", quantity=1, price="21.00", firm="STRANGER")
    expect(page.locator("#notice")).to_have_text("The exchange was reset.")
    page.goto(link)
    expect(page.locator("#notice")).to_contain_text("That link is from before a reset")
    expect(page).to_have_url(re.compile(r"#orders\?firm=OMS$"))
    expect(story).to_have_count(0)
    page.get_by_role("link", name="API docs").click()
    expect(page).to_have_url(re.compile("/docs$"))


def test_what_people_type_is_read_as_they_mean_it_or_passed_on_as_it_is(served, console):
    cases = {
        "decimal": {
            "+0.02": "0.02",
            "\N{MINUS SIGN}0.02": "-0.02",
            "-1,234.50": "-1234.50",
            "0,020": "0,020",
            "20,5": "20,5",
            "+-1": "+-1",
        },
        "whole": {"1,000": 1000, "+5": 5, "1,000,000": 10**6, "1,00": "1,00", "1.000": "1.000", "-1": "-1"},
        "number": {"1,000.5": 1000.5, ".5": 0.5, "0x10": "0x10"},
        "instant": {
            "2027-01-04 15:00:05 UTC": "2027-01-04T15:00:05Z",
            "2027-01-04 15:00": "2027-01-04T15:00Z",
            "2027-01-04T10:00:00-05:00": "2027-01-04T10:00:00-05:00",
        },
    }
    read = """async (cases) => {
      const typed = await import(new URL("typed.js", document.querySelector("script[type=module]").src));
      const map = (each, change) => Object.fromEntries(Object.keys(each).map((key) => [key, change(key)]));
      return map(cases, (name) => map(cases[name], typed[name]));
    }"""
    assert console(served).evaluate(read, cases) == cases
