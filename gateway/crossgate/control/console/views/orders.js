// Everyone's orders, and the requests that were refused.

import { action } from "../answers.js";
import { get, send } from "../api.js";
import { button, card, h, show, table, tag } from "../dom.js";
import { BLOCKS, count, plural, timeOfDay } from "../format.js";
import { choice, field } from "../forms.js";
import { pager } from "../parts/pager.js";
import { sideText, statusTag, storyLink } from "../parts/story.js";

const STATUSES = [["", "Any"], ["live", "Live"], ["filled", "Filled"], ["cancelled", "Cancelled"], ["expired", "Expired"]];

export function ordersView() {
  const filters = [
    field("ClOrdID", "client_id", { type: "search" }),
    field("OrderID", "order_id"),
    field("Symbol", "symbol"),
    field("Firm", "firm"),
    choice("Status", "status", STATUSES),
  ];
  const list = pager("orders", (order) => Number(order.order_id), 15, filters);
  const [orders, refusals] = [h("div"), h("div")];
  const element = h("div.stack", card("Orders", list.element, orders), card("Latest refusals", refusals));

  async function refresh() {
    const [rows, { events }] = await Promise.all([
      list.page(orderTable),
      get("events", { type: "refusal", latest: true, limit: 10 }),
    ]);
    show(orders, rows);
    show(refusals, refusalTable(events.reverse()));
  }
  return { element, refresh };
}

async function cancel({ order_id: id }) {
  const { client_id: clientId, firm, side, quantity, filled_quantity: filled, symbol, price } = await send("DELETE", `orders/${id}`);
  const terms = `${side} ${plural(quantity - filled, "lot")} of ${symbol}${price ? ` at ${price}` : ""}`;
  return `Order ${id}${clientId ? ` (${clientId})` : ""} of ${firm} was cancelled: ${terms}.`;
}

function orderTable(orders) {
  const type = (order) => BLOCKS[order.block_type] ?? (order.cross_id ? "Cross" : `${order.time_in_force.toUpperCase()} ${order.order_type}`.replace("DAY", "Day"));
  // A side of a cross can be cancelled only once it rests.
  const canCancel = (order) => (order.cross_id ? order.shown_quantity : order.leaves_quantity) > 0;
  const columns = {
    Time: ["soft.nowrap", (order) => timeOfDay(order.time)],
    Id: ["soft", (order) => order.order_id],
    ClOrdID: ["name", (order) => order.client_id],
    Firm: ["name", (order) => order.firm],
    Symbol: ["name", (order) => order.symbol],
    Side: ["", (order) => sideText(order.side)],
    Type: ["soft.nowrap", type],
    Price: ["number", (order) => order.price],
    Filled: ["number", (order) => `${count(order.filled_quantity)} of ${count(order.quantity)}`],
    Status: ["", (order) => statusTag(order.status)],
    _Cancel: ["control", (order) => canCancel(order) && button("Cancel", action(() => cancel(order)), "quiet")],
    _Story: ["control", (order) => storyLink(order.order_id)],
  };
  return table(orders, columns, { key: (order) => order.order_id, none: "No orders to show." });
}

function refusalTable(events) {
  const columns = {
    Time: ["soft.nowrap", (event) => timeOfDay(event.time)],
    From: ["name", (event) => event.session ?? "The operator"],
    ClOrdID: ["name", (event) => event.client_id],
    Code: ["", (event) => tag(event.code, "bad")],
    Why: ["prose", (event) => event.text.replace(`${event.code}: `, "")],
  };
  return table(events, columns, { key: (event) => event.number, none: "Nothing has been refused." });
}
