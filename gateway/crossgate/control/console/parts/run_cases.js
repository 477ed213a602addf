// The certification cases by suite, with a search, each one's outcome, and a button to run it alone.

import { action } from "../answers.js";
import { card, empty, h, show, tag } from "../dom.js";
import { label, plural } from "../format.js";
import { isWrong, outcomeTag, trouble } from "./run_result.js";
import { addressedSearch } from "./search.js";

/** `start(selection)` starts a run. */
export function runCases(start) {
  const search = addressedSearch("Search the cases", "search", { placeholder: "A word, an id or an outcome" });
  const list = h("div");
  const element = card("Cases", search.element, list);
  const opened = new Map(); // the reader's own choices, by suite
  let catalogue, run;

  function draw(...latest) {
    [catalogue, run] = latest;
    redraw();
  }

  function redraw() {
    if (!catalogue) return;
    const words = search.sought().toLowerCase().split(/\s+/).filter(Boolean);
    const titles = new Map(catalogue.suites.map(({ name, title }) => [name, title]));
    const titleOf = (suite) => titles.get(suite) ?? label(suite);
    const textOf = ({ id, suite, title, about, outcome }) => [id, titleOf(suite), title, about, outcome].join(" ").toLowerCase();
    // A run may have scenarios and cases of one's own. Until it ends, no other case can be run.
    const all = new Map([...(run?.state === "running" ? [] : catalogue.cases), ...(run?.cases ?? [])].map((each) => [each.id, each]));
    const found = [...all.values()].filter((each) => words.every((word) => textOf(each).includes(word)));
    const suites = [...Map.groupBy(found, ({ suite }) => suite)].map(([name, cases]) => suite(name, titleOf(name), cases, words.length > 0));
    show(list, suites.length ? suites : empty("No case matches that."));
  }

  function suite(name, title, cases, isSought) {
    const key = `${isSought} ${name}`;
    const isOpen = opened.get(key) ?? (isSought || cases.some((each) => isWrong(each) || each.outcome === "running"));
    const toggle = () => (opened.set(key, !isOpen), redraw());
    const tally = (outcome, tone) => {
      const { length } = cases.filter((each) => each.outcome === outcome);
      return length > 0 && tag(`${length} ${outcome}`, tone);
    };
    const counts = h("span.row.push", tally("failed", "bad"), tally("skipped", "warn"), tally("passed", "good"), h("span.soft.small", plural(cases.length, "case")));
    return h(
      "div.suite",
      { "data-key": name },
      h("button.opener", { type: "button", "aria-expanded": `${isOpen}`, onclick: toggle }, h("strong", title), counts),
      isOpen && h("ul", cases.map(row)),
    );
  }

  function row(each) {
    const { id, title, about, required, outcome } = each;
    const runs = run?.state !== "running" && catalogue.cases.some((known) => known.id === id);
    return h(
      "li",
      { "data-key": id },
      h(
        "div",
        h("p", h("strong", title), " ", !required && tag("Optional"), " ", outcome && outcomeTag(outcome)),
        h("p.soft.small", about, " ", h("code.nowrap", id)),
        trouble(each),
      ),
      runs && h("button", { type: "button", "aria-label": `Run ${id}`, onclick: action(() => start({ cases: [id] })) }, "Run"),
    );
  }
  return { element, draw };
}
