"""The console, beside a session in ICE's style."""

import pytest

from tests.console.page import await_step_back, part
from tests.control.test_dialects import HOUSE, cross

pytestmark = pytest.mark.integration


def test_an_ice_sessions_messages_orders_and_cross_story(configured, console, expect):
    served = configured(HOUSE)
    page = console(served)
    expect(page.locator("main")).to_contain_text("with FIX.4.2 in the dialect house")
    expect(page.locator("main pre")).to_contain_text("BeginString=FIX.4.2")

    cross(served.client(version="FIX.4.2"), "440=FUND|7001=D4", "440=MILL")
    served.post("clock/advance", seconds=5)
    page.keyboard.press("3")
    expect(part(page, "Sessions").locator("tbody td")).to_contain_text(["OMS", "FIX.4.2", "house"])
    expect(part(page, "Messages")).to_contain_text("X · 100 800895 at 20.00")
    part(page, "Messages").get_by_role("button", name="NewOrderCross").click()
    sides = part(page, "Decoded message").locator(".tree .tree")
    expect(sides).to_contain_text(["ClearingAccountFUND7001DeskCodeD4", "ClearingAccountMILL"])
    expect(part(page, "Decoded message")).not_to_contain_text("Unknown")
    page.get_by_label("Search").fill("deskcode=d4 35=8")
    expect(part(page, "Messages")).not_to_contain_text("NewOrderCross")
    part(page, "Messages").get_by_role("link", name="Why?").first.click()
    expect(page.get_by_role("dialog")).to_contain_text("All 100 lots crossed at 20.00")
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_have_count(0)
    await_step_back(page)

    page.keyboard.press("2")
    expect(part(page, "Orders").locator("tbody tr")).to_have_count(2)
    page.get_by_label("Search").press_sequentially("ORD000002\n")
    expect(part(page, "Orders").locator("tbody tr")).to_have_count(1)
    expect(part(page, "Orders").locator("tbody td")).to_contain_text(["S", "OMS", "SBH27", "Sell", "100 of 100"])

    story = console(served, "market?symbol=SBH27&story=ORD000001").get_by_role("dialog")
    expect(story).to_contain_text("All 100 lots crossed at 20.00")


def test_the_settings_for_a_session_on_fix_50(configured, console, expect):
    page = console(configured('sessions = [{ client = "OMS", version = "FIX.5.0SP1" }]'))
    expect(page.locator("main pre")).to_contain_text("BeginString=FIXT.1.1\nDefaultApplVerID=FIX.5.0SP1")
