"""The Market view, in a real browser."""

import configparser

import pytest

from tests.console.page import part, press

pytestmark = pytest.mark.integration


def test_a_cross_sent_over_fix_appears_counts_down_and_fills(served, console, expect):
    page, oms = console(served), served.client()
    oms.cross("X1", 100, "20.00")
    pending = part(page, "Pending cross X1")
    expect(pending.get_by_role("timer")).to_have_text("5.0 s")
    expect(pending).to_contain_text("All 100 lots would cross at 20.00")
    expect(page.get_by_text("Operator's view")).to_be_visible()
    expect(part(page, "RFQs")).to_contain_text("RFQ1")

    served.client("MAKER").order("R1", 2, 30, "19.98")
    served.post("clock/advance", seconds=3.5)
    expect(pending.get_by_role("timer")).to_have_text("1.5 s")
    expect(pending).to_contain_text("Only 70 of 100 lots would cross")
    expect(part(page, "Book").locator("tbody tr")).to_have_text(["20.00 cross", "19.9830"])

    press(pending, "Advance the clock to its end")
    expect(pending).to_have_count(0)
    expect(part(page, "Trades").locator("tbody tr")).to_contain_text(["7020.00", "3019.98"])
    part(page, "Recent crosses").get_by_role("link", name="Why?").click()
    story = page.get_by_role("dialog")
    expect(story).to_contain_text("Only 70 of 100 lots crossed at 20.00, because the buy side first bought 30")
    expect(story.get_by_role("listitem").last).to_contain_text("FAQ question 11")
    story.get_by_role("link", name="The other order").first.click()
    expect(story.get_by_role("heading")).to_have_text("Order R1")


def test_the_countdown_runs_by_itself_on_the_real_clock(serve, console, expect):
    served = serve("[products.SB]\ncrossing_window_seconds = 600", "--clock", "real", "--start", "2027-01-04T15:00:00Z")
    page = console(served)
    served.client().cross("X1", 100, "20.00")
    timer = page.get_by_role("timer")
    first = timer.inner_text()
    expect(timer).not_to_have_text(first)
    assert 500 < float(timer.inner_text().removesuffix(" s")) < float(first.removesuffix(" s")) <= 600
    served.post("clock/advance", seconds=600)
    expect(part(page, "Recent crosses")).to_contain_text("Filled")


def test_an_order_entered_by_keyboard_alone_reaches_a_fix_client(served, console, expect):
    oms = served.client()
    oms.order("A1", 2, 10, "20.01")
    page = console(served, "findings")
    expect(part(page, "Findings")).to_be_visible()
    page.keyboard.press("1")
    price = part(page, "Book").get_by_role("button", name="20.01")
    expect(price).to_be_visible()
    for _ in range(20):
        if not price.evaluate("button => button === document.activeElement"):
            page.keyboard.press("Tab")
    served.post("orders", symbol="SBH27", side="sell", quantity=1, price="20.05")
    expect(part(page, "Book")).to_contain_text("20.05")
    expect(price).to_be_focused()  # although a row has come in above it

    page.keyboard.press("Enter")
    page.keyboard.type("4\n")
    expect(page.get_by_text("4 filled, 0 resting")).to_be_visible()
    assert [(m[11], m[150], m[32], m[31]) for m in oms.sync()] == [("A1", "F", "4", "20.01")]

    link = page.get_by_role("link", name="Its story")
    link.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("It is filled")
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_have_count(0)
    expect(link).to_be_focused()


def test_the_picker_reaches_any_instrument(served, console, expect):
    page = console(served)
    title = page.get_by_role("heading", level=1)
    expect(page.get_by_label("Instrument")).to_have_value("SBH27")
    page.get_by_label("Product").select_option("KC")
    expect(title).to_have_text("KCH27")
    page.get_by_label("Instrument").select_option("KCH27.TAS")
    expect(title).to_have_text("KCH27.TAS")
    page.get_by_label("Any symbol").press_sequentially("sbh27.c20\n")
    expect(title).to_have_text("SBH27.C20.00")
    page.get_by_label("Any symbol").press_sequentially("nothing\n")
    expect(page.locator("main")).to_contain_text("UNKNOWN_SYMBOL")


def test_an_empty_exchange_says_how_to_connect_and_plays_a_sample(served, console, expect):
    page = console(served)
    expect(page.get_by_text(f"listens on port {served.fix_port}")).to_be_visible()
    press(page, "Copy the settings")
    expect(page.get_by_text("Copied.")).to_be_visible()
    settings = configparser.ConfigParser()
    settings.read_string(page.evaluate("navigator.clipboard.readText()"))
    given = settings["SESSION"]

    press(page, "Play a sample cross")
    expect(page.get_by_role("timer")).to_be_visible()
    expect(page.get_by_role("dialog")).to_contain_text("Only 70 of 100 lots crossed")

    assert (given["SocketConnectHost"], int(given["SocketConnectPort"])) == ("127.0.0.1", served.fix_port)
    served.client(given["SenderCompID"], version=given["BeginString"])
    expect(page.get_by_text("No FIX client is logged on")).to_be_hidden()
