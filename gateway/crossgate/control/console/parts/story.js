// The story of an order or a cross, in a drawer over whichever view is open.

import { address, closeStory, here, near } from "../address.js";
import { problem } from "../answers.js";
import { get } from "../api.js";
import { button, h, show, tag } from "../dom.js";
import { count, label, timeOfDay } from "../format.js";

const TONES = { fill: "good", cancelled: "bad", expired: "bad", refused: "bad", busted: "bad", finding: "warn" };
const STATUS_TONES = { new: "accent", "partially-filled": "accent", filled: "good" };

export const storyLink = (orderId, text = "Why?", kind = "") => h(`a.${kind}`, { href: near({ story: orderId }) }, text);
export const findingLink = (id) => h("a", { href: address({ view: "findings", finding: id }) }, "The finding");
export const statusTag = (status) => tag(status === "new" ? "Working" : label(status), STATUS_TONES[status]);
export const sideText = (side) => h(`span.${side}`, label(side));
export const marketLink = (symbol) => h("a", { href: address({ view: "market", symbol }) }, symbol);

const asInHeader = (text) => text.replaceAll(/\b(\d{4}-\d\d-\d\d)T([\d:.]+)Z/g, "$1 $2");

/** A browser would end a line at any hyphen, and so in the middle of a time, a spread or an id; or between "5" and "s". */
export const prose = (text) => asInHeader(text).split(/(\S*-\S+|\S*\d s\b\S*)/).map((part, place) => (place % 2 ? h("span.word", part) : part));

export function storyDrawer() {
  const body = h("div.stack");
  const element = h("dialog.drawer.story", { "aria-label": "Story" }, body);
  const close = () => h("span.push", button("Close", () => element.close()));
  element.onclose = () => here().story && !element.open && closeStory();
  element.onclick = (event) => {
    const onBackdrop = event.target === element && event.clientX < element.getBoundingClientRect().left;
    if (onBackdrop) element.close();
  };

  async function refresh() {
    const id = here().story;
    if (!id) return element.close();
    const story = await get(`orders/${encodeURIComponent(id)}/story`).catch((error) => {
      if (error.status === 404) return error;
      throw error;
    });
    if (id !== here().story) return;
    if (story instanceof Error) show(body, h("div.row", h("h1", "No story"), close()), h("p", problem(story)));
    else show(body, h("div.row", h("h1", prose(story.title)), close()), told(story));
    if (!element.open) element.showModal();
    else if (!element.contains(document.activeElement)) body.querySelector("button").focus();
  }
  return { element, refresh };
}

function told(story) {
  const by = story.session ? `sent by ${story.session}` : "entered by the operator";
  const busted = new Set(story.steps.filter((each) => each.kind === "busted").map((each) => each.trade_id));
  return [
    h("p.soft", marketLink(story.symbol), `, ${by} for firm ${story.firm}`),
    h("p.answer", prose(story.summary)),
    story.orders.map(standing),
    story.gap && h("p.warn.small", story.gap.text),
    h("ol.timeline", story.steps.map((each, place) => step(each, place, busted))),
  ];
}

function standing(order) {
  const facts = {
    Side: sideText(order.side),
    ClOrdID: order.client_id,
    Account: order.account,
    Price: order.price ?? "Market",
    Stop: order.stop_price,
    Filled: `${count(order.filled_quantity)} of ${count(order.quantity)}`,
    Average: order.average_price,
    Status: statusTag(order.status),
  };
  const shown = Object.entries(facts).filter(([, value]) => value);
  return h("dl.standing", shown.map(([name, value]) => h("div", h("dt.soft.small", name), h("dd", value))));
}

function step({ time, kind, text, why, rule, code, legs, ...ids }, place, busted) {
  const trade = ids.trade_id;
  const links = [
    ids.other_order_id && storyLink(ids.other_order_id, "The other order"),
    ...ids.implied_order_ids.map((id) => storyLink(id, `Order ${id}`)),
    ids.finding_id && findingLink(ids.finding_id),
    trade && !busted.has(trade) && h("a", { href: address({ view: "controls", trade }) }, `Bust or correct trade ${trade}`),
  ];
  return h(
    "li",
    { "data-key": `${place} ${kind} ${time}` },
    h("time.soft", timeOfDay(time)),
    h(`span.dot.${TONES[kind] ?? "soft"}`),
    h(
      "div",
      h("p", h("strong", prose(text)), " ", code && tag(code, TONES[kind])),
      legs.length > 0 && h("ul.legs", { "aria-label": "Legs" }, legs.map(leg)),
      why && h("p", prose(why)),
      h("p.row.small", h("span.soft", rule), links),
    ),
  );
}

const leg = ({ side, quantity, symbol, price }) => h("li", sideText(side), ` ${count(quantity)} `, marketLink(symbol), ` at ${price}`);
