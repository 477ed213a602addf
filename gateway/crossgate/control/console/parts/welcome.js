// What the page says while no client is logged on: how to connect, and a sample cross to watch.

import { go } from "../address.js";
import { get, post } from "../api.js";
import { h, show } from "../dom.js";
import { form, submit } from "../forms.js";
import { exchange, refreshNow, sleep } from "../live.js";

const STEP_MS = 250;

export function welcome() {
  const [settings, advice, refusal] = [h("pre"), h("p"), h("p.bad")];
  const title = h("strong");
  const element = h(
    "details.card",
    { hidden: true },
    h("summary", title),
    h(
      "div.welcome",
      h("div.stack.tight", h("h2", "Connect your OMS"), advice, refusal, form(copy, h("div.row", submit("Copy the settings")))),
      settings,
      h(
        "div.stack.tight",
        h("h2", "Or watch a cross first"),
        h("p", "A broker crosses 100 lots, and a market maker answers its RFQ with a better offer. A manual clock is moved through the window."),
        form(playSample, h("div.row", submit("Play a sample cross", "", "primary"))),
      ),
    ),
  );

  async function copy() {
    getSelection().selectAllChildren(settings);
    // Over plain HTTP, a browser keeps its clipboard from any page that is not on this machine.
    const copied = await navigator.clipboard?.writeText(settings.textContent).then(() => true, () => false);
    return copied ? "Copied." : "They are selected; copy them with the keyboard.";
  }

  let wasQuiet;
  function refresh(quiet) {
    const { info, sessions: { sessions, refused_logons: refused } } = exchange;
    element.hidden = sessions.some(({ state }) => state !== "disconnected");
    if (quiet !== wasQuiet) element.open = wasQuiet = quiet;
    const who = info.any_comp_ids ? "Any CompIDs may log on" : "Only the configured sessions may log on";
    show(title, `No FIX client is logged on. The exchange listens on port ${info.fix_port}.`);
    const session = info.any_comp_ids ? { dialect: info.dialect } : (sessions.find(({ role }) => role === "trading") ?? sessions[0]);
    const only = session.application_version ?? info.dialects[session.dialect];
    const how = (only ?? info.application_versions.join(", ")) + (session.dialect in info.dialects ? ` in the dialect ${session.dialect}` : "");
    show(advice, `These settings are for QuickFIX and QuickFIX/J. ${who}, with ${how}.`, info.tls && " The port needs TLS.");
    show(refusal, refused.length > 0 && `The last refused logon: ${refused.at(-1).reason}`);
    show(settings, quickfixSettings(info, session, only ?? "FIX.4.4"));
  }
  return { element, refresh };
}

function quickfixSettings(info, { client = "OMS1", exchange: target = "CROSSGATE" }, version) {
  const onFixt = !version.startsWith("FIX.4");
  return [
    "[SESSION]",
    "ConnectionType=initiator",
    `BeginString=${onFixt ? "FIXT.1.1" : version}`,
    ...(onFixt ? [`DefaultApplVerID=${version.replace("FIXT.1.1", "FIX.5.0SP2")}`] : []),
    `SenderCompID=${client}`,
    `TargetCompID=${target}`,
    `SocketConnectHost=${location.hostname.replaceAll(/[[\]]/g, "")}`,
    `SocketConnectPort=${info.fix_port}`,
    "HeartBtInt=30",
    "StartTime=00:00:00",
    "EndTime=00:00:00",
    "ResetOnLogon=Y",
  ].join("\n");
}

async function playSample() {
  const [{ instruments }, { products }] = await Promise.all([get("instruments", { symbol: exchange.info.sample_symbols[0] }), get("products")]);
  const { symbol, root, tick, last_price: last, previous_settlement: settled } = instruments[0];
  const price = last ?? settled ?? products.find((product) => product.root === root).reference_price;
  const better = (price - 2 * tick).toFixed(tick.split(".")[1]?.length ?? 0);
  const accounts = { buy_account: "FUND-A", sell_account: "FUND-B" };
  const { cross_id: id } = await post("crosses", { symbol, quantity: 100, price, firm: "SAMPLE-BROKER", ...accounts });
  go({ symbol });
  await post("orders", { symbol, side: "sell", quantity: 30, price: better, firm: "SAMPLE-MAKER" });
  while ((await get(`crosses/${id}`)).state === "pending") {
    refreshNow();
    await sleep(STEP_MS);
    if (exchange.info.clock === "manual") await post("clock/advance", { seconds: STEP_MS / 1000 });
  }
  go({ story: id });
}
