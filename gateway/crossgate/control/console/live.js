// Keeps the page up to date, at a cost to the exchange that does not grow with its load.
// The event stream only says when to look; what is shown is always read afresh, so nothing piles up or drifts.

import { get, request, setSeries } from "./api.js";

const LEAST_GAP_MS = 250;
const FLOOD_GAP_MS = 2000;
const FLOOD_EVENTS = 200; // between two batches
const RETRY_MS = 1000;
const SILENCE_MS = 15_000; // a stream sends a batch every second

/** `epoch` rises with each restart or reset, after which anything remembered is void. */
export const exchange = { info: null, products: [], sessions: null, paused: false, epoch: 0 };

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

let clock = { marketMs: 0, readAt: 0 };

function setClock(now) {
  clock = { marketMs: Date.parse(now), readAt: performance.now() };
}

export const marketNow = () => clock.marketMs + (performance.now() - clock.readAt) * (exchange.paused ? 0 : Number(exchange.info.speed));

let draw, stale, urgent, drawing, endRest;

/** For what the reader did, which should not wait its turn. */
export function refreshNow() {
  urgent = true;
  endRest?.();
  refreshSoon();
}

async function refreshSoon() {
  stale = true;
  if (drawing || !exchange.info) return;
  drawing = true;
  while (stale) {
    stale = urgent = false;
    const started = performance.now();
    await draw();
    // A slow answer means a busy exchange or a long history, so the rest grows with it.
    const gap = Math.min(Math.max(LEAST_GAP_MS, 5 * (performance.now() - started)), FLOOD_GAP_MS);
    if (!urgent) await new Promise((resolve) => setTimeout((endRest = resolve), gap));
  }
  drawing = false;
}

/** Runs for as long as the page does. `page` has refresh(), linked(state, error), askToken() and beganAgain(how, withNewIds). */
export async function follow(page) {
  draw = async () => {
    try {
      const { info } = exchange;
      const [{ now, paused }, sessions] = await Promise.all([get("clock"), get("sessions")]);
      setClock(now);
      Object.assign(exchange, { sessions, paused });
      await page.refresh().finally(() => setSeries(info.id_series));
    } catch (error) {
      // An outage or a stale token is the stream's to notice.
      if (![0, 401, 503].includes(error.status)) page.linked("faulty", error);
    }
  };
  const seen = { last: Infinity };
  for (;;) {
    while (document.hidden) await sleep(LEAST_GAP_MS);
    try {
      await listen(page, seen);
    } catch (error) {
      if (error.status === 401) await page.askToken();
      else {
        page.linked("away", error);
        await sleep(RETRY_MS);
      }
    }
  }
}

/** Returns when the page is hidden, or after a rest from a flood: even a stream costs something then. */
async function listen(page, seen) {
  for await (const batch of batches()) {
    const before = exchange.info;
    if (batch.run_id !== before?.run_id || batch.resets !== seen.resets) {
      if (batch.run_id !== before?.run_id) exchange.products = (await get("products")).products;
      exchange.info = await get("info");
      exchange.epoch += 1;
      seen.resets = batch.resets;
      setClock(exchange.info.now);
      if (before) page.beganAgain(batch.run_id === before.run_id ? "reset" : "restarted", before.id_series !== exchange.info.id_series);
    }
    seen.flooded = batch.last - seen.last > FLOOD_EVENTS;
    seen.last = batch.last;
    page.linked(seen.flooded ? "sampling" : "live");
    refreshSoon();
    if (seen.flooded || document.hidden) break;
  }
  if (seen.flooded) await sleep(FLOOD_GAP_MS);
}

// EventSource cannot send the token, so the stream is read with fetch.
async function* batches() {
  const hangUp = new AbortController();
  const watch = () => setTimeout(() => hangUp.abort(), SILENCE_MS);
  let watchdog = watch();
  try {
    const response = await request("GET", "events/stream", { signal: hangUp.signal });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let unread = ""; ; ) {
      const { value, done } = await reader.read();
      if (done) throw new Error("The exchange ended its event stream.");
      clearTimeout(watchdog);
      watchdog = watch();
      const lines = (unread + value).split("\n");
      unread = lines.pop();
      for (const line of lines) if (line.startsWith("data:")) yield JSON.parse(line.slice("data:".length));
    }
  } finally {
    clearTimeout(watchdog);
    hangUp.abort();
  }
}
