// What came of a certification case: in a few lines, or with each step and its FIX messages.

import { action } from "../answers.js";
import { get } from "../api.js";
import { button, h, tag } from "../dom.js";
import { label, plural, timeOfDay } from "../format.js";

const TONES = { passed: "good", failed: "bad", running: "accent", unsupported: "warn", skipped: "warn", incomplete: "warn" };
const WORDS = { "not-applicable": "Does not apply" };

export const outcomeTag = (outcome = "not-run") => tag(WORDS[outcome] ?? label(outcome), TONES[outcome]);
export const isWrong = ({ outcome }) => ["failed", "unsupported"].includes(outcome);

const facts = ({ outcome, problem, likely_cause: cause, seed = null }) => [
  problem && h(`p.${outcome === "failed" ? "bad" : "soft"}`, problem),
  cause && h("p", h("strong", "Likely cause: "), cause),
  seed !== null && isWrong({ outcome }) && h("p.soft", `Drawn from the seed ${seed}.`),
];

/** Why a case did not pass, and the way to its messages. */
export const trouble = (each) => [facts(each), isWrong(each) && h("p", button("Show its messages", action(() => openResult(each.id)), "quiet"))];

export const resultNote = (each, lead = "") =>
  h(`div.result.${TONES[each.outcome] ?? ""}-edge`, { "data-key": each.id }, h("p", outcomeTag(each.outcome), " ", lead, h("strong", each.title)), trouble(each));

/** The one that was played before the one in hand. */
export function lastCase({ cases }) {
  const own = cases.filter((each) => !each.from_earlier_run);
  const before = own.slice(0, Math.max(0, own.findIndex(({ outcome }) => outcome === "running")));
  return before.findLast(({ outcome }) => outcome !== "not-applicable");
}

export const closeResult = () => document.querySelector("dialog.case-result")?.close();

async function openResult(id) {
  const result = await get(`certification/run/cases/${encodeURIComponent(id)}`);
  const dialog = h(
    "dialog.drawer.case-result",
    { "aria-label": result.title, onclose: () => dialog.remove() },
    h(
      "div.stack",
      h("div.in-hand", h("h2", result.title, " ", outcomeTag(result.outcome)), button("Close", closeResult)),
      h("div.stack.tight", facts(result)),
      result.script && h("pre", result.script),
      result.steps.filter(({ outcome }) => outcome !== "not-run").map(stepResult),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
}

function stepResult({ text, outcome, expected, seen, rule, messages, messages_left_out: more }) {
  const said = { Expected: expected, Seen: seen, Rule: outcome === "failed" && rule };
  return h(
    `div.result.${TONES[outcome] ?? ""}-edge`,
    h("p", h("code", text), " ", outcome !== "passed" && outcomeTag(outcome)),
    Object.entries(said).map(([name, words]) => words && h("p", h("span.soft", `${name}: `), words)),
    messages.map(message),
    more > 0 && h("p.soft.small", `And ${plural(more, "more message")}.`),
  );
}

function message({ sender, time, name, number, note, raw, fields }) {
  const row = ({ tag: number, name, value, meaning, depth }) =>
    h("tr", h("td.soft.nowrap", number), h("td.soft", "↳ ".repeat(depth), name), h("td.prose", value, meaning && h("span.soft", ` ${meaning.replaceAll("_", " ")}`)));
  return h(
    "details.small",
    h("summary", h("span.soft", sender === "oms" ? "From the OMS " : "To the OMS "), h("strong", name), ` #${number} `, note && h("span.warn", note)),
    h("pre", `${timeOfDay(time)} ${raw}`),
    h("table", h("tbody", fields.map(row))),
  );
}
