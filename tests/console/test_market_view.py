"""The Market view, in a real browser."""

import configparser

import pytest

from tests.console.page import fill, part, press

pytestmark = pytest.mark.integration
TICKET = "Trade as another firm"


def enter(page, kind, **values):
    part(page, TICKET).get_by_label("Send").select_option(kind)
    fill(part(page, TICKET), **values)
    press(part(page, TICKET), "Enter")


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


def test_the_countdown_runs_on_the_real_clock_and_stands_while_a_cross_is_broken_by_hand(serve, console, expect):
    served = serve("[products.SB]\ncrossing_window_seconds = 600", "--clock", "real", "--start", "2027-01-04T15:00:00Z")
    page = console(served)
    served.client().cross("X1", 100, "20.00")
    pending, timer = part(page, "Pending cross X1"), page.get_by_role("timer")
    first = timer.inner_text()
    expect(timer).not_to_have_text(first)
    assert 500 < float(timer.inner_text().removesuffix(" s")) < float(first.removesuffix(" s")) <= 600

    press(pending, "Pause time")
    expect(pending.get_by_role("button", name="Resume time")).to_be_visible()
    stood = timer.inner_text()
    enter(page, "sell", quantity="30", price="19.98")
    expect(pending).to_contain_text("Only 70 of 100 lots would cross")
    assert timer.inner_text() == stood
    press(pending, "Advance the clock to its end")
    expect(part(page, "Recent crosses")).to_contain_text("Bought 100, sold 70")


def test_the_ticket_trades_only_the_instrument_that_it_names(served, console, expect):
    page = console(served)
    ticket, title = part(page, TICKET), page.get_by_role("heading", level=1)
    expect(ticket).to_contain_text("Buy order in SBH27")
    assert page.url.endswith("#market?symbol=SBH27")
    fill(ticket, quantity="30", price="20.00")
    for side in ("buy", "sell"):
        served.post("orders", symbol="CTH27", side=side, quantity=1, price="80.00")
    cotton = page.get_by_role("link", name="CTH27")
    expect(cotton).to_be_visible()
    press(ticket, "Enter")
    expect(ticket.locator("output")).to_contain_text("Order 3, to buy SBH27: 0 filled, 30 resting.")
    served.post("orders", symbol="SBH27", side="sell", quantity=12, price="20.00")
    expect(ticket.locator("output")).to_contain_text("12 filled, 18 resting.")
    served.request("DELETE", "/v1/orders/3")
    expect(ticket.locator("output")).to_contain_text("12 filled, 18 cancelled.")

    held = []
    page.route("**/v1/book?symbol=CTH27*", lambda route: held.append(route), times=1)
    with page.expect_request("**/v1/book?symbol=CTH27*"):
        cotton.click()
    expect(ticket.locator("[name=price]")).to_have_value("")
    enter(page, "buy", price="80.00")
    expect(ticket.locator("output")).to_contain_text("Nothing was sent")
    held[0].continue_()
    expect(ticket).to_contain_text("Buy order in CTH27")

    page.evaluate("location.hash = 'market?symbol=NOTHING'")
    expect(page.locator("main")).to_contain_text("UNKNOWN_SYMBOL")
    expect(ticket).to_contain_text("No instrument")
    fill(ticket, price="1")
    page.go_back()
    expect(title).to_have_text("CTH27")
    press(ticket, "Enter")  # with no price, which does not make it a market order
    expect(ticket.locator("[name=price]")).to_be_focused()
    assert len(served.get("orders")["orders"]) == 4


