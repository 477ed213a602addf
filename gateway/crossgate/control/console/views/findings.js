// What the exchange's conduct rules found, with the messages that show it.

import { get } from "../api.js";
import { button, card, empty, h, show, tag } from "../dom.js";
import { dateAndTime, label, plural } from "../format.js";
import { choice, field } from "../forms.js";
import { exchange, refreshNow } from "../live.js";
import { decoded } from "../parts/decoded.js";
import { pager } from "../parts/pager.js";

const KINDS = [["", "All"], ["violation", "Violations"], ["review", "For review"]];
const MODES = {
  reject: "This exchange also refuses a violation, so that a test cannot miss it.",
  flag: "This exchange lets a violation through, and only records it.",
};

export function findingsView() {
  const list = pager("findings", (each) => Number(each.finding_id), 10, field("Firm", "firm", { type: "search" }), choice("Kind", "kind", KINDS));
  const [about, findings] = [h("p.soft"), h("div.stack")];
  const element = h("div.stack.narrow", card("Findings", about, list.element), findings);
  let read, opened;

  async function badge(isOpen) {
    const [latest] = (await get("findings", { latest: true, limit: 1 })).findings;
    const mark = `${exchange.epoch} ${latest?.finding_id}`;
    if (isOpen) read = mark;
    return latest && mark !== read && tag("New", "warn");
  }

  function toggle(id) {
    opened = opened === id ? undefined : id;
    refreshNow();
  }

  async function refresh() {
    show(about, `Conduct that breaks the exchange's rules, or that its compliance staff would look at. ${MODES[exchange.info.conduct]}`);
    const cards = (rows) => rows.map((each) => findingCard(each, each.finding_id === opened, () => toggle(each.finding_id)));
    show(findings, await list.page((rows) => (rows.length ? cards(rows) : empty("No findings to show."))));
  }
  return { element, refresh, badge };
}

function findingCard(finding, isOpen, toggle) {
  const { code, kind, evidence } = finding;
  const opener = button(`${isOpen ? "Hide" : "Show"} the evidence: ${plural(evidence.length, "message")}`, toggle, "quiet.push");
  opener.ariaExpanded = isOpen;
  return h(
    "article.card.stack.finding",
    { "data-key": finding.finding_id },
    h(
      "div.row",
      h("h3", code),
      tag(label(kind), kind === "violation" ? "bad" : "warn"),
      finding.refused && tag("Refused"),
      finding.summary_fine && tag("Summary fine possible"),
      h("span.soft.small.push", [finding.firm, finding.trader, finding.symbol, dateAndTime(finding.time)].filter(Boolean).join(" · ")),
    ),
    h("p", finding.text),
    h("div.row.small", h("span.soft", finding.rule), evidence.length > 0 && opener),
    isOpen && h("div.tiles", evidence.map((message) => h("div.stack.tight", h("h3", message.name), decoded(message)))),
  );
}
