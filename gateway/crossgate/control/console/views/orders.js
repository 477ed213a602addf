// Everyone's orders, and the requests that were refused.

import { action } from "../answers.js";
import { get, orNull, send } from "../api.js";
import { button, card, h, show, tag } from "../dom.js";
import { BLOCKS, count, plural, timeOfDay } from "../format.js";
import { choice, field } from "../forms.js";
import { pager } from "../parts/pager.js";
import { searchField } from "../parts/search.js";
import { stackedTable } from "../parts/stacked.js";
import { findingLink, marketLink, prose, sideText, statusTag, storyLink } from "../parts/story.js";
import { wayName } from "../parts/ways.js";
import { firmName, symbolName } from "../typed.js";

const REFUSALS = 10;
const STATUSES = [["", "Any"], ["live", "Live"], ["filled", "Filled"], ["cancelled", "Cancelled"], ["expired", "Expired"]];

export function ordersView() {
  const filters = [searchField("An id, cancelled, Side=buy"), field("Symbol", "symbol", { read: symbolName }), field("Firm", "firm", { read: firmName }), choice("Status", "status", STATUSES)];
  const list = pager("orders", (order) => Number(order.order_id), 15, filters);
  const [orders, refusals] = [h("div"), h("div")];
  const element = h("div.stack", card("Orders", list.element, orders), card("Latest refusals", refusals));

  async function refresh() {
    const { search, ...others } = list.filters();
    const isFiltered = search || Object.keys(others).length > 0;
    const [rows, found] = await Promise.all([
      list.page((page) => orderTable(page, isFiltered ? "No order fits." : "No orders to show.")),
      readRefusals(search),
    ]);
    show(orders, rows);
    show(refusals, refusalTable(found, search ? "No refusal fits the search." : "Nothing has been refused."));
  }
  return { element, refresh };
}

/** Newest first. One that was for its conduct has the id of the finding that came with it. */
async function readRefusals(search) {
  const { events = [] } = (await get("events", { type: "refusal", search, latest: true, limit: REFUSALS }).catch(orNull)) ?? {};
  if (!events.length) return [];
  const beside = { after: Math.max(0, events[0].number - REFUSALS), before: events.at(-1).number };
  const { events: findings } = await get("events", { type: "finding", ...beside, latest: true, limit: 10 * REFUSALS });
  const isOf = (refusal) => (finding) => finding.number < refusal.number && finding.time === refusal.time && finding.code === refusal.code;
  return events.reverse().map((each) => ({ ...each, finding_id: findings.findLast(isOf(each))?.finding_id }));
}

async function cancel({ order_id: id }) {
  const { client_id: clientId, firm, side, quantity, filled_quantity: filled, symbol, price } = await send("DELETE", `orders/${id}`);
  const terms = `${side} ${plural(quantity - filled, "lot")} of ${symbol}${price ? ` at ${price}` : ""}`;
  return `Order ${id}${clientId ? ` (${clientId})` : ""} of ${firm} was cancelled: ${terms}.`;
}

function typeOf({ block_type: block, cross_way: way, time_in_force: lasts, order_type: type }) {
  if (block) return BLOCKS[block];
  return way ? wayName(way) : `${lasts === "day" ? "Day" : lasts.toUpperCase()} ${type}`;
}

function orderTable(orders, none) {
  // A side of a cross can be cancelled only once it rests.
  const canCancel = (order) => (order.cross_id ? order.shown_quantity : order.leaves_quantity) > 0;
  const columns = {
    Time: ["soft.nowrap.plain", (order) => timeOfDay(order.time)],
    Id: ["soft", (order) => order.order_id],
    ClOrdID: ["name", (order) => order.client_id],
    Firm: ["name", (order) => order.firm],
    Symbol: ["name.plain", (order) => marketLink(order.symbol)],
    Side: ["plain", (order) => sideText(order.side)],
    Type: ["soft.nowrap.plain", typeOf],
    Price: ["number", (order) => order.price],
    Stop: ["number", (order) => order.stop_price ?? (order.order_type.startsWith("stop") && h("span.soft", "Elected"))],
    Filled: ["number", (order) => `${count(order.filled_quantity)} of ${count(order.quantity)}`],
    Status: ["plain", (order) => statusTag(order.status)],
    _Cancel: ["control", (order) => canCancel(order) && button("Cancel", action(() => cancel(order)), "quiet")],
    _Story: ["control", (order) => storyLink(order.order_id)],
  };
  return stackedTable(orders, columns, { key: (order) => order.order_id, none });
}

function refusalTable(events, none) {
  const columns = {
    Time: ["soft.nowrap.plain", (event) => timeOfDay(event.time)],
    From: ["name", (event) => event.session ?? "The operator"],
    Firm: ["name", (event) => event.firm],
    ClOrdID: ["name", (event) => event.client_id],
    Symbol: ["name", (event) => event.symbol],
    Code: ["plain", (event) => tag(event.code, "bad")],
    Why: ["prose.plain", (event) => [prose(event.text.replace(`${event.code}: `, "")), " ", event.finding_id && findingLink(event.finding_id)]],
  };
  return stackedTable(events, columns, { key: (event) => event.number, none });
}
