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
    use("Advance the clock", "Advance", "16:30:00", when="16:30")
    use("Advance the clock", "Advance", "16:30:05", when="5s")
    use("Settle", "Publish", "SBH27 settled at 20.10", price="20.10")
    use("Halt, close or reopen", "Halt", "SBH27 was halted", symbol="sbh27")
    use(trade, "Enter", "At 16:30:05 MARKET_CLOSED", quantity="11")
    press(page, "Close")
    press(page.get_by_role("dialog", name="Close SBH27?"), "Leave it")
    assert served.get("instruments?symbol=SBH27")["instruments"][0]["state"] == "halted"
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


def test_a_bust_is_confirmed_and_its_form_holds_nothing_of_another_trade(configured, console, expect):
    served = configured("[rules]\nprice_controls = true")
    for side in ("buy", "sell") * 2:
        served.post("orders", symbol="SBH27", side=side, quantity=10, price="20.00", firm=side.upper())
    page = console(served, "controls?trade=1")
    form, question = part(page, "Bust or correct a trade"), page.get_by_role("dialog")
    expect(form).to_contain_text("10 lots of SBH27 at 20.00, bought by BUY from SELL")
    fill(form, price="20.01")
    press(form, "Bust")
    expect(form).to_contain_text("A bust takes no new price")
    fill(form, id="2")
    expect(form.get_by_label("New price")).to_have_value("")
    fill(form, quantity="6")
    press(form, "Correct")
    expect(form).to_contain_text("Trade 2 was corrected to 6 lots of SBH27 at 20.00.")
    expect(form.get_by_label("New quantity")).to_have_value("")

    press(form, "Bust")
    expect(question).to_contain_text("Bust trade 2?It is 6 lots of SBH27 at 20.00")
    press(question, "Leave it")
    press(form, "Bust")
    press(question, "Bust it")
    expect(question).to_contain_text("no-cancellation range")
    assert not any(trade["busted"] for trade in served.get("trades")["trades"])
    press(question, "Force the bust")
    expect(form).to_contain_text("Trade 2 was busted")
    assert [trade["busted"] for trade in served.get("trades")["trades"]] == [False, True]

    numbers = part(page, "Set sequence numbers")
    fill(numbers, session="LATER", next_in="1,000")
    press(numbers, "Set")
    expect(numbers).to_contain_text("give its version too")
    numbers.get_by_label("Version").select_option("FIX.4.2")
    press(numbers, "Set")
    expect(numbers).to_contain_text("LATER was set to next in 1000")
    assert served.get("sessions/LATER")["version"] == "FIX.4.2"
