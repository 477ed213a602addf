// Everyone's orders, and the requests that were refused.

import { address } from "../address.js";
import { action } from "../answers.js";
import { get, orNull, send } from "../api.js";
import { button, card, h, show, tag } from "../dom.js";
import { BLOCKS, count, plural, timeOfDay } from "../format.js";
import { choice, field } from "../forms.js";
import { pager } from "../parts/pager.js";
import { searchField } from "../parts/search.js";
import { stackedTable } from "../parts/stacked.js";
import { sideText, statusTag, storyLink } from "../parts/story.js";
import { wayName } from "../parts/ways.js";

const STATUSES = [["", "Any"], ["live", "Live"], ["filled", "Filled"], ["cancelled", "Cancelled"], ["expired", "Expired"]];

const marketLink = (symbol) => h("a", { href: address({ view: "market", symbol }) }, symbol);

export function ordersView() {
  const filters = [searchField("An id, cancelled, Side=buy"), field("Symbol", "symbol"), field("Firm", "firm"), choice("Status", "status", STATUSES)];
  const list = pager("orders", (order) => Number(order.order_id), 15, filters);
  const [orders, refusals] = [h("div"), h("div")];
  const element = h("div.stack", card("Orders", list.element, orders), card("Latest refusals", refusals));

  async function refresh() {
    const { search, ...others } = list.filters();
    const isFiltered = search || Object.keys(others).length > 0;
    const [rows, found] = await Promise.all([
      list.page((page) => orderTable(page, isFiltered ? "No order fits." : "No orders to show.")),
      get("events", { type: "refusal", search, latest: true, limit: 10 }).catch(orNull),
    ]);
    show(orders, rows);
    show(refusals, refusalTable(found?.events.reverse() ?? [], search ? "No refusal fits the search." : "Nothing has been refused."));
  }
  return { element, refresh };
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
    ClOrdID: ["name", (event) => event.client_id],
    Code: ["plain", (event) => tag(event.code, "bad")],
    Why: ["prose.plain", (event) => event.text.replace(`${event.code}: `, "")],
  };
  return stackedTable(events, columns, { key: (event) => event.number, none });
}
