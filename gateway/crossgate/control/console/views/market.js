// One instrument's book and tapes, and every pending cross.

import { here } from "../address.js";
import { problem } from "../answers.js";
import { get } from "../api.js";
import { card, h, show, table, tag } from "../dom.js";
import { BLOCKS, count, label, timeOfDay } from "../format.js";
import { exchange } from "../live.js";
import { crossesPart } from "../parts/crosses.js";
import { ladder } from "../parts/ladder.js";
import { picker } from "../parts/picker.js";
import { storyLink } from "../parts/story.js";
import { ticket } from "../parts/ticket.js";
import { welcome } from "../parts/welcome.js";

const DEPTH = 10;
const TAPE = 12;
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

export function marketView() {
  let symbol;
  const [intro, chooser, crosses, entry] = [welcome(), picker(), crossesPart(), ticket(() => symbol)];
  const [facts, book, trades, rfqs] = [h("div.row"), h("div"), h("div"), h("div")];
  const caution = h("p.soft.small.push", tag("Operator's view", "warn"), " Participants see no pending cross and no firm.");
  const element = h(
    "div.stack",
    intro.element,
    chooser.element,
    h("div.row", facts, caution),
    h(
      "div.columns",
      card("Book", book),
      h("div.stack", crosses.pendingCards, card("Recent crosses", crosses.ended), card("Trades", trades)),
      h("div.stack", entry.element, card("RFQs", rfqs)),
    ),
  );

  async function refresh() {
    const [pending, { instruments: used }] = await Promise.all([crosses.refresh(), get("instruments", { in_use: true, limit: 6 })]);
    intro.refresh(!used.length);
    // Until the reader picks an instrument, the page goes to the first that is used and stays there.
    const kept = used.some((each) => each.symbol === symbol) ? symbol : used[0]?.symbol;
    symbol = here().symbol ?? kept ?? exchange.info.sample_symbols[0];
    try {
      const tape = { symbol, latest: true, limit: TAPE };
      const asked = [get("instruments", { symbol }), get("book", { symbol, depth: DEPTH }), get("trades", tape), get("rfqs", tape)];
      const [{ instruments: [instrument] }, levels, traded, quoted] = await Promise.all(asked);
      show(facts, factsOf(instrument));
      show(book, ladder(levels, pending.filter((cross) => cross.symbol === instrument.symbol), entry.setPrice));
      show(trades, tradeTape(traded.trades.reverse()));
      show(rfqs, rfqTape(quoted.rfqs.reverse()));
      await chooser.refresh(instrument, used);
    } catch (error) {
      if (error.status !== 422) throw error;
      show(facts, problem(error));
      for (const part of [book, trades, rfqs]) show(part);
      await chooser.refresh(null, used);
    }
  }
  return { element, refresh, tick: crosses.tick };
}

function factsOf(instrument) {
  const { symbol, state, crossing_window_seconds: seconds, low_limit: low, high_limit: high } = instrument;
  const noWindow = instrument.ways_to_cross.includes("rfq_cross") ? "None: a cross follows an RFQ" : "No Crossing Order";
  const facts = {
    Last: instrument.last_price,
    Settlement: instrument.settlement,
    Previous: instrument.previous_settlement,
    Limits: low && `${low} to ${high}`,
    Tick: instrument.tick,
    Window: seconds === null ? noWindow : `${seconds} s`,
  };
  const known = Object.entries(facts).filter(([, value]) => value);
  return [
    h("h1", symbol),
    tag(label(state), { open: "good", "pre-open": "warn" }[state] ?? "bad"),
    h("dl.facts", known.map(([name, value]) => h("div", h("dt", name), h("dd", value)))),
  ];
}

function tradeTape(trades) {
  const party = (orderId, firm) => (orderId ? storyLink(orderId, firm) : h("span.soft", "Implied"));
  const columns = {
    Time: ["soft.nowrap", (trade) => timeOfDay(trade.time).slice(0, 8)],
    Id: ["soft", (trade) => trade.trade_id],
    Lots: ["number", (trade) => count(trade.quantity)],
    Price: ["number", (trade) => h(trade.basis in BLOCKS ? "span.soft" : `strong.${trade.aggressor ?? ""}`, trade.price)],
    Buyer: ["name.short", (trade) => party(trade.buy_order_id, trade.buy_firm)],
    Seller: ["name.short", (trade) => party(trade.sell_order_id, trade.sell_firm)],
    How: ["soft.nowrap", (trade) => (trade.busted ? tag("Busted", "bad") : (BASES[trade.basis] ?? tag(`${BLOCKS[trade.basis]}, off the book`)))],
  };
  return table(trades, columns, { key: (trade) => trade.trade_id, none: "No trades yet." });
}

function rfqTape(rfqs) {
  const columns = {
    Time: ["soft.nowrap", (rfq) => timeOfDay(rfq.time).slice(0, 8)],
    Id: ["soft", (rfq) => rfq.rfq_id],
    Lots: ["number", (rfq) => [rfq.side && h(`span.${TONES[rfq.side]}`, `${label(rfq.side)} `), count(rfq.quantity) || (rfq.side !== "cross" && "Any")]],
    From: ["name.short", (rfq) => (rfq.cross_id ? storyLink(rfq.cross_id, "A cross") : rfq.firm)],
  };
  return table(rfqs, columns, { key: (rfq) => rfq.rfq_id, none: "No RFQs yet." });
}
