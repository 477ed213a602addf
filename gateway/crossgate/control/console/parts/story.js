// The story of an order or a cross, in a drawer over whichever view is open.

import { closeStory, here, near } from "../address.js";
import { problem } from "../answers.js";
import { get } from "../api.js";
import { button, h, show, table, tag } from "../dom.js";
import { count, label, timeOfDay } from "../format.js";

const TONES = { fill: "good", cancelled: "bad", expired: "bad", refused: "bad", busted: "bad", finding: "warn" };
const STATUS_TONES = { new: "accent", "partially-filled": "accent", filled: "good" };

export const storyLink = (orderId, text = "Why?", kind = "") => h(`a.${kind}`, { href: near({ story: orderId }) }, text);
export const statusTag = (status) => tag(status === "new" ? "Working" : label(status), STATUS_TONES[status]);
export const sideText = (side) => h(`span.${side}`, label(side));

export function storyDrawer() {
  const body = h("div.stack");
  const element = h("dialog.drawer", { "aria-label": "Story" }, body);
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
    else show(body, h("div.row", h("h1", story.title), close()), told(story));
    if (!element.open) element.showModal();
    else if (!element.contains(document.activeElement)) body.querySelector("button").focus();
  }
  return { element, refresh };
}

function told(story) {
  const by = story.session ? `sent by ${story.session}` : "entered by the operator";
  const columns = {
    Side: ["", (order) => sideText(order.side)],
    ClOrdID: ["name", (order) => order.client_id],
    Account: ["name", (order) => order.account],
    Filled: ["number", (order) => `${count(order.filled_quantity)} of ${count(order.quantity)}`],
    Average: ["number", (order) => order.average_price],
    Status: ["", (order) => statusTag(order.status)],
  };
  return [
    h("p.soft", `${story.symbol}, ${by} for firm ${story.firm}`),
    h("p.answer", story.summary),
    table(story.orders, columns, { key: (order) => order.order_id }),
    !story.complete && h("p.warn", "Its first steps have left the exchange's history. Raise server.history to keep more."),
    h("ol.timeline", story.steps.map(step)),
  ];
}

function step({ time, kind, text, why, rule, code, other_order_id: other }) {
  return h(
    "li",
    h("time.soft", timeOfDay(time)),
    h(`span.dot.${TONES[kind] ?? "soft"}`),
    h(
      "div",
      h("p", h("strong", text), " ", code && tag(code, TONES[kind])),
      why && h("p", why),
      h("p.soft.small", rule, other && [" · ", storyLink(other, "The other order")]),
    ),
  );
}
