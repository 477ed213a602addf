import shutil

import pytest

from tests.wire import TIMEOUT_S


# Not for the whole session: Playwright keeps an event loop running, which other modules' tests must not find.
@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = shutil.which("chromium")
    assert path, "these tests need Debian's chromium package"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def expect():
    from playwright.sync_api import expect

    expect.set_options(timeout=TIMEOUT_S * 1000)
    return expect


@pytest.fixture
def console(browser):
    """Opens an exchange's console. A script error, a breach of its policy or a foreign request fails the test."""
    context, troubles = browser.new_context(permissions=["clipboard-read", "clipboard-write"]), []

    def open_page(served, fragment=""):
        page, home = context.new_page(), f"http://127.0.0.1:{served.http_port}/"
        page.on("pageerror", troubles.append)
        page.on("console", lambda line: "Failed to load resource" in line.text or troubles.append(line.text))
        page.on("request", lambda request: home in request.url or troubles.append(request.url))
        page.goto(f"{home}#{fragment}")
        return page

    yield open_page
    context.close()
    assert not troubles
