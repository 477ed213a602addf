"""The Sessions view, in a real browser."""

import pytest

from tests.console.page import fill, part, press

pytestmark = pytest.mark.integration


def test_messages_are_searched_and_decoded_and_a_reject_stands_out(served, console, expect):
    oms = served.client()
    oms.cross("NEEDLE", 5, "20.00")
    served.client("GONE").logout()
    page = console(served, "sessions")
    expect(part(page, "Sessions").locator("tbody tr")).to_contain_text(["OMSLogged onFIX.4.4OMS46", "logged out"])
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


def test_every_fault_on_offer_is_one_that_the_exchange_takes(served, console, expect):
    oms = served.client()
    page = console(served, "controls")
    faults = part(page, "Inject a fault")
    fill(faults, session="OMS")
    faults.locator("[name=kind]").select_option("refuse-order")
    fill(faults, text="Not today")
    press(faults, "Inject")
    expect(faults.locator("tbody")).to_contain_text("Active")
    assert "Not today" in oms.order("A1", 1, 1, "20.00")[0][58]
    expect(faults.locator("tbody")).to_contain_text("Spent")
    press(faults, "Clear")
    expect(faults.locator("tbody")).to_have_count(0)

    for kind in faults.locator("[name=kind] option").evaluate_all("all => all.map(each => each.value)"):
        served.client(kind)
        faults.locator("[name=kind]").select_option(kind)
        fill(faults, session=kind)
        with page.expect_response(lambda answer: answer.request.method == "POST") as answered:
            press(faults, "Inject")
        assert answered.value.json().get("kind") == kind, answered.value.json()
