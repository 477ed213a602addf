// What the operator can do to the exchange.

import { get, orNull, post, send } from "../api.js";
import { card, h, show } from "../dom.js";
import { dateAndTime, secondOfDay } from "../format.js";
import { choice, confirmed, field, form, optionsOf, submit } from "../forms.js";
import { exchange, marketNow } from "../live.js";
import { pauseButton } from "../parts/clock.js";
import { faultsPart } from "../parts/faults.js";
import { ticket } from "../parts/ticket.js";
import { tradeChange } from "../parts/trade_change.js";
import { decimal, instant, symbolName, whole } from "../typed.js";

const ERASED = "All orders, trades, positions, findings and faults are dropped, and so are the FIX messages under Sessions.";
const required = { required: true };
const symbolField = (text = "Symbol") => field(text, "symbol", { ...required, read: symbolName });
const tile = (title, about, ...children) => card(title, h("p.soft", about), children);

export function controlsView() {
  const [faults, trades, names] = [faultsPart(), tradeChange(), h("datalist", { id: "session-names" })];
  const [pause, numbers] = [h("div.row"), sequenceNumbers()];
  const tiles = [ticket().element, clock(pause), settlement(), marketState(), trades.element, numbers];
  const element = h("div.stack", h("div.tiles.thirds", tiles, faults.element, reset()), names);

  async function refresh() {
    for (const input of element.querySelectorAll("[name=symbol]")) input.defaultValue = exchange.info.sample_symbols[0] ?? "";
    show(names, optionsOf(exchange.sessions.sessions.map(({ name }) => name)));
    show(numbers.querySelector("select"), optionsOf([["", "As it logged on"], ...exchange.info.application_versions]));
    show(pause, pauseButton());
    await Promise.all([faults.refresh(), trades.refresh()]);
  }
  return { element, refresh };
}

function clock(pause) {
  const advance = async (body) => `Market time was moved to ${dateAndTime((await post("clock/advance", body)).now)} UTC.`;
  const steps = { "+1 s": 1, "+5 s": 5, "+1 min": 60, "+1 h": 3600, "+24 h": 86_400 };
  return tile(
    "Advance the clock",
    "Market time only moves forwards. Heartbeats keep to wall time.",
    pause,
    form((_, seconds) => advance({ seconds }), h("div.row", Object.entries(steps).map(([text, seconds]) => submit(text, seconds)))),
    form(
      ({ when }) => advance(secondsOrTime(when)),
      h("div.row.fields", field("By seconds, or to a time", "when", { ...required, placeholder: "4.999 or 2027-01-04 17:55:00" }), submit("Advance")),
    ),
  );
}

function secondsOrTime(text) {
  const seconds = decimal(text.replace(/ ?s$/, ""));
  return /^[\d.]+$/.test(seconds) ? { seconds } : { to: instant(text) };
}

function settlement() {
  async function settle(body) {
    const { symbol, price } = await post("settlements", body);
    return `${symbol} settled at ${price}.`;
  }
  return tile(
    "Settle",
    "Today's settlement prices TAS trades. The previous one sets the daily limits.",
    form(
      settle,
      h("div.row", symbolField(), field("Price", "price", { ...required, read: decimal })),
      h("div.row.fields", choice("Day", "day", [["today", "Today"], ["previous", "Previous"]]), submit("Publish")),
    ),
  );
}

function marketState() {
  async function change({ symbol }, state) {
    const loss = "Every firm's Day orders and pending crosses there are cancelled. Reopening does not bring them back.";
    if (state === "closed" && !(await confirmed(`Close ${symbol}?`, loss, "Close it"))) return "";
    const done = await post("market-state", { symbol, state });
    return `${done.symbol} was ${state === "open" ? "reopened" : state} at ${secondOfDay(marketNow())}.`;
  }
  return tile(
    "Halt, close or reopen",
    "A halt cancels pending crosses. The close also cancels Day orders.",
    form(change, h("div.row", symbolField("Symbol, or a product's root")), h("div.row", submit("Halt", "halted"), submit("Close", "closed"), submit("Reopen", "open"))),
  );
}

function sequenceNumbers() {
  async function renumber({ session, ...numbers }) {
    const now = await send("PATCH", `sessions/${encodeURIComponent(session)}`, numbers);
    return `${now.name} was set to next in ${now.next_in}, next out ${now.next_out}.`;
  }
  return tile(
    "Set sequence numbers",
    "The client is not told, so it has to recover. A session that has yet to log on needs its version.",
    form(
      renumber,
      h("div.row", field("Session", "session", { ...required, list: "session-names" }), choice("Version", "version", [])),
      h("div.row.fields", field("Next in", "next_in", { read: whole }), field("Next out", "next_out", { read: whole }), submit("Set")),
    ),
  );
}

function reset() {
  async function start(_, scope) {
    const also = scope === "all" ? " Every client is disconnected, and its sequence numbers start again." : "";
    const run = (await get("certification/run").catch(orNull))?.state === "running" ? " The certification in progress ends." : "";
    if (!(await confirmed("Reset the exchange?", `${ERASED}${also}${run}`, "Reset"))) return "";
    await post("reset", { scope });
    return ""; // the page tells of every reset, whoever asked for it
  }
  return tile(
    "Reset",
    "Returns the markets and the clock to how they started, and erases the FIX messages. Clients stay logged on, unless you reset everything.",
    form(start, h("div.row", submit("Reset the markets", "markets", "danger"), submit("Reset everything", "all", "danger"))),
  );
}
