// Finding an option or a strategy by its legs, for a reader who does not know how its symbol is written.

import { go } from "../address.js";
import { problem } from "../answers.js";
import { get } from "../api.js";
import { button, h, show } from "../dom.js";
import { inTicksOf } from "../format.js";
import { choice, form, submit } from "../forms.js";
import { symbolText } from "./symbol.js";

const STRIKES_EACH_WAY = 12;
const MOST_LEGS = 24;
const MONTHS = { F: "Jan", G: "Feb", H: "Mar", J: "Apr", K: "May", M: "Jun", N: "Jul", Q: "Aug", U: "Sep", V: "Oct", X: "Nov", Z: "Dec" };
const RIGHTS = [["", "Future"], ["C", "Call"], ["P", "Put"]];
const RATIOS = Array.from({ length: 99 }, (_, index) => index + 1);

// Each leg is [lots bought, months after the first, call or put, strikes above the money].
const SHAPES = {
  Option: [[1, 0, "C", 0]],
  "Calendar spread": [[1, 0], [-1, 1]],
  Butterfly: [[1, 0], [-2, 1], [1, 2]],
  Condor: [[1, 0], [-1, 1], [-1, 2], [1, 3]],
  Strip: [[1, 0], [1, 1], [1, 2]],
  "Between products": [[1, 0], [-1, 0]],
  "Call spread": [[1, 0, "C", 0], [-1, 0, "C", 2]],
  "Put spread": [[1, 0, "P", 0], [-1, 0, "P", -2]],
  Straddle: [[1, 0, "C", 0], [1, 0, "P", 0]],
  Strangle: [[1, 0, "C", 2], [1, 0, "P", -2]],
  "Call butterfly": [[1, 0, "C", -2], [-2, 0, "C", 0], [1, 0, "C", 2]],
  "Covered call": [[1, 0], [-1, 0, "C", 2]],
};

const hasOptions = (shape) => SHAPES[shape].some(([, , right]) => right);
const monthName = ({ symbol, last_trading_day: expires }) => (expires ? `${MONTHS[symbol.at(-3)]} 20${symbol.slice(-2)}` : symbol);

