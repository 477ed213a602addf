"""The console in a real browser, beside real FIX clients."""

import pytest

from tests.console.page import part
from tests.docs import blocks
from tests.wire import timestamp

pytestmark = pytest.mark.integration
MARKUP = "<img src=x onerror=alert(1)>"


def test_markup_from_a_client_shows_as_text(served, console, expect):
    name, client_id, text = (f"{MARKUP}{place}" for place in ("comp", "id", "text"))
    oms = served.client(name)
    order_id = oms.order(client_id, 1, 5, "19.00")[0][37]
    oms.cross(client_id + "x", 5, "20.00")
    oms.order(client_id + "y", 1, 5, "19.50")
    oms.ask("3", f"45=2|58={text}")
    served.connect(name + "2", seq=9).logon("141=Y")
    page = console(served)
    for fragment, wanted in {
        "market": [name, client_id],
        "orders": [name, client_id],
        "sessions": [name, name + "2", client_id, text],
        "findings": [name, client_id],
        f"orders?story={order_id}": [f"Order {client_id}"],
    }.items():
        page.evaluate("fragment => location.hash = fragment", fragment)
        for each in wanted:
            expect(page.locator("body")).to_contain_text(each)
        assert page.locator("main img, dialog img").count() == 0


def test_the_token_is_asked_for_when_one_is_needed(serve, console, expect):
    served = serve("", "--token", "sesame")
    page = console(served)
    prompt = page.get_by_role("dialog", name="Token")
    prompt.get_by_label("Token").press_sequentially("wrong\n")
    expect(prompt).to_contain_text("did not accept")
    prompt.get_by_label("Token").press_sequentially("sesame\n")
    served.client().cross("X1", 100, "20.00")
    expect(part(page, "Pending cross X1")).to_be_visible()
    page.reload()
    expect(part(page, "Pending cross X1")).to_be_visible()
    expect(prompt).to_have_count(0)


def test_the_page_recovers_from_a_restart(serve, console, expect):
    before = serve()
    before.client().cross("OLD", 100, "20.00")
    page = console(before)
    expect(part(page, "Pending cross OLD")).to_be_visible()
    before.kill()
    expect(page.get_by_role("alert")).to_contain_text("does not answer")

    after = serve("", "--http-port", before.http_port)
    expect(page.get_by_text(f"listens on port {after.fix_port}")).to_be_visible()
    after.client().cross("NEW", 100, "20.00")
    expect(part(page, "Pending cross NEW")).to_be_visible()
    expect(part(page, "Pending cross OLD")).to_have_count(0)
    expect(page.get_by_role("alert")).to_have_count(0)


def test_an_answer_that_is_cut_short_is_no_answer(served, console):
    cut = """async () => {
      const api = await import(new URL("api.js", document.querySelector("script[type=module]").src));
      const real = window.fetch;
      window.fetch = async () => new Response(new ReadableStream({ start: (body) => body.error(new TypeError()) }));
      const answer = api.get("info");
      window.fetch = real;
      return answer.catch((error) => [error.status, error.message]);
    }"""
    assert console(served).evaluate(cut) == [0, "The exchange does not answer."]


def test_a_flood_makes_the_page_sample_and_does_not_make_it_grow(served, console, expect):
    oms, page, sizes = served.client(), console(served), []
    expect(page.get_by_text("Live", exact=True)).to_be_visible()
    for burst in range(2):
        terms = f"21=1|55=SBH27|60={timestamp()}|38=1|40=2|44=20.00"
        oms.socket.sendall(b"".join(oms.encode("D", f"11={burst}.{n}|54={1 + n % 2}|{terms}") for n in range(1000)))
        expect(page.get_by_text("Busy: sampling")).to_be_visible()
        oms.sync()
        expect(part(page, "Trades").locator("tbody td").nth(1)).to_have_text(str(500 * (burst + 1)))
        expect(page.get_by_text("Live", exact=True)).to_be_visible()
        sizes.append(page.locator("*").count())
    assert sizes[0] == sizes[1]


def test_the_manuals_link_opens_a_story(served, console, expect):
    served.client().cross("X1", 100, "20.00")
    page = console(served, blocks("docs/console.md", "text")[0].strip().partition("#")[2])
    expect(page.get_by_role("dialog").get_by_role("heading")).to_have_text("Cross X1")
