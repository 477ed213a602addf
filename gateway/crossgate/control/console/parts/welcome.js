// What the page says while no client is logged on: how to connect, and a sample cross to watch.

import { go, here } from "../address.js";
import { problem, say } from "../answers.js";
import { get } from "../api.js";
import { h, show } from "../dom.js";
import { form, submit } from "../forms.js";
import { exchange } from "../live.js";
import { playSample } from "./sample.js";
import { storyLink } from "./story.js";

export function welcome() {
  const [settings, advice, refusal] = [h("pre"), h("p"), h("p.bad")];
  const [title, about] = [h("strong"), h("span.soft.small")];
  const connecting = h(
    "details",
    h("summary", title),
    h("div.connect", h("div.stack.tight", h("h2", "Connect your OMS"), advice, refusal, form(copy, h("div.row", submit("Copy the settings")))), settings),
  );
  const element = h("div.card.welcome", { hidden: true }, connecting, form(play, h("div.row", submit("Play a sample cross", "", "primary"), about)));
  let viewed, progress;

  async function copy() {
    getSelection().selectAllChildren(settings);
    // Over plain HTTP, a browser keeps its clipboard from any page that is not on this machine.
    const copied = await navigator.clipboard?.writeText(settings.textContent).then(() => true, () => false);
    return copied ? "Copied." : "They are selected; copy them with the keyboard.";
  }

  const isWatching = (symbol) => element.isConnected && here().symbol === symbol && !here().story && !document.activeElement.matches("input, select");

  async function play() {
    connecting.open = false;
    try {
      const wanted = viewed?.kind === "future" ? viewed.symbol : exchange.info.sample_symbols[0];
      if (wanted !== viewed?.symbol) go({ symbol: wanted });
      const { instruments: [instrument] } = await get("instruments", { symbol: wanted });
      const id = await playSample(instrument, (words) => (progress = words));
      if (!id) return "";
      if (isWatching(wanted)) go({ story: id });
      return async () => [`The sample was played in ${wanted}. `, storyLink(id, "Its story")];
    } catch (error) {
      if (!element.checkVisibility()) say(["The sample stopped. ", problem(error)]);
      throw error;
    } finally {
      progress = null;
    }
  }

  /** The settings start open on an exchange that is `quiet`, and from then on only the reader folds them. */
  function refresh(instrument, quiet) {
    const { info, sessions: { sessions, refused_logons: refused } } = exchange;
    element.hidden = sessions.some(({ state }) => state !== "disconnected");
    if (viewed === undefined) connecting.open = quiet;
    viewed = instrument;
    const moves = info.clock === "manual" || exchange.paused ? " It moves the clock." : "";
    show(about, progress ?? `A broker crosses 100 lots, and a market maker sells 30 for less.${moves}`);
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