/** A panel that starts from `viewed`. `close()` is called when the reader is done with it. */
export function builder(viewed, products, close) {
  const productOf = (root) => products.find((each) => each.root === root);
  const home = productOf(viewed.root);
  const neighbours = products.filter(({ venue }) => venue === home.venue);
  const shapes = Object.keys(SHAPES).filter((shape) => home.has_options || !hasOptions(shape));
  const [rows, result, resize] = [h("div.stack.tight"), h("p.anywhere", { "aria-live": "polite" }), h("span.row")];
  const entry = form(view, h("div.row.leg-fields", choice("Start from", "shape", shapes)), rows, h("div.row", resize, result, submit("Show it", "", "primary")));
  const listings = new Map();
  let legs = []; // each has a side, a ratio, a root, its future's symbol, a right and a strike

  async function load(root) {
    if (!listings.has(root)) listings.set(root, (await get("instruments", { root })).instruments);
  }
  const futuresOf = ({ root, right }) => listings.get(root).filter((each) => each.kind === "future" && (!right || each.strike_step));
  const futureOf = (leg) => futuresOf(leg).find(({ symbol }) => symbol === leg.future);

  function strikeAt(leg, steps) {
    const { strike_step: step, last_price: last, settlement, previous_settlement: previous } = futureOf(leg);
    return inTicksOf(step, Math.round((last ?? settlement ?? previous ?? productOf(leg.root).reference_price) / step) + steps);
  }
  const strikesOf = (leg) =>
    Array.from({ length: 2 * STRIKES_EACH_WAY + 1 }, (_, index) => strikeAt(leg, index - STRIKES_EACH_WAY)).filter((strike) => strike > 0);

  /** After one part of a leg has changed, the others take values that go with it. */
  function mend(leg) {
    if (!futuresOf(leg).length) leg.right = "";
    leg.future = (futureOf(leg) ?? futuresOf(leg)[0])?.symbol;
    if (leg.right && !strikesOf(leg).includes(leg.strike)) leg.strike = strikeAt(leg, 0);
  }

  async function start(shape) {
    const likeness = (each) => 2 * (each.tick === home.tick) + 3 * (each.group === home.group) + (each.root[0] === home.root[0]);
    const [partner = home] = neighbours.filter((each) => each !== home).sort((one, other) => likeness(other) - likeness(one));
    const roots = shape === "Between products" ? [home.root, partner.root] : [];
    await Promise.all([home.root, ...roots.slice(1)].map(load));
    const span = Math.max(...SHAPES[shape].map(([, months]) => months));
    // Some products' spreads buy the back month.
    const turned = shape === "Calendar spread" && listings.get(home.root).find(({ kind }) => kind === "spread")?.legs[0].side === "sell";
    legs = SHAPES[shape].map(([lots, months, right = "", steps], index) => {
      const leg = { side: lots > 0 !== turned ? "B" : "S", ratio: Math.abs(lots), root: roots[index] ?? home.root, right };
      const futures = futuresOf({ root: leg.root, right: hasOptions(shape) });
      const first = futures.findIndex(({ symbol }) => viewed.symbol.includes(symbol));
      leg.future = futures[Math.max(0, Math.min(first, futures.length - 1 - span)) + months]?.symbol;
      if (right && leg.future) leg.strike = strikeAt(leg, steps);
      return leg;
    });
  }

  function row(leg, index) {
    const strikes = leg.right && strikesOf(leg).map((strike) => [strike, strike === strikeAt(leg, 0) ? `${strike}, at the money` : strike]);
    return h(
      "div.row.leg-fields",
      { role: "group", "aria-label": `Leg ${index + 1}`, "data-leg": index },
      legs.length > 1 && [choice("Side", "side", [["B", "Buy"], ["S", "Sell"]]), choice("Ratio", "ratio", RATIOS)],
      choice("Root", "root", neighbours.map(({ root, name }) => [root, `${root} · ${name}`])),
      choice("Month", "future", futuresOf(leg).map((future) => [future.symbol, monthName(future)])),
      productOf(leg.root).has_options && choice("Kind", "right", RIGHTS),
      strikes ? choice("Strike", "strike", strikes) : null,
    );
  }

  const contractOf = ({ future, right, strike }) => (right ? `${future}.${right}${strike}` : future);
  const written = () => (legs.length === 1 ? contractOf(legs[0]) : legs.map((leg) => `${leg.side}${leg.ratio}:${contractOf(leg)}`).join("/"));
  const lookUp = async () => (await get("instruments", { symbol: written() })).instruments[0].symbol;

  async function draw() {
    legs.forEach(mend);
    show(rows, legs.map(row));
    for (const select of rows.querySelectorAll("select")) select.value = legs[select.closest("[data-leg]").dataset.leg][select.name];
    show(
      resize,
      legs.length < MOST_LEGS && button("Add a leg", () => change(addLeg)),
      legs.length > 1 && button("Drop the last", () => change(() => legs.pop())),
    );
    show(result, h("code", symbolText(await lookUp())));
  }

  function addLeg() {
    const last = legs.at(-1);
    const after = (list, value) => list[list.indexOf(value) + 1];
    const months = futuresOf(last).map(({ symbol }) => symbol);
    legs.push(last.right ? { ...last, strike: after(strikesOf(last), last.strike) } : { ...last, future: after(months, last.future) });
  }

  // One at a time, so that the symbol shown is always that of the legs shown.
  let changing = Promise.resolve();
  function change(make) {
    changing = changing.then(make).then(draw).catch((error) => show(result, problem(error)));
  }

  entry.onchange = ({ target }) => {
    const { name, value } = target;
    const index = target.closest("[data-leg]")?.dataset.leg;
    change(async () => {
      if (name === "shape") return start(value);
      if (name === "root") await load(value);
      legs[index][name] = value;
    });
  };

  async function view() {
    await changing;
    if (result.querySelector(".bad")) return ""; // the reason is beside the button
    go({ symbol: await lookUp() });
    close();
    return "";
  }

  change(() => start(shapes[0]));
  return h("section.card", { "aria-label": "Options and strategies" }, entry);
}
