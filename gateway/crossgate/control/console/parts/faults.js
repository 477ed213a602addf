// Injecting a fault into a session, and the faults that are set.

import { get, orNull, post, send } from "../api.js";
import { button, card, h, show, table, tag } from "../dom.js";
import { choice, field, form, submit } from "../forms.js";
import { refreshNow } from "../live.js";
import { number, whole } from "../typed.js";

const type = () => field("MsgType", "type", { placeholder: "Any" });
const times = () => field("Times", "count", { read: whole, placeholder: "1" });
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

export function faultsPart() {
  async function inject(settings) {
    const fault = await post("faults", settings);
    return `Fault ${fault.fault_id} is set.`;
  }
  const [details, list] = [h("span.contents"), h("div")];
  const kinds = choice("Fault", "kind", Object.entries(FAULTS).map(([kind, [name]]) => [kind, name]));
  kinds.classList.add("long");
  const entry = form(inject, h("div.row.fields", kinds, field("Session", "session", { required: true, list: "session-names" }), details, submit("Inject")));
  const { kind } = entry.elements;
  kind.onchange = () => details.replaceChildren(...FAULTS[kind.value].slice(1).map((make) => make()));
  kind.onchange();

  const clear = (fault) => () => send("DELETE", `faults/${fault.fault_id}`).catch(orNull).finally(refreshNow);
  const columns = {
    Id: ["soft", (fault) => fault.fault_id],
    Session: ["name", (fault) => fault.session],
    Fault: ["prose.wide", (fault) => fault.text],
    Hits: ["number", (fault) => fault.hits],
    State: ["", (fault) => (fault.active ? tag("Active", "warn") : tag("Spent"))],
    _Clear: ["number", (fault) => button("Clear", clear(fault), "quiet")],
  };
  async function refresh() {
    const { faults } = await get("faults");
    const shown = faults.reverse().sort((one, other) => other.active - one.active).slice(0, 20);
    show(list, shown.length > 0 && table(shown, columns, { key: (fault) => fault.fault_id }));
  }
  const element = card("Inject a fault", entry, list);
  element.classList.add("double");
  return { element, refresh };
}
