// An instrument's trades as a line. They are evenly spaced, since under a manual clock many share one instant.

import { h } from "../dom.js";
import { BLOCKS, plural, secondOfDay } from "../format.js";

const MARGIN = 8; // percent of the height, so that no mark is cut

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

// A TAS trade is made at its offset, whatever price it gets later.
const priceOf = (trade) => trade.tas_offset ?? trade.price;
const isCross = (trade) => ["cross", "cross-guaranteed"].includes(trade.basis);

/** `all` are oldest first. Nothing is drawn until one of them has made a price. */
export function chart(all) {
  const trades = all.filter((trade) => !trade.busted && !(trade.basis in BLOCKS));
  if (!trades.length) return null;
  const prices = trades.map(priceOf).sort((one, other) => one - other);
  const [low, high] = [prices[0], prices.at(-1)];
  const xOf = (index) => (trades.length === 1 ? 50 : (100 * index) / (trades.length - 1));
  const yOf = (trade) => (low === high ? 50 : MARGIN + ((100 - 2 * MARGIN) * (high - priceOf(trade))) / (high - low));
  const points = trades.map((trade, index) => ({ trade, x: xOf(index).toFixed(2), y: yOf(trade).toFixed(2) }));
  const mark = ({ trade, x, y }) =>
    svg(
      "circle",
      { class: isCross(trade) ? "crossed" : "traded", cx: `${x}%`, cy: `${y}%`, r: isCross(trade) ? 4.5 : trades.length > 60 ? 1.2 : 2.5 },
      svg("title", {}, `Trade ${trade.trade_id}: ${plural(trade.quantity, "lot")} at ${priceOf(trade)}, ${secondOfDay(trade.time)}`),
    );
  const [crossed, others] = [true, false].map((wanted) => points.filter(({ trade }) => isCross(trade) === wanted));
  const line = svg("polyline", { points: points.map(({ x, y }) => `${x},${y}`).join(" ") });
  const range = low === high ? `at ${low}` : `between ${low} and ${high}`;
  const name = `Chart of ${plural(trades.length, "trade")} ${range}, ${crossed.length} crossed. The last is at ${priceOf(trades.at(-1))}.`;
  const times = [...new Set([trades[0], trades.at(-1)].map(({ time }) => secondOfDay(time)))];
  const leftOut = all.length - trades.length;
  return h(
    "figure.chart.soft.small",
    svg(
      "svg",
      { role: "img", "aria-label": name },
      svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": "true" }, line),
      ...[...others, ...crossed].map(mark),
    ),
    h("div.scale", { "aria-hidden": "true" }, [...new Set([high, low])].map((price) => h("span", price))),
    h(
      "figcaption.row",
      h("span", `${plural(trades.length, "trade")}, ${times.join(" to ")}`),
      crossed.length > 0 && h("span.key", "Cross"),
      leftOut > 0 && h("span", `Not drawn: ${leftOut} busted or off the book`),
    ),
  );
}
