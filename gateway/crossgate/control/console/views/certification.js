// A certification run, guided step by step, and its report.

import { action } from "../answers.js";
import { get, orNull, request, send } from "../api.js";
import { button, card, h, show } from "../dom.js";
import { form, submit } from "../forms.js";
import { exchange } from "../live.js";
import { runCases } from "../parts/run_cases.js";
import { hasEnded, runForm } from "../parts/run_form.js";
import { closeResult, isWrong, lastCase, outcomeTag, resultNote } from "../parts/run_result.js";
import { runStep } from "../parts/run_step.js";

const REPORTS = { HTML: "html", "JUnit XML": "xml", JSON: "json" };

export function certificationView() {
  const stop = button("Stop the run", action(() => send("DELETE", "certification/run").then(() => "")), "danger");
  const [status, step, start] = [h("div.stack.tight"), runStep(stop), runForm()];
  const [progress, cases] = [card("This run", status, h("div.row", reports(), stop)), runCases(start.start)];
  const element = h("div.split.certification", h("div.stack", step.element, progress, start.element), cases.element);
  progress.hidden = start.element.hidden = true;
  let catalogue, cataloguedIn, shownRun;

  async function refresh() {
    const { run_id: process } = exchange.info;
    if (cataloguedIn !== process) {
      catalogue = await get("certification/cases");
      cataloguedIn = process;
      start.setSuites(catalogue.suites);
    }
    const run = await get("certification/run").catch(orNull);
    if (run?.id !== shownRun) closeResult();
    shownRun = run?.id;
    [progress.hidden, stop.hidden] = [!run, run?.state !== "running"];
    show(status, run && standing(run));
    start.draw(run);
    step.draw(run);
    cases.draw(catalogue, run);
  }
  return { element, refresh, tick: step.tick, resets: true };
}

function standing(run) {
  const isRunning = run.state === "running";
  const settings = [run.session, run.fix_version, run.dialect, run.product, run.accounts.join(" and ")];
  const failure = run.cases.findLast(isWrong);
  return [
    h("div.row", outcomeTag(isRunning ? "running" : run.verdict), h("span.soft", settings.filter(Boolean).join(" · "))),
    h("div.meter", { share: run.cases.filter(hasEnded).length / run.cases.length }),
    h("p", run.summary),
    run.stopped && run.stopped !== failure?.problem && h("p.warn", run.stopped),
    failure && failure !== lastCase(run) && resultNote(failure, "Last failure: "),
  ];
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
  return form(save, h("div.row", h("span.soft", "Save the report"), h("div.row", buttons)));
}
