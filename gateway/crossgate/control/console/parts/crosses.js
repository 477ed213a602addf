// Pending crosses with their countdowns, and the crosses that have just ended. The viewed instrument's come first.

import { action } from "../answers.js";
import { get, orNull, post } from "../api.js";
import { button, h, show, table } from "../dom.js";
import { count, secondOfDay } from "../format.js";
import { exchange, marketNow } from "../live.js";
import { pauseButton } from "./clock.js";
import { storyLink } from "./story.js";
import { symbolLink } from "./symbol.js";
import { wayName } from "./ways.js";

const MOST_PENDING = 3;
const MOST_ENDED = 5;

/** What there is to show. `symbol` is undefined if no instrument is viewed. */
export async function readCrosses(symbol) {
  const [waiting, finished] = [{ state: "pending", limit: MOST_PENDING }, { state: "ended", latest: true, limit: MOST_ENDED }];
  const isOwn = (cross) => cross.symbol === symbol;
  const ownFirst = (own, all, most) => [...own, ...all.filter((cross) => !isOwn(cross))].slice(0, most);
  const [own, latest] = await Promise.all([get("crosses", { ...waiting, symbol }), get("crosses", finished)]);
  // Each of these is asked for only if the first two answers cannot do.
  const hasRoom = symbol && own.crosses.length < MOST_PENDING && latest.pending_count > own.pending_count;
  const isCrowdedOut = symbol && latest.crosses.length === MOST_ENDED && !latest.crosses.some(isOwn);
  const [others, older] = await Promise.all([hasRoom && get("crosses", waiting), isCrowdedOut && get("crosses", { ...finished, symbol, limit: 1 })]);

  const previewed = async (cross) => ({ ...cross, preview: await get(`crosses/${cross.cross_id}/preview`).catch(orNull) });
  const pending = await Promise.all(ownFirst(own.crosses, others ? others.crosses : [], MOST_PENDING).map(previewed));
  const newest = latest.crosses.reverse();
  const moreHere = symbol ? own.pending_count - own.crosses.length : 0;
  return {
    pending,
    levels: own.pending_levels,
    ended: ownFirst(older ? older.crosses : newest.filter(isOwn), newest, MOST_ENDED),
    more: { [`in ${symbol}`]: moreHere, "in other instruments": latest.pending_count - pending.length - moreHere },
  };
}

export function crossesPart() {
  const [pendingCards, endedList] = [h("div.pending"), h("div.tape.stacked")];
  let shown = { pending: [], more: {} };

  function draw(crosses) {
    shown = crosses;
    tick();
    show(endedList, endedTable(crosses.ended));
  }

  function tick() {
    const more = Object.entries(shown.more).flatMap(([where, number]) => (number > 0 ? `${count(number)} ${where}` : []));
    show(pendingCards, shown.pending.map(pendingCard), more.length > 0 && h("p.soft", `More crosses are pending: ${more.join(" and ")}.`));
  }
  return { pendingCards, ended: endedList, draw, tick };
}

const nameOf = (cross) => cross.client_id || cross.cross_id;
const termsOf = (cross) => [`${count(cross.quantity)} `, symbolLink(cross.symbol), ` at ${cross.price}`];

function pendingCard(cross) {
  const [start, end] = [cross.time, cross.activation_time].map(Date.parse);
  const leftMs = Math.min(Math.max(0, end - marketNow()), end - start);
  // Rounded up, so that it never reads zero while the window is open.
  const seconds = (Math.ceil(leftMs / 100) / 10).toFixed(1);
  const activate = action(() => post("clock/advance", { to: cross.activation_time }).then(() => "", orNull));
  const ahead = cross.preview?.crosses_ahead;
  const guarantee = cross.way === "committed_cross" && ` · ${cross.guaranteed_quantity ? count(cross.guaranteed_quantity) : "nothing"} guaranteed on entry`;
  return h(
    "section.card.cross.stack",
    { "data-key": cross.cross_id, "aria-label": `Pending cross ${nameOf(cross)}` },
    h(
      "div.row",
      h(
        "div.heading",
        h("h2.terms", termsOf(cross)),
        h("p.soft.small", `${wayName(cross.way)} ${nameOf(cross)} of ${cross.firm} · ${cross.rfq_id}`, guarantee),
      ),
      pauseButton(),
      h("span.countdown.accent", { role: "timer" }, `${seconds} s`),
    ),
    h("div.meter", { share: leftMs / (end - start) }),
    h("p", h("strong", "If it activated now: "), cross.preview?.summary ?? "…", ahead > 0 && ` That leaves out ${ahead === 1 ? "the cross" : `${ahead} crosses`} ahead of it.`),
    h(
      "div.row",
      storyLink(cross.cross_id, "The story so far"),
      (exchange.info.clock === "manual" || exchange.paused) && button("Advance the clock to its end", activate, "quiet.push"),
    ),
  );
}

function result({ buy, sell, quantity, state }) {
  if (state === "cancelled") return h("span.bad", "Cancelled");
  if (buy.filled_quantity === quantity && sell.filled_quantity === quantity) return h("span.good", "Filled");
  const resting = buy.leaves_quantity + sell.leaves_quantity;
  return h("span.warn", `Bought ${count(buy.filled_quantity)}, sold ${count(sell.filled_quantity)}`, resting > 0 && `, ${count(resting)} resting`);
}

function endedTable(crosses) {
  const columns = {
    Entered: ["soft.nowrap", (cross) => secondOfDay(cross.time)],
    Cross: ["name.short.cross-name", (cross) => [nameOf(cross), cross.way !== "crossing_order" && h("div.soft.small", wayName(cross.way))]],
    Terms: ["", termsOf],
    Result: ["", result],
    _Story: ["control", (cross) => storyLink(cross.cross_id)],
  };
  return table(crosses, columns, { key: (cross) => cross.cross_id, none: "No cross has ended yet." });
}