def test_among_many_crosses_the_instruments_own_come_first_and_the_rest_are_counted(served, console, expect):
    def cross(symbol, price):
        served.post("crosses", symbol=symbol, quantity=1, price=price)

    cross("SBH27", "19.00")
    for _ in range(5):
        cross("KCH27", "300.00")
    served.post("clock/advance", seconds=5)
    for _ in range(10):
        cross("CTH27", "80.00")
    cross("SBH27", "20.00")
    page = console(served, "market?symbol=SBH27")
    cards = page.locator(".cross h2")
    expect(cards).to_have_text(["1 SBH27 at 20.00", "1 CTH27 at 80.00", "1 CTH27 at 80.00"])
    expect(part(page, "Recent crosses").locator("tbody tr")).to_contain_text(["SBH27", *["KCH27"] * 4])
    for cents in range(1, 5):
        cross("SBH27", f"20.0{cents}")
    expect(page.locator("main")).to_contain_text("More crosses are pending: 2 in SBH27 and 10 in other instruments.")
    expect(part(page, "Book").locator("tbody tr")).to_have_text([f"20.0{cents} cross" for cents in range(4, -1, -1)])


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
    expect(page.get_by_label("Any symbol")).to_have_value("nothing")
    expect(title).to_have_text("SBH27.C20.00")

    press(page, "Options and strategies")
    builder = part(page, "Options and strategies")
    builder.get_by_label("Month").select_option(label="May 2027")
    builder.get_by_label("Kind").select_option(label="Put")
    builder.get_by_label("Strike").select_option("19.50")
    expect(builder.locator("code")).to_have_text("SBK27.P19.50")
    press(builder, "Add a leg")
    expect(builder.locator("code")).to_have_text("B1:SBK27.P19.50/B1:SBK27.P19.75")
    builder.get_by_label("Strike").last.select_option("19.50")
    expect(builder).to_contain_text("legs must be different")
    for shape, symbol in {
        "Calendar spread": "SBH27-SBK27",
        "Between products": "B1:SBH27/S1:SFH27",
        "Straddle": "B1:SBH27.C20.00/B1:SBH27.P20.00",
        "Butterfly": "B1:SBH27/S2:SBK27/B1:SBN27",
    }.items():
        builder.get_by_label("Start from").select_option(shape)
        expect(builder.locator("code")).to_have_text(symbol)
    press(builder, "Show it")
    expect(title).to_have_text(symbol)
    page.get_by_role("link", name="SBN27", exact=True).click()
    expect(title).to_have_text("SBN27")


def test_an_empty_exchange_says_how_to_connect_and_plays_a_sample(served, console, expect):
    page = console(served)
    expect(page.get_by_text(f"listens on port {served.fix_port}")).to_be_visible()
    press(page, "Copy the settings")
    expect(page.get_by_text("Copied.")).to_be_visible()
    settings = configparser.ConfigParser()
    settings.read_string(page.evaluate("navigator.clipboard.readText()"))
    given = settings["SESSION"]

    press(page, "Play a sample cross")
    expect(part(page, "Book")).to_contain_text("19.98")
    expect(page.get_by_role("timer")).not_to_have_text("5.0 s")
    served.post("clock/advance", seconds=5)
    expect(page.get_by_role("dialog")).to_contain_text("Only 70 of 100 lots crossed")

    assert (given["SocketConnectHost"], int(given["SocketConnectPort"])) == ("127.0.0.1", served.fix_port)
    served.client(given["SenderCompID"], version=given["BeginString"])
    expect(page.get_by_text("No FIX client is logged on")).to_be_hidden()


def test_the_sample_plays_among_quotes_says_why_it_cannot_and_ends_with_a_reset(served, console, expect):
    maker = {"kind": "market-maker", "symbols": ["SBH27"], "price": "21.00", "range_ticks": 0}
    served.post("counterparties", **maker)
    served.post("market-state", symbol="SBH27", state="halted")
    page = console(served)
    play, said = page.get_by_role("button", name="Play a sample cross"), page.locator(".welcome > form output")
    play.click()
    expect(said).to_contain_text("MARKET_CLOSED")
    expect(said).to_be_in_viewport()

    served.post("market-state", symbol="SBH27", state="open")
    play.click()
    expect(page.locator(".cross")).to_contain_text("Only 70 of 100 lots would cross at 21.01")
    handle = play.element_handle()
    page.keyboard.press("2")
    served.post("clock/advance", seconds=5)
    page.wait_for_function("button => !button.hasAttribute('aria-disabled')", arg=handle)
    assert page.url.endswith("#orders")

    page.keyboard.press("1")
    page.get_by_label("Instrument").select_option("SBK27")
    expect(part(page, TICKET)).to_contain_text("in SBK27")
    held = []
    page.route("**/v1/orders/*", lambda route: held.append(route), times=1)
    with page.expect_request("**/v1/orders/*"):  # its first look at how things stand
        play.click()
    start = served.post("reset")["now"]
    expect(page.locator("#notice")).to_have_text("The exchange was reset.")
    held[0].continue_()
    expect(play).not_to_have_attribute("aria-disabled", "true")
    assert (served.get("clock")["now"], served.get("orders")["orders"]) == (start, [])
    expect(page.get_by_role("dialog")).to_have_count(0)
