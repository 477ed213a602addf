"""The console's picker, with instruments of any name."""

import pytest

pytestmark = pytest.mark.integration


def test_the_picker_reaches_an_instrument_of_any_name(configured, console, expect):
    served = configured('[instruments."eur/usd #1"]\ntick = 1\n[instruments."日経 225"]\ntick = 5')
    served.post("orders", symbol="日経 225", side="buy", quantity=7, price="38005")
    page = console(served, "market?symbol=SBH27")
    title = page.get_by_role("heading", level=1)
    expect(page.get_by_label("Instrument")).to_have_value("SBH27")
    page.get_by_label("Product").select_option("日経 225")
    expect(title).to_have_text("日経 225")
    expect(page.locator("main")).to_contain_text("38005")
    page.get_by_label("Any symbol").press_sequentially("eur/usd #1\n")
    expect(title).to_have_text("eur/usd #1")
