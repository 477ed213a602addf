// A certification run, guided step by step, and its report.

import { get, orNull, post, request, send } from "../api.js";
import { card, h, show, table, tag } from "../dom.js";
import { label } from "../format.js";
import { check, choice, field, form, submit } from "../forms.js";

const TONES = { passed: "good", failed: "bad", running: "accent", unsupported: "warn", incomplete: "warn" };
const REPORTS = { HTML: "html", "JUnit XML": "xml", JSON: "json" };

export function certificationView() {
  const [start, step, status, cases] = [h("div"), h("div"), h("div.stack.tight"), h("div.stack")];
  const progress = card("This run", status, h("div.row", reports()), stopForm());
  const element = h("div.split", h("div.stack", step, progress, start), cases);
  step.hidden = progress.hidden = true;
  let catalogue, shownStep;

  async function refresh() {
    if (!catalogue) {
      catalogue = await get("certification/cases");
      start.append(startCard(catalogue.suites));
    }
    const run = await get("certification/run").catch(orNull);
    const running = run?.state === "running";
    [start.hidden, step.hidden, progress.hidden] = [running, !running, !run];
    progress.querySelector("form.stop").hidden = !running;
    start.querySelector("[value=failed]").hidden = !run || run.verdict === "passed";
    if (run) show(status, standing(run));
    // A step's form is made once, so that a refresh does not lose what is being typed.
    const current = running ? JSON.stringify(run.step) : "";
    if (current !== shownStep) {
      step.replaceChildren(running ? stepCard(run) : "");
      if (shownStep !== undefined && document.activeElement === document.body) step.querySelector("input, select, button")?.focus();
      shownStep = current;
    }
    show(cases, catalogue.suites.map((suite) => suiteCard(suite, run?.cases ?? catalogue.cases)));
  }
  return { element, refresh };
}

function startCard(suites) {
  async function begin({ session, product, first, second, ...ticked }, pressed) {
    const selection = pressed === "failed" ? { failed: true } : { suites: Object.values(ticked) };
    if (selection.suites?.length === 0) throw new Error("Tick at least one suite.");
    const accounts = first || second ? [first ?? "ACCT1", second ?? "ACCT2"] : undefined;
    await post("certification/run", { ...selection, guided: true, session, product, accounts });
  }
  return card(
    "Start a dry run",
    h("p", "The page tells you what to do in your OMS, plays the market against it, and asks what the OMS then shows."),
    form(
      begin,
      suites.map(({ name, title }) => check(title, `suite:${name}`, { value: name, checked: true })),
      h("div.row", field("Session", "session", { placeholder: "First to log on" }), field("Product", "product", { placeholder: "SB" })),
      h("div.row", field("First account", "first", { placeholder: "ACCT1" }), field("Second account", "second", { placeholder: "ACCT2" })),
      h("p.warn", "Each case resets the markets: all orders, trades and findings are dropped."),
      h("div.row", submit("Start", "", "primary"), submit("Repeat what did not pass", "failed")),
    ),
  );
}

function stepCard({ step, cases }) {
  if (!step) return card("Current step", h("p.soft", "The exchange is playing its part…"));
  const input = ({ name, label: text, kind, choices }) =>
    kind === "choice" ? choice(text, name, [["", "Choose…"], ...choices]) : field(text, name);
  async function answer(values, pressed) {
    const blanks = Object.fromEntries(step.fields.map(({ name }) => [name, ""]));
    const given = pressed === "skip" ? { unsupported: "Skipped in the console." } : { ...blanks, ...values };
    await post("certification/run/answer", { ...given, step: step.step });
  }
  const waits = step.awaits === "oms";
  return card(
    "Current step",
    h("p.soft", cases.find(({ id }) => id === step.case)?.title),
    h("p.answer", { role: "status" }, step.text),
    form(
      answer,
      step.fields.length > 0 && h("div.row", step.fields.map(input)),
      h(
        "div.row",
        waits ? h("span.soft", "Waiting for your OMS…") : submit(step.fields.length ? "Answer" : "Continue", "", "primary"),
        submit("Skip this case", "skip", "push"),
      ),
    ),
  );
}

function standing(run) {
  const done = run.cases.filter(({ outcome }) => !["not-run", "running"].includes(outcome)).length;
  const state = run.state === "running" ? "running" : run.verdict;
  return [
    h("div.row", tag(label(state), TONES[state]), h("span.soft", [run.session, run.fix_version, run.dialect].join(" ").trim())),
    h("div.meter", { share: done / run.cases.length }),
    h("p", run.summary),
    run.stopped && h("p.warn", run.stopped),
  ];
}

function stopForm() {
  const element = form(() => send("DELETE", "certification/run").then(() => ""), h("div.row", submit("Stop the run", "", "danger")));
  element.classList.add("stop");
  return element;
}

// A link could not carry the token, so a report is fetched and then saved.
function reports() {
  async function save(_, extension) {
    const blob = await (await request("GET", `certification/report.${extension}`)).blob();
    const href = URL.createObjectURL(blob);
    h("a", { href, download: `crossgate-certification.${extension}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
  const buttons = Object.entries(REPORTS).map(([name, extension]) => submit(name, extension));
  return form(save, h("div.row", h("span.soft", "Save the report"), buttons));
}

function suiteCard(suite, cases) {
  const own = cases.filter((each) => each.suite === suite.name);
  const columns = {
    Case: ["prose", ({ title, about, required, problem }) => [
      h("p", h("strong", title), " ", !required && tag("Optional")),
      h("p.soft.small", about),
      problem && h("p.bad", problem),
    ]],
    Outcome: ["number", ({ outcome = "not-run" }) => tag(label(outcome), TONES[outcome])],
  };
  return own.length > 0 && card(suite.title, table(own, columns, { key: ({ id }) => id }));
}
