// Entering an order, a cross or an RFQ as another firm.

import { post } from "../api.js";
import { card, h } from "../dom.js";
import { count } from "../format.js";
import { choice, field, form, submit } from "../forms.js";
import { decimal, whole } from "../typed.js";
import { storyLink } from "./story.js";

const KINDS = [["buy", "Buy order"], ["sell", "Sell order"], ["cross", "Cross"], ["rfq", "RFQ"]];
const LIFETIMES = [["day", "Day"], ["gtc", "GTC"], ["ioc", "IOC"], ["fok", "FOK"]];

/** Without `symbolOf` it has a field for the symbol. */
export function ticket(symbolOf) {
  async function enter({ kind, symbol = symbolOf?.(), quantity, price, firm, time_in_force }) {
    const terms = { symbol, quantity, firm };
    if (kind === "rfq") return `${(await post("rfqs", terms)).rfq_id} went to the market.`;
    if (kind === "cross") {
      const { cross_id: id } = await post("crosses", { ...terms, price });
      return [`Cross ${id} was accepted. `, storyLink(id, "Its story")];
    }
    const order = await post("orders", { ...terms, side: kind, price, time_in_force, order_type: price ? "limit" : "market" });
    const fate = `${count(order.filled_quantity)} filled, ${count(order.leaves_quantity)} resting`;
    return [`Order ${order.order_id}: ${fate}. `, storyLink(order.order_id, "Its story")];
  }
  const entry = form(
    enter,
    h("div.row", choice("Send", "kind", KINDS), !symbolOf && field("Symbol", "symbol", { required: true }), field("Firm", "firm", { placeholder: "HOUSE" })),
    h("div.row", field("Quantity", "quantity", { inputmode: "numeric", read: whole }), field("Price", "price", { read: decimal })),
    h("div.row.fields", choice("Time in force", "time_in_force", LIFETIMES), submit("Enter", "", "primary")),
  );
  const { kind, quantity, price, time_in_force: lifetime } = entry.elements;
  kind.onchange = () => {
    const isOrder = ["buy", "sell"].includes(kind.value);
    [price.disabled, lifetime.disabled] = [kind.value === "rfq", !isOrder];
    [price.required, quantity.required] = [kind.value === "cross", kind.value !== "rfq"];
    price.placeholder = isOrder ? "Market" : "";
  };
  kind.onchange();
  function setPrice(text) {
    price.value = text;
    quantity.focus();
  }
  return { element: card("Trade as another firm", entry), setPrice };
}
