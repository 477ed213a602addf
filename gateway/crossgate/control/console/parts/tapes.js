// An instrument's latest trades and RFQs.

import { address } from "../address.js";
import { h, table, tag } from "../dom.js";
import { BLOCKS, count, label, secondOfDay } from "../format.js";
import { storyLink } from "./story.js";

const TONES = { buy: "buy", sell: "sell", cross: "accent" };
const BASES = {
  book: "Book",
  opening: "Opening",
  cross: "Cross",
  "cross-guaranteed": "Cross, guaranteed",
  "cross-better": "Beat a cross",
  "cross-earlier": "Before a cross",
  "cross-equal": "At a cross's price",
};

const party = (orderId, firm) => (orderId ? h("span", { title: firm }, storyLink(orderId, firm)) : h("span.soft", "Implied"));
const idLink = ({ trade_id: id }) => h("a", { href: address({ view: "controls", trade: id }), title: "Bust or correct it" }, id);
const how = (trade) => (trade.busted ? tag("Busted", "bad") : (BASES[trade.basis] ?? tag(`${BLOCKS[trade.basis]}, off the book`)));

function priceOf({ price, tas_offset: offset, busted, basis, aggressor }) {
  const text = offset === null ? price : offset > 0 ? `+${offset}` : offset;
  return h(busted ? "s.soft" : basis in BLOCKS ? "span.soft" : `strong.${aggressor ?? ""}`, text);
}

/** What a TAS trade or a trade with legs comes to. A TAS spread has final prices on its legs alone. */
function comesTo(trade) {
  if (trade.awaits_settlement) return !trade.busted && h("span.soft", "Not settled");
  return trade.legs.length ? trade.legs.map((leg) => h("div.small", h("span.soft", `${leg.symbol} `), leg.price)) : trade.price;
}

export function tradeTape(trades, { kind, legs }) {
  const isTas = kind.startsWith("tas");
  const columns = {
    Time: ["soft.nowrap", (trade) => secondOfDay(trade.time)],
    Id: ["", idLink],
    Lots: ["number.lots", (trade) => count(trade.quantity)],
    [isTas ? "Offset" : "Price"]: ["number", priceOf],
    ...((isTas || legs.length > 0) && { [legs.length ? "Leg prices" : "Final price"]: ["number.outcome", comesTo] }),
    Buyer: ["name.short.buyer", (trade) => party(trade.buy_order_id, trade.buy_firm)],
    Seller: ["name.short.seller", (trade) => party(trade.sell_order_id, trade.sell_firm)],
    How: ["soft", how],
  };
  return table(trades, columns, { key: (trade) => trade.trade_id, none: "No trades yet." });
}

export function rfqTape(rfqs) {
  const columns = {
    Time: ["soft.nowrap", (rfq) => secondOfDay(rfq.time)],
    Id: ["soft", (rfq) => rfq.rfq_id],
    Lots: ["number", (rfq) => [rfq.side && h(`span.${TONES[rfq.side]}`, `${label(rfq.side)} `), count(rfq.quantity) || (rfq.side !== "cross" && "Any")]],
    From: ["name.short", (rfq) => (rfq.cross_id ? storyLink(rfq.cross_id, "A cross") : rfq.firm)],
  };
  return table(rfqs, columns, { key: (rfq) => rfq.rfq_id, none: "No RFQs yet." });
}
