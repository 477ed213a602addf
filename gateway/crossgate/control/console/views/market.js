// One instrument's book and tapes, and the pending crosses. Only the reader changes the instrument.

import { amend, here } from "../address.js";
import { problem } from "../answers.js";
import { get, orNull } from "../api.js";
import { card, h, show, tag } from "../dom.js";
import { label, secondOfDay } from "../format.js";
import { exchange } from "../live.js";
import { chart } from "../parts/chart.js";
import { crossesPart, readCrosses } from "../parts/crosses.js";
import { ladder } from "../parts/ladder.js";
import { kindName, picker } from "../parts/picker.js";
import { symbolLink, symbolText } from "../parts/symbol.js";
import { rfqTape, tradeTape } from "../parts/tapes.js";
import { ticket } from "../parts/ticket.js";
import { waysList } from "../parts/ways.js";
import { welcome } from "../parts/welcome.js";

const DEPTH = 10;
const TAPE = 12;
const CHARTED = 100; // each costs the exchange something at every refresh
const IN_USE = 6;

export function marketView() {
  const [intro, chooser, crosses, entry] = [welcome(), picker(), crossesPart(), ticket(true)];
  const [facts, legs, book, controls, ways] = [h("div.row"), h("div.row"), h("div"), h("div"), h("div.stack.tight")];
  const [plot, trades, rfqs] = [h("div"), h("div.tape.stacked"), h("div")];
  const caution = h("p.soft.small.push", tag("Operator's view", "warn"), " Participants see no pending cross and no firm.");
  const element = h(
    "div.stack",
    intro.element,
    chooser.element,
    h("div.stack.tight", h("div.row", facts, caution), legs),
    h(
      "div.columns.market",
      h("div.stack", card("Book", book, controls), card("Ways to cross", ways)),
      h("div.stack", crosses.pendingCards, card("Recent crosses", crosses.ended), card("Trades", plot, trades)),
      h("div.stack", entry.element, card("RFQs", rfqs)),
    ),
  );
  let chosen; // the symbol as the address has it

  // The ticket and the ladder let go of an instrument as the reader does, and not only once the next has been read.
  function choose(symbol) {
    if (!symbol || symbol === chosen) return;
    chosen = symbol;
    entry.letGo();
    book.replaceChildren();
  }
  addEventListener("hashchange", () => here().view === "market" && choose(here().symbol));

  async function refresh() {
    const fallback = here().symbol || chosen || (await firstToShow());
    if (!element.isConnected) return;
    if (!here().symbol) amend({ symbol: fallback });
    const { symbol } = here();
    choose(symbol);
    const [market, { instruments: used }] = await Promise.all([read(symbol), get("instruments", { in_use: true, limit: IN_USE })]);
    if (symbol !== chosen) return;
    const { instrument = null, crossed } = market;
    entry.setInstrument(instrument);
    intro.refresh(instrument, !used.length);
    crosses.draw(crossed);
    if (instrument) draw(market);
    else {
      show(facts, problem(market.error));
      for (const part of [legs, book, controls, ways, plot, trades, rfqs]) show(part);
    }
    await chooser.refresh(instrument, [...crossed.pending, ...crossed.ended, ...used].map((each) => each.symbol));
  }

  function draw({ instrument, levels, traded, quoted, crossed }) {
    show(facts, factsOf(instrument, levels));
    show(legs, legsOf(instrument));
    show(book, ladder(levels, crossed.levels, entry.setPrice));
    show(controls, controlsOf(instrument, levels));
    show(ways, waysList(instrument));
    show(plot, chart(traded.trades));
    show(trades, tradeTape(traded.trades.slice(-TAPE).reverse(), instrument));
    show(rfqs, rfqTape(quoted.rfqs.reverse()));
  }
  return { element, refresh, tick: crosses.tick };
}

/** Where a cross is pending, or else the last trade was, or else the usual example unless only others are in use. */
async function firstToShow() {
  const [sample] = exchange.info.sample_symbols;
  const lists = [
    ["crosses", { state: "pending" }],
    ["trades", { latest: true }],
    ["instruments", { in_use: true, symbol: sample }],
    ["instruments", { in_use: true }],
  ];
  // The example may have expired since the page was opened.
  const firsts = await Promise.all(lists.map(([name, query]) => get(name, { ...query, limit: 1 }).then((page) => page[name][0], orNull)));
  return firsts.find(Boolean)?.symbol ?? sample;
}

async function read(symbol) {
  const latest = (name, limit) => get(name, { symbol, latest: true, limit });
  try {
    const asked = [get("instruments", { symbol }), get("book", { symbol, depth: DEPTH }), latest("trades", CHARTED), latest("rfqs", TAPE)];
    const [{ instruments: [instrument] }, levels, traded, quoted] = await Promise.all(asked);
    return { instrument, levels, traded, quoted, crossed: await readCrosses(instrument.symbol) };
  } catch (error) {
    if (error.status !== 422) throw error;
    return { error, crossed: await readCrosses() };
  }
}

const span = (range) => range?.low && `${range.low} to ${range.high}`;

function list(kind, facts) {
  const known = Object.entries(facts).filter(([, value]) => value);
  return known.length > 0 && h(`dl.${kind}`, known.map(([name, value]) => h("div", h("dt", name), h("dd", value))));
}

function factsOf(instrument, { band }) {
  const { symbol, kind, state, low_limit: low, high_limit: high } = instrument;
  return [
    h("h1.anywhere", symbolText(symbol)),
    h("span.soft", kindName(kind)),
    tag(label(state), { open: "good", "pre-open": "warn" }[state] ?? "bad"),
    band?.on_hold && tag(`On hold until ${secondOfDay(band.until)}`, "warn"),
    list("facts", {
      Last: instrument.last_price,
      Settlement: instrument.settlement,
      Previous: instrument.previous_settlement,
      Limits: span({ low, high }),
      Tick: instrument.tick,
    }),
  ];
}

function legsOf({ legs }) {
  const leg = ({ side, ratio, symbol }) => h("span", h(`span.${side}`, `${side}s ${ratio} `), symbolLink(symbol));
  return legs.length > 0 && [h("span.soft", "Its buyer"), legs.map(leg)];
}

function controlsOf(instrument, { anchor_price: anchor, reasonable_range: reasonable, band }) {
  if (!instrument.reasonability_limit && !instrument.interval_limit) return null;
  if (anchor === null) return h("p.soft.small", "Price controls start with the first trade or settlement.");
  return list("facts.controls.small", { Anchor: anchor, Reasonable: span(reasonable), [band?.on_hold ? "Band, on hold" : "Band"]: span(band) });
}
