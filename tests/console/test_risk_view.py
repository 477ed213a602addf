"""The Risk view, in a real browser."""

import pytest

from tests.console.page import fill, part, press

pytestmark = pytest.mark.integration


def test_positions_are_shown_and_a_firm_is_stopped_and_released(served, console, expect):
    oms = served.client()
    oms.order("A1", 1, 10, "20.00")
    served.post("orders", symbol="SBH27", side="sell", quantity=4, price="20.00")
    page = console(served, "risk")
    rows, switch = part(page, "Positions").locator("tbody tr"), part(page, "Kill switch")
    expect(rows).to_contain_text(["HOUSE SB-4SBH27 -400", "SB+4SBH27 +460"])
    fill(part(page, "Positions"), firm="OMS")
    expect(rows).to_have_count(1)

    fill(switch, firm="oms")
    press(switch, "Stop the firm")
    press(page.get_by_role("dialog"), "Stop it")
    expect(switch).to_contain_text("Firm OMS was stopped, which cancelled 1 order.")
    expect(rows).to_contain_text(["OMS Stopped"])
    expect(page.get_by_role("navigation")).to_contain_text("Risk1 stopped")
    assert "KILL_SWITCH" in oms.order("A2", 1, 1, "20.00")[-1][58]
    press(switch, "Release")
    expect(switch).to_contain_text("No firm is stopped.")
    expect(switch).not_to_contain_text("was stopped")
    assert oms.order("A3", 1, 1, "20.00")[0][150] == "0"
