// FIX sessions, refused logons, and the messages of all of them.

import { get } from "../api.js";
import { button, card, empty, h, show, table, tag } from "../dom.js";
import { count, label, plural, timeOfDay } from "../format.js";
import { check, choice, field, optionsOf } from "../forms.js";
import { exchange, refreshNow } from "../live.js";
import { decoded, gist } from "../parts/decoded.js";
import { pager } from "../parts/pager.js";

const REJECTS = ["3", "j", "Q"]; // Reject, BusinessMessageReject and DontKnowTrade
const MOST_SESSIONS = 50;
const MOST_REJECTS = 3;
const KINDS = [["", "All"], ["in", "From clients"], ["out", "To clients"], ["rejects", "Clients' rejects"]];

const isClientReject = (message) => message.direction === "in" && REJECTS.includes(message.type);

export function sessionsView() {
  const search = field("Search", "text", { type: "search", placeholder: "Text, 35=8" });
  const filters = [search, choice("Session", "session", [["", "All"]]), choice("Show", "kind", KINDS), check("Heartbeats", "heartbeats")];
  const list = pager("messages", (message) => message.number, 25, filters);
  const [alarm, sessions, refused, messages, detail] = [h("div"), h("div"), h("div"), h("div"), h("div.stack.tight")];
  const pane = h("section.card.decoded", { "aria-label": "Decoded message", tabindex: 0 }, detail);
  const element = h("div.stack", alarm, card("Sessions", sessions), refused, h("div.messages", card("Messages", list.element, messages), pane));
  let chosen, epoch, rejects, searched;

  function choose(message) {
    chosen = message;
    show(detail, detailOf(message));
    pane.scrollIntoView({ block: "nearest" });
    refreshNow();
  }

  // Each look goes on from the last, so that a Reject is remembered after the journal has moved on.
  async function badge() {
    if (epoch !== exchange.epoch) [epoch, rejects, searched, chosen] = [exchange.epoch, [], 0, undefined];
    const found = await get("messages", { direction: "in", type: REJECTS, after: searched, latest: true, limit: MOST_REJECTS });
    rejects = [...found.messages.reverse(), ...rejects].slice(0, MOST_REJECTS);
    searched = found.last;
    const online = exchange.sessions.sessions.filter(({ state }) => state !== "disconnected").length;
    return rejects.length ? tag("Reject", "bad") : online > 0 && tag(count(online), "good");
  }

  async function refresh() {
    const { sessions: all, refused_logons: logons } = exchange.sessions;
    const { kind, heartbeats, ...typed } = list.filters();
    const wanted = kind === "rejects" ? { direction: "in", type: REJECTS } : { direction: kind };
    const dismiss = () => ((rejects = []), refreshNow());
    show(alarm, rejects.length > 0 && alarmCard(rejects, choose, dismiss));
    show(sessions, sessionTable(all));
    show(refused, logons.length > 0 && card("Latest refused logons", logonTable(logons.slice(-5).reverse())));
    show(list.element.elements.session, optionsOf([["", "All"], ...all.map(({ name }) => name)]));
    show(messages, await list.page((rows) => messageTable(rows, chosen, choose), { ...typed, ...wanted, heartbeats: Boolean(heartbeats) }));
    show(detail, detailOf(chosen));
  }
  return { element, refresh, badge };
}

function alarmCard(rejects, choose, dismiss) {
  const line = (message) =>
    h("p", `${message.session} sent a `, button(message.name, () => choose(message), "quiet"), ` at ${timeOfDay(message.wall_time)}: ${gist(message)}`);
  const title = h("div.row", h("h2.bad", "A client rejected what the exchange sent"), button("Dismiss", dismiss, "quiet.push"));
  return h("section.card.alarm.stack", { "aria-label": "Rejects" }, title, rejects.map(line));
}

function sessionTable(sessions) {
  const isAway = ({ state }) => state === "disconnected";
  const shown = sessions.toSorted((one, other) => isAway(one) - isAway(other)).slice(0, MOST_SESSIONS);
  const columns = {
    Session: ["name", (session) => h("strong", session.name)],
    State: ["", (session) => tag(label(session.state), isAway(session) ? "soft" : "good")],
    ...(exchange.info.backup_fix_port && { Port: ["", (session) => session.port] }),
    Version: ["nowrap", (session) => [session.application_version, session.role === "drop-copy" && " drop copy"]],
    ...(Object.keys(exchange.info.dialects).length > 0 && { Dialect: ["name", (session) => session.dialect] }),
    Firm: ["name", (session) => session.firm],
    "Next in": ["number", (session) => session.next_in],
    "Next out": ["number", (session) => session.next_out],
    "Last disconnect": ["prose.wide", ({ last_disconnect: last }) => last && [h("span.soft", `${timeOfDay(last.wall_time)} `), last.reason]],
  };
  return [
    table(shown, columns, { key: (session) => `=${session.name}`, none: `No client has logged on. The FIX port is ${exchange.info.fix_port}.` }),
    sessions.length > shown.length && h("p.soft", `And ${plural(sessions.length - shown.length, "more session")}.`),
  ];
}

function logonTable(logons) {
  const columns = {
    "Wall time": ["soft.nowrap", (logon) => timeOfDay(logon.wall_time)],
    From: ["soft.nowrap", (logon) => logon.peer],
    CompIDs: ["name", (logon) => logon.client && `${logon.client} → ${logon.exchange}`],
    Why: ["prose.wide.bad", (logon) => logon.reason],
  };
  return table(logons, columns, { key: (logon) => `${logon.wall_time} ${logon.peer}` });
}

function messageTable(messages, chosen, choose) {
  const arrow = (message) => h("span.soft", { title: message.direction === "in" ? "From the client" : "To the client" }, message.direction);
  const columns = {
    "Wall time": ["soft.nowrap", (message) => timeOfDay(message.wall_time)],
    Session: ["name.short", (message) => message.session],
    _Direction: ["nowrap", arrow],
    Message: ["nowrap", (message) => button(message.name || message.type, () => choose(message), isClientReject(message) ? "quiet.reject" : "quiet")],
    About: ["gist", gist],
  };
  const rowClass = (message) => (isClientReject(message) ? "alarm" : message.number === chosen?.number ? "chosen" : "");
  return table(messages, columns, { key: (message) => message.number, rowClass, none: "No messages to show." });
}

function detailOf(message) {
  if (!message) return empty("Choose a message to read it, with names and groups.");
  return [
    h("div.row", h("h2", message.name || message.type), isClientReject(message) && tag("Sent by the client", "bad")),
    h("p.soft.small", `${message.direction === "in" ? "From" : "To"} ${message.session}, at market time ${timeOfDay(message.time)}`),
    decoded(message),
  ];
}
