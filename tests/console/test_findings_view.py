"""Findings and the story's drawer, in a browser."""

import re

import pytest

from tests.console.page import await_step_back, fill, press

pytestmark = pytest.mark.integration

# The words whose letters lie on more than one line.
BROKEN_WORDS = """root => {
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT), range = new Range(), broken = [];
  for (let node; (node = walker.nextNode()); )
    for (const word of node.data.matchAll(/[\\w.-]+/g)) {
      range.setStart(node, word.index);
      range.setEnd(node, word.index + word[0].length);
      if (range.getClientRects().length > 1) broken.push(word[0]);
    }
  return broken;
}"""


def link(within, name):
    return within.get_by_role("link", name=name, exact=True)


def test_a_finding_and_its_stories_lead_to_each_other(served, console, expect):
    oms = served.client()
    cross_id = oms.cross("X1", 100, "20.00")[0][37]
    oms.cross("X2", 1, "20.00")
    for side, account in (("buy", "A"), ("sell", "B")):
        last = served.post("orders", symbol="SBK27", side=side, quantity=1, price="20", firm="US", account=account)
    page = console(served, "findings?kind=review")
    cards, drawer = page.locator("article"), page.get_by_role("dialog", name="Story")
    expect(cards.locator("h3")).to_have_text(["POSSIBLE_CROSS"])
    expect(cards).to_contain_text("if they were entered independently")
    link(cards, f"Order {last['order_id']}").click()
    expect(drawer).to_contain_text("POSSIBLE_CROSS")
    press(drawer, "Close")
    await_step_back(page)

    page.get_by_label("Kind").select_option("")
    fill(page, firm="OMS")
    expect(page).to_have_url(re.compile(r"#findings\?firm=OMS$"))
    expect(cards.get_by_role("link")).to_have_text(["CROSS_PENDING", "SBH27", f"Cross {cross_id}"])
    link(cards, f"Cross {cross_id}").click()
    link(drawer, "The finding").click()
    expect(drawer).to_be_hidden()
    expect(page).to_have_url(re.compile(r"#findings\?finding=\d+"))
    expect(cards.locator("pre")).to_have_count(2)
    link(page, "Back to all findings").click()
    expect(cards).to_have_count(2)

    page.goto(page.url.partition("#")[0] + "#findings?finding=none")
    expect(page.get_by_text("The exchange has no finding none.")).to_be_visible()


def test_a_story_has_its_prices_and_links_and_fits_a_phone(configured, console, expect):
    served = configured("products.SB.implied = true")

    def order(symbol, side, price, **more):
        return served.post("orders", symbol=symbol, side=side, quantity=5, price=price, **more)["order_id"]

    front, back = order("SBH27", "sell", "20.50"), order("SBK27", "buy", "20.00")
    spread = order("SBH27-SBK27", "buy", "0.50", client_id="ROLL-20270104", account="PENSIONFUND")
    stop = order("SBH27", "buy", "21", order_type="stop-limit", stop_price="20.9")
    page = console(served, f"orders?story={stop}")
    page.set_viewport_size({"width": 390, "height": 800})
    drawer = page.get_by_role("dialog", name="Story")
    expect(drawer.locator("dl")).to_contain_text("Price21.00Stop20.90")

    page.goto(page.url.replace(f"story={stop}", f"story={spread}"))
    expect(drawer.get_by_role("list", name="Legs").locator("li")).to_have_text(
        ["Buy 5 SBH27 at 20.50", "Sell 5 SBK27 at 20.00"]
    )
    assert drawer.evaluate(BROKEN_WORDS) == []
    assert drawer.evaluate("each => each.scrollWidth <= each.clientWidth")
    expect(link(drawer, f"Order {back}")).to_be_visible()
    link(drawer, f"Order {front}").click()
    expect(drawer.locator("h1")).to_have_text(f"Order {front}")
    expect(link(drawer, "SBH27")).to_have_attribute("href", "#market?symbol=SBH27")
    trade_id = served.get("trades?symbol=SBH27")["trades"][0]["trade_id"]
    link(drawer, f"Bust or correct trade {trade_id}").click()
    expect(drawer).to_be_hidden()
    expect(page).to_have_url(re.compile(rf"#controls\?trade={trade_id}&"))
