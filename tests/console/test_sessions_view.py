"""The Sessions view, in a real browser."""

import pytest

from tests.console.page import fill, part, press
from tests.control.test_session_hours import HOURS

pytestmark = pytest.mark.integration
SCROLLS_SIDEWAYS = """[...document.querySelectorAll("main, .scroll")]
    .filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.textContent)"""


def test_messages_are_searched_and_decoded_and_a_reject_stands_out(served, console, expect):
    oms = served.client()
    oms.cross("NEEDLE", 5, "20.00")
    served.client("GONE").logout()
    page = console(served, "sessions")
    expect(part(page, "Sessions").locator("tbody tr")).to_contain_text(
        ["OMSLogged on46FIX.4.4defaultOMSAlways open", "logged out"]
    )
    expect(part(page, "Rejects")).to_have_count(0)

    page.keyboard.press("/")
    page.keyboard.type("548=needle")
    expect(part(page, "Messages").locator("tbody tr")).to_have_count(3)
    press(part(page, "Messages"), "NewOrderCross")
    entries = part(page, "Decoded message").locator("ul ul")
    expect(entries).to_contain_text(["Sidebuy 111ClOrdIDNEEDLE.B", "Sidesell 211ClOrdIDNEEDLE.S"])

    oms.ask("3", "45=2|373=2|58=What is 548?")
    expect(part(page, "Rejects")).to_contain_text("What is 548?")
    expect(page.get_by_role("navigation")).to_contain_text("SessionsReject")
    press(page, "Dismiss")
    expect(part(page, "Rejects")).to_have_count(0)

    page.reload()
    expect(entries).to_have_count(2)
    expect(part(page, "Rejects")).to_be_visible()
    served.post("reset")
    expect(part(page, "Messages")).to_contain_text("A reset or a certification case has erased the messages.")
    expect(part(page, "Decoded message")).to_contain_text("That message is gone")
    expect(part(page, "Rejects")).to_have_count(0)


def test_a_phone_shows_numbers_hours_resends_and_what_a_fault_did(configured, console, expect):
    served = configured(HOURS)
    oms = served.client()
    served.post("faults", kind="drop", session="OMS")
    oms.order("A1", 1, 1, "20.00")
    oms.ask("2", "7=1|16=2")
    page = console(served, "sessions?message=4")
    page.set_viewport_size({"width": 390, "height": 800})
    expect(part(page, "Sessions")).to_contain_text("Open until 2027-01-04 22:00:00 UTC")
    rows = ["2ExecutionReportResent: PossDup", "1SequenceResetGap fill", "2ExecutionReportDropped by fault 1"]
    expect(part(page, "Messages").locator("tbody tr")).to_contain_text(rows)
    expect(part(page, "Decoded message")).to_contain_text("It was not sent.")
    assert page.evaluate(SCROLLS_SIDEWAYS) == []

    page.evaluate("location.hash = 'sessions?message=4&run=earlier'")
    expect(part(page, "Decoded message")).to_contain_text("erased when the exchange restarted")


def test_every_fault_on_offer_is_one_that_the_exchange_takes(served, console, expect):
    page = console(served, "controls")
    faults = part(page, "Inject a fault")
    fill(faults, session="OMS")
    faults.locator("[name=kind]").select_option("refuse-order")
    fill(faults, text="Not today", count="0")
    press(faults, "Inject")
    expect(faults.locator("output")).to_contain_text("count")
    fill(faults, count="1")
    press(faults, "Inject")
    expect(faults.locator("output")).to_have_text("Fault 1 is set. OMS has never logged on. Check the name.")
    expect(faults.locator("tbody td")).to_contain_text(["text Not todayOMS has never", "Any", "0 of 1", "Active"])
    oms = served.client()
    expect(faults).not_to_contain_text("never logged on")
    assert "Not today" in oms.order("A1", 1, 1, "20.00")[0][58]
    expect(faults.locator("tbody")).to_contain_text("Spent")
    expect(faults).not_to_contain_text("is set")
    press(faults, "Clear")
    expect(page.locator("#notice")).to_have_text("Fault 1 was cleared after 1 hit: Refuse an order, session OMS.")
    expect(faults.locator("tbody")).to_have_count(0)

    for kind in faults.locator("[name=kind] option").evaluate_all("all => all.map(each => each.value)"):
        served.client(kind)
        faults.locator("[name=kind]").select_option(kind)
        fill(faults, session=kind)
        with page.expect_response(lambda answer: answer.request.method == "POST") as answered:
            press(faults, "Inject")
        assert answered.value.json().get("kind") == kind, answered.value.json()
