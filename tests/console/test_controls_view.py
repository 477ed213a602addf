"""The Controls view, in a real browser."""

import pytest

from tests.console.page import fill, part, press

pytestmark = pytest.mark.integration


def test_each_control_does_its_job(served, console, expect):
    oms = served.client()
    oms.order("A1", 2, 10, "20.00")
    page = console(served, "controls")

    def use(title, button, answer, **values):
        fill(part(page, title), **values)
        press(part(page, title), button)
        expect(part(page, title)).to_contain_text(answer)
        return oms.sync()

    trade = "Trade as another firm"
    expect(part(page, trade).get_by_label("Symbol")).to_have_value("SBH27")
    assert use(trade, "Enter", "OFF_TICK: ", quantity="10", price="20.005") == []
    assert use(trade, "Enter", "10 filled", price="20.00", firm="OTHER")[0][150] == "F"
    assert use("Bust or correct a trade", "Correct", "corrected to 6 lots", id="1", quantity="6")[0][150] == "G"
    for kind, answer in (("rfq", "RFQ1 went"), ("cross", "was accepted")):
        part(page, trade).get_by_label("Send").select_option(kind)
        assert [(m[35], m[38]) for m in use(trade, "Enter", answer)] == [("R", "10")]
    use("Advance the clock", "+5 s", "15:00:05")
    use("Advance the clock", "Advance", "16:00:00", when="2027-01-04 16:00:00 UTC")
    use("Settle", "Publish", "SBH27 settled at 20.10", price="20.10")
    use("Halt, close or reopen", "Halt", "SBH27 was halted")
    assert "MARKET_CLOSED" in oms.order("A2", 1, 1, "20.00")[0][58]
    assert use("Set sequence numbers", "Set", "next out 500", session="OMS", next_out="500") == []
    assert int(oms.order("A3", 1, 1, "20.00")[0][34]) > 500

    press(page, "Reset the markets")
    press(page.get_by_role("dialog"), "Leave it")
    assert served.get("trades")["trades"]
    press(page, "Reset the markets")
    press(page.get_by_role("dialog"), "Reset")
    expect(page.locator("#clock")).to_contain_text("15:00:00")
    assert served.get("trades")["trades"] == []
