// A sample cross. It is real, and goes whichever way the instrument's rulebook has.

import { get, orNull, post } from "../api.js";
import { inTicksOf } from "../format.js";
import { exchange, refreshNow, sleep } from "../live.js";
import { wayForCross, wayForPair } from "./ways.js";

const STEP_MS = 250;
const MOST_STEPS = 20; // however long the wait, where the sample moves the clock
const [BROKER, MAKER] = ["SAMPLE-BROKER", "SAMPLE-MAKER"];
const [LOTS, MAKERS_LOTS] = [100, 30];

/** The cross's price and the maker's better offer, both inside the spread if it has room for them. */
async function pricesIn(instrument) {
  const { symbol, root, tick, last_price: last, previous_settlement: settled } = instrument;
  const book = await get("book", { symbol, depth: 1 });
  const ticksOf = (...levels) => levels.filter(Boolean).map(({ price }) => Math.round(price / tick));
  const [bid, offer] = [Math.max(...ticksOf(book.bids[0], book.implied_bid)), Math.min(...ticksOf(book.offers[0], book.implied_offer))];
  const [mark] = ticksOf({ price: book.anchor_price ?? last ?? settled ?? exchange.products.find((each) => each.root === root).reference_price });
  const isQuoted = Number.isFinite(offer - bid);
  const price = Math.min(Math.max(isQuoted ? Math.floor((bid + offer) / 2) + 1 : mark, bid + 2), offer - 1);
  const better = Math.max(price - (isQuoted ? 1 : 2), bid + 1);
  return [Math.max(price, better), better].map((ticks) => inTicksOf(tick, ticks));
}

/** What the broker sends before the wait, and after it. */
function script(instrument, price) {
  const terms = { symbol: instrument.symbol, quantity: LOTS, firm: BROKER };
  const link = `SAMPLE-${Date.now()}`;
  const cross = () => post("crosses", { ...terms, price, buy_account: "FUND-A", sell_account: "FUND-B" });
  const order = (side, account, more) => post("orders", { ...terms, price, side, account, link_id: link, ...more });
  const [buy, sell] = [() => order("buy", "FUND-A"), () => order("sell", "FUND-B", { time_in_force: "ioc" })];
  const way = wayForCross(instrument) ?? wayForPair(instrument);
  const scripts = {
    rfq_cross: [() => post("rfqs", terms), cross],
    two_orders: [buy, sell],
    cross_request: [() => post("rfqs", { ...terms, side: "cross" }), () => buy().then(sell)],
  };
  return scripts[way] ?? [cross, () => null];
}

/** Gives the id of its story, or nothing if a reset or a restart has ended it. `tell(words)` hears how it is going. */
export async function playSample(instrument, tell) {
  const { epoch } = exchange;
  const [price, better] = await pricesIn(instrument);
  const [begin, finish] = script(instrument, price);
  let { paused: hasStood } = await get("clock");
  const first = await begin();
  const answer = await post("orders", { symbol: instrument.symbol, side: "sell", quantity: MAKERS_LOTS, price: better, firm: MAKER });
  const waitMs = 1000 * (first.cross_id ? instrument.crossing_window_seconds : instrument.least_exposure_seconds);
  for (;;) {
    refreshNow();
    await sleep(STEP_MS);
    // A hidden page is not told of a reset, but finds the maker's order gone.
    const asked = [get("clock"), get(`orders/${answer.order_id}`).catch(orNull), first.cross_id && get(`crosses/${first.cross_id}`).catch(orNull)];
    const [{ now, paused }, stillThere, cross] = await Promise.all(asked);
    if (!stillThere || epoch !== exchange.epoch) return null;
    // A reader who pauses on the way wants time to act, so only a clock that stood from the start is moved.
    hasStood &&= paused;
    const moves = exchange.info.clock === "manual" || hasStood;
    const leftMs = Date.parse(first.time) + waitMs - Date.parse(now);
    if (cross ? cross.state !== "pending" : leftMs < 0 || (moves && leftMs === 0)) break;
    tell(paused && !moves ? "The sample waits while time is paused." : `The sample crosses in ${Math.ceil(leftMs / 1000)} s.`);
    if (moves) await post("clock/advance", { seconds: Math.max(1, Math.min(leftMs, Math.max(STEP_MS, waitMs / MOST_STEPS))) / 1000 });
  }
  const last = (await finish()) ?? first;
  return last.cross_id ?? last.order_id;
}
