// FIX sessions, refused logons, and the messages of all of them.

import { go, here } from "../address.js";
import { get } from "../api.js";
import { button, card, empty, h, show, tag } from "../dom.js";
import { capital, count, dateAndTime, label, plural, timeOfDay } from "../format.js";
import { check, choice, optionsOf } from "../forms.js";
import { exchange, refreshNow } from "../live.js";
import { decoded, gist } from "../parts/decoded.js";
import { markSentences, markTags } from "../parts/marks.js";
import { pager } from "../parts/pager.js";
import { searchField } from "../parts/search.js";
import { stackedTable } from "../parts/stacked.js";
import { storyLink } from "../parts/story.js";

const REJECTS = ["3", "j", "Q"]; // Reject, BusinessMessageReject and DontKnowTrade
const MOST_SESSIONS = 50;
const MOST_REJECTS = 3;
const KINDS = [["", "All"], ["in", "From clients"], ["out", "To clients"], ["rejects", "Clients' rejects"]];
const ERASED = "A reset, each certification case and a restart erase the messages.";
const ASKS_FOR_HEARTBEATS = /heart|testreq|\b35=[01]\b/i;

const isClientReject = (message) => message.direction === "in" && REJECTS.includes(message.type);
// A restart numbers the messages from 1 again, even where orders keep their ids. So an address names the run too.
const thisRun = () => exchange.info.run_id.slice(0, 8);

export function sessionsView() {
  const search = searchField("An id, Logon, ClOrdID=A1");
  const filters = [search, choice("Session", "session", [["", "All"]]), choice("Show", "kind", KINDS), check("Heartbeats", "heartbeats")];
  const list = pager("messages", (message) => message.number, 25, filters);
  const [alarm, sessions, refused, messages, detail] = [h("div"), h("div"), h("div"), h("div"), h("div.stack.tight")];
  const pane = h("section.card.decoded", { "aria-label": "Decoded message", tabindex: 0 }, detail);
  const journalCard = card("Messages", list.element, messages, h("p.soft.small", ERASED));
  const element = h("div.stack", alarm, card("Sessions", sessions), refused, h("div.messages", journalCard, pane));
  const choose = (message) => go({ message: message.number, run: thisRun() });
  let epoch, rejects, journal, seen;

  // Each look goes on from the last, so that a long journal is searched only once.
  async function badge() {
    if (epoch !== exchange.epoch) [epoch, rejects, journal] = [exchange.epoch, [], undefined];
    journal = await get("messages", { direction: "in", type: REJECTS, after: journal?.last, latest: true, limit: MOST_REJECTS });
    rejects = [...journal.messages.reverse(), ...rejects].filter(({ number }) => number >= journal.first).slice(0, MOST_REJECTS);
    const online = exchange.sessions.sessions.filter(({ state }) => state !== "disconnected").length;
    return rejects.length ? tag("Reject", "bad") : online > 0 && tag(count(online), "good");
  }

  async function refresh() {
    const { sessions: all, refused_logons: logons } = exchange.sessions;
    const { kind, heartbeats: ticked, ...typed } = list.filters();
    const wanted = kind === "rejects" ? { direction: "in", type: REJECTS } : { direction: kind };
    const heartbeats = Boolean(ticked) || ASKS_FOR_HEARTBEATS.test(typed.search ?? "");
    const dismiss = () => ((rejects = []), refreshNow());
    show(alarm, rejects.length > 0 && alarmCard(rejects, choose, dismiss));
    show(sessions, sessionTable(all));
    show(refused, logons.length > 0 && card("Latest refused logons", logonTable(logons.slice(-5).reverse())));
    show(list.element.elements.session, optionsOf([["", "All"], ...all.map(({ name }) => name)]));

    const { message: asked, run } = here();
    const chosen = asked && (await messageNumbered(asked, run));
    show(detail, chosen ? detailOf(chosen) : empty(asked ? whyGone(asked, run, journal) : "Choose a message to read it, with names and groups."));
    const draw = (rows) => messageTable(rows, chosen, choose, whyNone(journal, heartbeats));
    show(messages, await list.page(draw, { ...typed, ...wanted, heartbeats }));
    if (chosen && asked !== seen) pane.scrollIntoView({ block: "nearest" });
    seen = asked;
  }
  return { element, refresh, badge };
}

