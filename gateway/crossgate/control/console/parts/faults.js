// Injecting a fault into a session, and the faults that are set.

import { action } from "../answers.js";
import { get, post, send } from "../api.js";
import { button, card, h, show, tag } from "../dom.js";
import { count, label, plural } from "../format.js";
import { choice, field, form, submit } from "../forms.js";
import { number, whole } from "../typed.js";
import { stackedTable } from "./stacked.js";

const MOST_SHOWN = 20;
const type = () => field("MsgType", "type", { placeholder: "Any" });
const times = () => field("Times", "count", { read: whole, placeholder: "1, or all" });
const text = () => field("Text", "text");
const FAULTS = {
  drop: ["Drop a message", type, times],
  delay: ["Delay a message", type, () => field("Seconds", "seconds", { read: number, value: 2 }), times],
  duplicate: ["Send a message twice", type, () => choice("Marked as", "flag", [["poss-dup", "PossDup"], ["poss-resend", "PossResend"]]), times],
  corrupt: ["Corrupt a message", type, times],
  split: ["Split a message", type, () => field("Pieces", "pieces", { read: whole, value: 3 }), times],
  join: ["Join a message to the next", type, times],
  alter: ["Alter a message", type, () => field("Fields", "body", { value: "58=Altered", required: true }), times],
  reorder: ["Reorder a message's fields", type, times],
  skip: ["Skip sequence numbers", () => field("How many", "numbers", { read: whole, value: 5 })],
  silence: ["Fall silent", () => field("Seconds", "seconds", { read: number, placeholder: "Until cleared" })],
  disconnect: ["Disconnect"],
  logout: ["Log the client out", text],
  "refuse-logon": ["Refuse a logon", text, times],
  "refuse-order": ["Refuse an order", text, times],
  "fill-on-cancel": ["Fill as a cancel arrives", () => field("Lots", "quantity", { read: whole, placeholder: "All" }), times],
  hold: ["Hold a request as pending", type, () => field("Seconds", "seconds", { read: number, placeholder: "Until cleared" }), times],
  "port-down": ["Take its port down", () => field("Seconds", "seconds", { read: number, placeholder: "Until cleared" })],
};

const nameOf = ({ kind }) => FAULTS[kind]?.[0] ?? `${label(kind)} a message`;
const typeOf = ({ settings, type_name: name }) => settings.type && (name ? `${name} (${settings.type})` : settings.type);
const hitsOf = ({ hits, settings }) => (settings.count ? `${count(hits)} of ${count(settings.count)}` : `${count(hits)}, no limit`);
const warningOf = ({ active, session, session_has_logged_on: isKnown }) => active && !isKnown && `${session} has never logged on. Check the name.`;

/** Those that have no column of their own: "seconds 2, clock wall". */
function settingsOf(settings, apart = []) {
  const said = ([name, value]) => {
    if (name === "fields") return Object.entries(value).map((pair) => pair.join("=")).join(" ");
    if (name === "after") return value && `after (${settingsOf(value)})`;
    return value === null || value === "" || (name === "resent" && !value) ? "" : `${name} ${value}`;
  };
  return Object.entries(settings).filter(([name]) => !apart.includes(name)).map(said).filter(Boolean).join(", ");
}

async function inject(settings) {
  const { fault_id: id, active, session } = await post("faults", { ...settings, ...(/^all$/i.test(settings.count) && { count: null }) });
  if (!active) return `Fault ${id} struck ${session} at once.`;
  return async () => {
    const fault = await get(`faults/${id}`);
    return fault.active && [`Fault ${id} is set. `, h("span.warn", warningOf(fault))];
  };
}

async function clear({ fault_id: id }) {
  const fault = await send("DELETE", `faults/${id}`);
  const terms = [nameOf(fault), typeOf(fault), `session ${fault.session}`].filter(Boolean).join(", ");
  return `Fault ${id} was cleared after ${plural(fault.hits, "hit")}: ${terms}.`;
}

export function faultsPart() {
  const [details, list] = [h("span.contents"), h("div")];
  const kinds = choice("Fault", "kind", Object.entries(FAULTS).map(([kind, [name]]) => [kind, name]));
  kinds.classList.add("long");
  const entry = form(inject, h("div.row.fields", kinds, field("Session", "session", { required: true, list: "session-names" }), details, submit("Inject")));
  const { kind } = entry.elements;
  kind.onchange = () => details.replaceChildren(...FAULTS[kind.value].slice(1).map((make) => make()));
  kind.onchange();

  const about = (fault) => [
    h("div", { title: fault.text }, nameOf(fault)),
    h("div.soft.small", settingsOf(fault.settings, ["kind", "session", "type", "count"])),
    h("div.warn.small", warningOf(fault)),
  ];
  const columns = {
    Id: ["soft", (fault) => fault.fault_id],
    Session: ["name.short", (fault) => fault.session],
    Fault: ["words.plain", about],
    MsgType: ["", (fault) => typeOf(fault) ?? ("type" in fault.settings && "Any")],
    Hits: ["number", hitsOf],
    State: ["plain", (fault) => (fault.active ? tag("Active", "warn") : tag("Spent"))],
    _Clear: ["control", (fault) => button("Clear", action(() => clear(fault)), "quiet")],
  };
  async function refresh() {
    const { faults } = await get("faults");
    const shown = faults.reverse().sort((one, other) => other.active - one.active).slice(0, MOST_SHOWN);
    const more = faults.length > shown.length && h("p.soft", `And ${plural(faults.length - shown.length, "more fault")}.`);
    show(list, shown.length > 0 && stackedTable(shown, columns, { key: (fault) => fault.fault_id }), more);
  }
  const element = card("Inject a fault", entry, list);
  element.classList.add("double");
  return { element, refresh };
}
