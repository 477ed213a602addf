// What the exchange's conduct rules found, with the messages that show it.

import { here, near } from "../address.js";
import { get, orNull } from "../api.js";
import { button, card, empty, h, show, tag } from "../dom.js";
import { dateAndTime, label, plural } from "../format.js";
import { choice, field } from "../forms.js";
import { exchange, refreshNow } from "../live.js";
import { decoded } from "../parts/decoded.js";
import { pager } from "../parts/pager.js";
import { marketLink, prose, storyLink } from "../parts/story.js";
import { firmName } from "../typed.js";

const KINDS = [["", "All"], ["violation", "Violations"], ["review", "For review"]];
const MODES = {
  reject: "This exchange also refuses a violation, so that a test cannot miss it.",
  flag: "This exchange lets a violation through, and only records it.",
};

export function findingsView() {
  const list = pager("findings", (each) => Number(each.finding_id), 10, field("Firm", "firm", { type: "search", read: firmName }), choice("Kind", "kind", KINDS));
  const [about, back, findings] = [h("p.soft"), h("p"), h("div.stack")];
  const element = h("div.stack.narrow", card("Findings", about, back, list.element), findings);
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
    const id = here().finding;
    list.element.hidden = Boolean(id);
    show(back, id && h("a", { href: near({ finding: "" }) }, "Back to all findings"));
    if (id) {
      const one = (await get("findings", { finding_id: id }).catch(orNull))?.findings[0];
      return show(findings, one ? findingCard(one, true) : empty(`The exchange has no finding ${id}. A reset erases findings, and server.history bounds them.`));
    }
    const cards = (rows) => rows.map((each) => findingCard(each, each.finding_id === opened, () => toggle(each.finding_id)));
    show(findings, await list.page((rows) => (rows.length ? cards(rows) : empty("No findings to show."))));
  }
  return { element, refresh, badge };
}

/** A cross's id is its first side's, its second has the next, and all three have one story. */
function stories({ order_ids: orders, cross_ids: crosses }) {
  const isSide = (id) => crosses.includes(id) || crosses.includes(String(id - 1));
  return [crosses.map((id) => storyLink(id, `Cross ${id}`)), orders.filter((id) => !isSide(id)).map((id) => storyLink(id, `Order ${id}`))];
}

/** With no `toggle`, it is alone on the page. */
function findingCard(finding, isOpen, toggle) {
  const { code, kind, evidence } = finding;
  const opener = toggle && button(`${isOpen ? "Hide" : "Show"} the evidence: ${plural(evidence.length, "message")}`, toggle, "quiet.push");
  if (opener) opener.ariaExpanded = isOpen;
  const facts = [finding.firm, finding.trader, marketLink(finding.symbol), h("span.nowrap", dateAndTime(finding.time))].filter(Boolean);
  return h(
    "article.card.stack.finding",
    { "data-key": finding.finding_id },
    h(
      "div.row",
      h("h3", toggle ? h("a", { href: near({ finding: finding.finding_id }) }, code) : code),
      tag(label(kind), kind === "violation" ? "bad" : "warn"),
      finding.refused && tag("Refused"),
      finding.summary_fine && tag("Summary fine possible"),
      h("span.soft.small.push", facts.map((each, place) => [place > 0 && " · ", each])),
    ),
    h("p", prose(finding.text)),
    h("blockquote", finding.rule_text && h("p", finding.rule_text), h("p.soft.small", finding.rule)),
    h("div.row", stories(finding), evidence.length > 0 ? opener : h("span.soft.small.push", "It did not come over FIX.")),
    isOpen && h("div.tiles", evidence.map((message) => h("div.stack.tight", h("h3", message.name), decoded(message)))),
  );
}
