// Entering an order, a cross, an RFQ or a block as another firm.

import { answer, problem } from "../answers.js";
import { get, post } from "../api.js";
import { card, h, show } from "../dom.js";
import { BLOCKS, count, plural } from "../format.js";
import { choice, field, form, submit } from "../forms.js";
import { decimal, instant, symbolName, whole } from "../typed.js";
import { findingLink, storyLink } from "./story.js";
import { symbolText } from "./symbol.js";
import { wayForCross, wayForPair, wayInWords } from "./ways.js";

const KINDS = {
  buy: "Buy order",
  sell: "Sell order",
  cross: "Cross",
  "buy-linked": "Buy of a pair",
  "sell-linked": "Sell of a pair",
  rfq: "RFQ",
  ...BLOCKS,
};
const TYPES = [["limit", "Limit"], ["market", "Market"], ["stop", "Stop"], ["stop-limit", "Stop limit"]];
const LIFETIMES = [["day", "Day"], ["gtc", "GTC"], ["ioc", "IOC"], ["fok", "FOK"]];

/** With `isBound`, it trades whatever `setInstrument` last gave it. Without, it has a field for the symbol. */
export function ticket(isBound) {
  let instrument = null;
  const [hint, target] = [h("p.soft.small"), h("p.anywhere", { id: isBound && "ticket-target" })];
  const [price, lots] = [{ read: decimal, required: true }, { inputmode: "numeric", read: whole }];
  const enter = submit("Enter", "", "primary");
  const entry = form(
    (values) => send(values, isBound ? instrument?.symbol : values.symbol).catch(withFinding),
    h(
      "div.ticket",
      choice("Send", "kind", Object.entries(KINDS)),
      !isBound && field("Symbol", "symbol", { required: true, read: symbolName }),
      choice("Type", "order_type", TYPES),
      choice("Side", "side", [["", "Both"], ["buy", "Buy"], ["sell", "Sell"], ["cross", "Cross"]]),
      field("Firm", "firm", { placeholder: "HOUSE" }),
      field("Account", "account"),
      field("Quantity", "quantity", lots),
      field("Price", "price", price),
      field("Stop price", "stop_price", price),
      field("Buy account", "buy_account"),
      field("Sell account", "sell_account"),
      field("Link id", "link_id", { required: true, value: "PAIR1" }),
      choice("Capacity", "capacity", [["", "Not given"], ["customer", "Customer"], ["proprietary", "Proprietary"]]),
      choice("Time in force", "time_in_force", LIFETIMES),
      choice("What is left", "remainder", [["", "As by rule"], ["ioc", "Is cancelled"]]),
      field("Executed at", "execution_time", { read: instant, placeholder: "Now" }),
    ),
    hint,
    h("div.row.sending", target, enter),
  );
  const fields = entry.elements;
  if (isBound) enter.setAttribute("aria-describedby", target.id);

  // A field that does not apply is disabled too, so that what is not seen is not sent.
  function draw() {
    const [kind, type] = [fields.kind.value, fields.order_type.value];
    const [isOrder, isLinked, hasBothSides] = [/^(buy|sell)/.test(kind), kind.endsWith("linked"), kind === "cross" || kind in BLOCKS];
    const applies = {
      order_type: isOrder,
      side: kind === "rfq",
      account: !hasBothSides,
      price: hasBothSides || (isOrder && type.includes("limit")),
      stop_price: isOrder && type.includes("stop"),
      buy_account: hasBothSides,
      sell_account: hasBothSides,
      link_id: isLinked,
      capacity: isLinked,
      time_in_force: isOrder,
      remainder: kind === "cross" && (!instrument || ["committed_cross", "rfq_cross"].includes(wayForCross(instrument))),
      execution_time: kind in BLOCKS,
    };
    for (const [name, shown] of Object.entries(applies)) fields[name].disabled = fields[name].parentNode.hidden = !shown;
    fields.quantity.required = kind !== "rfq";
    fields.price.placeholder = instrument?.kind.startsWith("tas") ? "Offset" : "";
    const isUnjudged = (isLinked || kind === "cross") && ["", "HOUSE"].includes(fields.firm.value.trim());
    show(hint, instrument && advice(kind, instrument), isUnjudged && " HOUSE is not held to the rules of conduct; any other firm is.");
    show(target, isBound && (instrument ? [`${KINDS[kind]} in `, h("strong", symbolText(instrument.symbol))] : h("span.soft", "No instrument")));
  }
  entry.oninput = draw;
  draw();

  function setInstrument(now) {
    instrument = now;
    draw();
  }

  /** For when the reader turns to another instrument. No price or answer passes from one to another. */
  function letGo() {
    fields.price.value = fields.stop_price.value = "";
    answer(entry.querySelector("output"), null);
    setInstrument(null);
  }

  function setPrice(text) {
    const wanted = [fields.price, fields.stop_price].find((each) => !each.disabled);
    if (!wanted) {
      fields.order_type.value = "limit";
      draw();
    }
    (wanted ?? fields.price).value = text;
    fields.quantity.focus();
  }
  return { element: card("Trade as another firm", entry), setInstrument, letGo, setPrice };
}

