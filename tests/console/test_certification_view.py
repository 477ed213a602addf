"""The Certification view, in a real browser."""

import pytest

from crossgate.testing import Client
from tests.console.page import fill, part, press
from tests.wire import TIMEOUT_S

pytestmark = pytest.mark.integration


def log_on(served, name):
    return Client("127.0.0.1", served.fix_port, name, timeout=TIMEOUT_S)


def test_a_run_is_guided_in_the_page_and_repeated_as_it_was(serve, console, expect):
    served = serve()
    with log_on(served, "MAKER"), log_on(served, "CERT") as oms:
        page = console(served, "certification")
        page.set_viewport_size({"width": 390, "height": 700})
        start, step, run, cases = (
            part(page, name) for name in ("Start a dry run", "Current step", "This run", "Cases")
        )
        expect(start).to_contain_text("erases the FIX messages")
        press(start, "None")
        start.get_by_label("Orders", exact=True).check()
        fill(start, first="A", second="B")
        start.get_by_label("Product").press("Enter")
        expect(start).to_contain_text("2 sessions are logged on. Choose")
        press(start, "CERT")
        expect(start).to_contain_text("The run takes CERT.")
        press(start, "Start")

        expect(step).to_contain_text("Buy 10 SBH27 at 19.98, for account A")
        expect(step).to_contain_text("Waiting for CERT")
        expect(step.get_by_role("timer")).to_be_in_viewport()
        oms.order("buy", "SBH27", 10, "19.98", Account="A")
        expect(step.get_by_label("Status")).to_be_focused()
        step.get_by_label("Status").select_option("new")
        fill(step, filled_quantity="0", quantity="10", price="19.98")
        page.keyboard.press("Enter")
        # Neither a click nor a key that was meant for the last step does anything to the next.
        page.wait_for_function(
            "() => document.activeElement.name === 'position' && document.querySelector('.in-hand button').disabled"
        )
        expect(step.get_by_role("button", name="Skip this case")).to_be_enabled()
        page.keyboard.press("Enter")
        expect(step).to_contain_text("Enter your answer first.")
        fill(step, position="+0")
        press(step, "Answer")

        expect(step.get_by_role("status").first).to_contain_text("Sell")
        expect(step.get_by_role("status").first).to_be_focused()
        oms.order("sell", "SBH27", 7, "19.98", Account="A")
        expect(step.get_by_text("OrderQty(38) was 7").first).to_be_in_viewport()
        press(step, "Show its messages")
        expect(page.get_by_role("dialog")).to_contain_text("NewOrderSingle")
        page.keyboard.press("Escape")
        press(step, "Skip this case")
        expect(run).to_contain_text("1 of 13 required cases passed, 1 failed, 1 skipped")
        press(run, "Stop the run")
        expect(run).to_contain_text("The tester ended the run.")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390

        page.reload()
        expect(start.get_by_label("Session", exact=True)).to_have_value("CERT")
        with page.expect_download() as download:
            press(run, "HTML")
        assert "Not ready" in download.value.path().read_text()
        press(start, "Start")
        press(page.get_by_role("dialog", name="Discard the last results?"), "Leave it")
        press(start, "MAKER")
        press(start, "Repeat what did not pass")
        expect(start).to_contain_text("The last run had session CERT, not MAKER.")
        fill(start, session="")
        press(start, "Repeat what did not pass")
        expect(step).to_contain_text("Case 1 of 17 · Session CERT")
        expect(step).to_contain_text("position of account A ")
        page.get_by_role("link", name="Controls").click()
        press(page, "Reset the markets")
        expect(page.get_by_role("dialog")).to_contain_text("The certification in progress ends.")
        page.go_back()
        expect(page.get_by_role("dialog")).to_have_count(0)
        served.request("DELETE", "/v1/certification/run")
        expect(run).to_contain_text("The tester ended the run.")
        expect(run).to_contain_text("1 of 13 required cases passed, 1 failed, 1 skipped")

        cases.get_by_role("searchbox").fill("IOC order")
        page.reload()
        expect(cases.get_by_role("searchbox")).to_have_value("IOC order")
        press(cases, "Run order-ioc")
        press(page.get_by_role("dialog"), "Discard and start")
        expect(step).to_contain_text("Case 1 of 1 · Session CERT")

    served.stop()
    serve("", "--http-port", str(served.http_port))
    expect(start).to_be_visible()
    for gone in (step, run, cases.get_by_text("Running")):
        expect(gone).to_be_hidden()