async function messageNumbered(text, run = thisRun()) {
  if (run !== thisRun() || !/^[1-9]\d{0,14}$/.test(text)) return undefined;
  return (await get("messages", { after: text - 1, before: Number(text) + 1 })).messages[0];
}

function whyGone(number, run, { first }) {
  if (run && run !== thisRun()) return "That message was erased when the exchange restarted.";
  if (!(number > 0 && number < first)) return "There is no such message.";
  return "That message is gone: a reset or a certification case erased it, or newer ones took its place.";
}

function whyNone({ first, last }, heartbeats) {
  if (first > last) return last ? "A reset or a certification case has erased the messages." : "No message has passed since the exchange started.";
  return heartbeats ? "No message fits." : "No message fits. Heartbeats are left out.";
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
    Session: ["name.plain", (session) => h("strong", session.name)],
    State: ["plain", (session) => tag(label(session.state), isAway(session) ? "soft" : "good")],
    "Next in": ["number", (session) => session.next_in],
    "Next out": ["number", (session) => session.next_out],
    ...(exchange.info.backup_fix_port && { Port: ["", (session) => session.port] }),
    Version: ["nowrap.plain", (session) => [session.application_version, session.role === "drop-copy" && " drop copy"]],
    Dialect: ["name", (session) => session.dialect],
    Firm: ["name", (session) => session.firm],
    Hours: [sessions.some(({ hours }) => hours) ? "words" : "nowrap", (session) => hoursOf(session.hours)],
    "Last disconnect": ["words", ({ last_disconnect: last }) => last && [h("span.soft", `${timeOfDay(last.wall_time)} `), last.reason]],
  };
  return [
    stackedTable(shown, columns, { key: (session) => `=${session.name}`, none: `No client has logged on. The FIX port is ${exchange.info.fix_port}.` }),
    sessions.length > shown.length && h("p.soft", `And ${plural(sessions.length - shown.length, "more session")}.`),
  ];
}

function hoursOf(hours) {
  if (!hours) return "Always open";
  const { times, days, time_zone: zone, reset, open, until } = hours;
  const terms = [days?.map(capital).join(" "), times, zone].filter(Boolean).join(" ");
  return [
    tag(open ? "Open" : "Shut", open ? "good" : "warn"),
    until && [" until ", h("span.nowrap", `${dateAndTime(until)} UTC`)],
    h("div.soft.small", terms, reset !== "never" && `, reset ${reset}`),
  ];
}

function logonTable(logons) {
  const columns = {
    "Wall time": ["soft.nowrap.plain", (logon) => timeOfDay(logon.wall_time)],
    From: ["soft.nowrap", (logon) => logon.peer],
    CompIDs: ["name.plain", (logon) => logon.client && `${logon.client} → ${logon.exchange}`],
    Why: ["words.wide.bad.plain", (logon) => logon.reason],
  };
  return stackedTable(logons, columns, { key: (logon) => `${logon.wall_time} ${logon.peer}` });
}

function messageTable(messages, chosen, choose, none) {
  const arrow = (message) => h("span.soft", { title: message.direction === "in" ? "From the client" : "For the client" }, message.direction);
  const about = (message) => (markTags(message).length ? [h("div.marks", markTags(message)), gist(message)] : gist(message) || null);
  const columns = {
    "Wall time": ["soft.nowrap.plain", (message) => timeOfDay(message.wall_time)],
    Session: ["name.short.plain", (message) => message.session],
    _Direction: ["nowrap", arrow],
    MsgSeqNum: ["number", (message) => message.sequence_number],
    Message: ["nowrap.plain", (message) => button(message.name || message.type, () => choose(message), isClientReject(message) ? "quiet.reject" : "quiet")],
    About: ["gist.plain", about],
    _Story: ["control", (message) => message.order_id && storyLink(message.order_id)],
  };
  const rowClass = (message) => (isClientReject(message) ? "alarm" : message.number === chosen?.number ? "chosen" : "");
  return stackedTable(messages, columns, { key: (message) => message.number, rowClass, none });
}

function detailOf(message) {
  const { name, type, direction, session, time, order_id: orderId } = message;
  return [
    h("div.row", h("h2", name || type), isClientReject(message) && tag("Sent by the client", "bad"), orderId && storyLink(orderId, `Story of order ${orderId}`, "push")),
    h("p.soft.small", `${direction === "in" ? "From" : "For"} ${session}, at market time ${timeOfDay(time)}`),
    markSentences(message),
    decoded(message),
  ];
}