function advice(kind, instrument) {
  const [forCross, forPair] = [wayForCross(instrument), wayForPair(instrument)];
  const way = { cross: forCross, "buy-linked": forPair, "sell-linked": forPair, block: "block" };
  if (!(kind in way)) return null;
  if (way[kind]) return wayInWords(way[kind], instrument);
  const other = forCross ? " Send a cross." : forPair ? " Send a buy and a sell of a pair." : "";
  return h("span.warn", `Its rulebook takes no ${kind === "cross" ? "cross" : "pair"} in ${instrument.symbol}.${other}`);
}

// Each answer is a function, so that it follows its order, and its link keeps to the reader's address.
async function send({ kind, remainder, ...terms }, symbol) {
  if (!symbol) throw new Error("Nothing was sent, since the ticket has no instrument. Choose one first.");
  const body = { ...terms, symbol };
  const termsOf = (done) => `${plural(done.quantity, "lot")} of ${done.symbol} at ${done.price}`;
  if (kind === "rfq") {
    const rfq = await post("rfqs", body);
    return `${rfq.rfq_id} went to the market in ${rfq.symbol}.`;
  }
  if (kind === "cross") {
    const cross = await post("crosses", { ...body, time_in_force: remainder });
    return async () => [`Cross ${cross.cross_id} was accepted: ${termsOf(cross)}. `, storyLink(cross.cross_id, "Its story")];
  }
  if (kind in BLOCKS) {
    const trade = await post("blocks", { ...body, type: kind });
    return async () => [`The ${kind === "block" ? kind : BLOCKS[kind]} was booked as trade ${trade.trade_id}: ${termsOf(trade)}. `, storyLink(trade.buy_order_id, "Its story")];
  }
  const { order_id: id } = await post("orders", { ...body, side: kind.split("-")[0] });
  return async () => [standing(await get(`orders/${id}`)), storyLink(id, "Its story")];
}

/** A request that is refused for its conduct has just left a finding. */
async function withFinding(error) {
  const [last] = error.status === 422 ? (await get("findings", { code: error.code, latest: true, limit: 1 })).findings : [];
  if (!last?.refused) throw error;
  return [problem(error), " ", findingLink(last.finding_id)];
}

function standing({ order_id: id, side, symbol, quantity, filled_quantity: filled, leaves_quantity: leaves, stop_price: stop, status }) {
  const live = stop ? `waiting for a trade at ${stop} or ${side === "buy" ? "above" : "below"}` : "resting";
  const rest = ["cancelled", "expired"].includes(status) && filled < quantity ? `${count(quantity - filled)} ${status}` : `${count(leaves)} ${live}`;
  return `Order ${id}, to ${side} ${symbol}: ${count(filled)} filled, ${rest}. `;
}
