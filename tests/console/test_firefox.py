"""A smoke test of the console in a stock Firefox. Playwright needs a build of its own, so Marionette drives it."""

import shutil
import socket

import pytest

from tests.wire import TIMEOUT_S

pytestmark = pytest.mark.integration


class Page:
    def __init__(self, browser):
        self.browser = browser

    def find(self, within, tag="*", saying=""):
        """Waits for an element in the part of the page that has that label."""
        path = f'//*[@aria-label="{within}"][not(@hidden)]//{tag}[contains(., "{saying}")]'
        return self.browser.find_element("xpath", path)

    def type(self, within, **values):
        for name, value in values.items():
            self.find(within, f'*[@name="{name}"]').send_keys(value)


@pytest.fixture
def firefox(tmp_path):
    from marionette_driver.marionette import Marionette

    path = shutil.which("firefox-esr") or shutil.which("firefox")
    assert path, "this test needs Debian's firefox-esr package"
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    prefs = {"network.dns.disabled": True}  # so that it reaches nothing but the exchange
    browser = Marionette(
        bin=path, port=port, headless=True, prefs=prefs, workspace=str(tmp_path), gecko_log=str(tmp_path / "log")
    )
    browser.start_session()
    browser.timeout.implicit = TIMEOUT_S
    yield browser
    browser.quit(in_app=False)
    browser.cleanup()


def test_a_cross_is_broken_from_the_ticket_and_every_view_opens(served, firefox):
    oms, page, ticket = served.client(), Page(firefox), "Trade as another firm"
    oms.order("A1", 1, 5, "19.00")
    oms.cross("X1", 100, "20.00")
    firefox.navigate(home := f"http://127.0.0.1:{served.http_port}/#market?symbol=SBH27")
    page.find("Pending cross X1", saying="All 100 lots would cross")
    page.find(ticket, 'option[@value="sell"]').click()
    page.type(ticket, quantity="30", price="+19.98")
    page.find(ticket, "button", "Enter").click()
    page.find("Pending cross X1", saying="Only 70 of 100 lots would cross")
    page.find("Pending cross X1", "button", "Advance the clock").click()
    page.find("Recent crosses", "a", "Why?").click()
    page.find("Story", saying="Only 70 of 100 lots crossed")
    firefox.execute_script("onpopstate = () => document.body.toggleAttribute('data-stepped-back', true)", sandbox=None)
    page.find("Story", "button", "Close").click()
    firefox.find_element("css selector", "[data-stepped-back]")  # or the step could undo the next change of view

    for view, part, shown in (
        ("Sessions", "Messages", "NewOrderCross"),
        ("Findings", "Findings", "Conduct that breaks"),
        ("Certification", "Start a dry run", "Start"),
        ("Controls", "Inject a fault", "Drop a message"),
        ("Risk", "Positions", "HOUSE"),
        ("Orders", "Orders", "A1"),
    ):
        page.find("Views", "a", view).click()
        assert page.find(part, saying=shown).is_displayed()
        assert not firefox.find_element("id", "outage").is_displayed()  # which tells of a script's failure too
    page.find("Orders", "button", "Cancel").click()
    page.find("Orders", "tr[contains(., 'A1')]", "Cancelled")
    assert "Order 1 (A1) of OMS was cancelled" in firefox.find_element("id", "notice").text
    page.find("Views", "a", "Market").click()
    assert firefox.get_url() == home
