"""The Certification view, in a real browser."""

import pytest

from crossgate.testing import Client
from tests.console.page import fill, part, press
from tests.wire import TIMEOUT_S

pytestmark = pytest.mark.integration


def test_a_certification_is_guided_in_the_page_and_gives_its_report(served, console, expect):
    with Client("127.0.0.1", served.fix_port, "OMS", timeout=TIMEOUT_S) as oms:
        page = console(served, "certification")
        start, step, run = (part(page, name) for name in ("Start a dry run", "Current step", "This run"))
        expect(start.get_by_role("checkbox")).to_have_count(20)
        for box in start.get_by_role("checkbox").all():
            box.set_checked(box.get_attribute("value") == "orders")
        press(start, "Start")
        expect(step).to_contain_text("Buy 10 SBH27 at 19.98")
        oms.order("buy", "SBH27", 10, "19.98", Account="ACCT1")
        step.get_by_label("Status").select_option("new")
        fill(step, filled_quantity="0", quantity="10", price="19.98")
        press(step, "Answer")
        expect(run).to_contain_text("1 of 13 required cases passed")
        press(step, "Skip this case")
        expect(run).to_contain_text("1 failed")
        press(run, "Stop the run")
        expect(run).to_contain_text("The tester ended the run.")
    with page.expect_download() as download:
        press(run, "HTML")
    assert "Not ready" in download.value.path().read_text()
