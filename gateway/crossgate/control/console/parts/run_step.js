// A certification run's open step: what to do or say, the time left for it, and how the case before went.

import { action } from "../answers.js";
import { post } from "../api.js";
import { button, card, h, show } from "../dom.js";
import { choice, field, form, submit } from "../forms.js";
import { decimal } from "../typed.js";
import { lastCase, resultNote } from "./run_result.js";

const UNREAD_MS = 1000; // a press that comes sooner was meant for the step before
const HURRY_S = 30;

/** `stop` is the button below, which a new step can move under the pointer. */
export function runStep(stop) {
  const [titles, before, open, waiting] = [h("div"), h("div"), h("div.stack.tight"), h("p.waiting.soft")];
  const skip = button("Skip this case", action(() => post("certification/run/skip", { case: inHand }).then(() => "")));
  const element = card("Current step", before, h("div.in-hand", titles, skip), open, waiting);
  let shown, inHand, awaited, endsAt, arming;
  element.hidden = true;

  function draw(run) {
    const isNew = element.hidden;
    element.hidden = run?.state !== "running";
    if (element.hidden) return;
    const cases = run.cases.filter((each) => !each.from_earlier_run);
    const index = cases.findIndex(({ outcome }) => outcome === "running");
    const { id, title } = cases[index] ?? {};
    const where = [`Case ${index + 1} of ${cases.length}`, run.session ? `Session ${run.session}` : "The first session to log on"];
    show(titles, id && [h("p", h("strong", title)), h("p.soft.small", where.join(" · "))]);
    const last = lastCase(run);
    show(before, last && resultNote(last, "Last case: "));
    awaited = run.step?.awaits === "oms" ? run.session || "your OMS" : run.awaited;
    endsAt = run.seconds_left === null ? null : performance.now() + run.seconds_left * 1000;
    tick();
    // A step's form is made once, so that a refresh does not lose what is being typed.
    const current = [run.id, id, run.step?.step].join();
    if (current === shown) return;
    [shown, inHand, skip.hidden] = [current, id, !run.guided];
    const hasFocus = isNew || document.activeElement === document.body || element.contains(document.activeElement);
    const wasInSight = element.getBoundingClientRect().bottom > 0;
    open.replaceChildren(...stepOf(run));
    if (!run.guided) return;
    disarm([skip, stop, ...open.querySelectorAll("[value=continue]")]);
    // Never on a button, where the next Enter would act.
    if (hasFocus) (open.querySelector("input, select") ?? open.firstChild).focus({ preventScroll: true });
    if (isNew || (hasFocus && wasInSight)) element.scrollIntoView({ block: "nearest" });
  }

  function disarm(buttons) {
    clearTimeout(arming);
    for (const each of buttons) each.disabled = true;
    arming = setTimeout(() => buttons.forEach((each) => (each.disabled = false)), UNREAD_MS);
  }

  function tick() {
    if (element.hidden) return;
    const seconds = Math.max(0, Math.ceil((endsAt - performance.now()) / 1000));
    const left = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")} left`;
    show(waiting, h("span", awaited && `Waiting for ${awaited}…`), endsAt !== null && h(`strong.push.nowrap.${seconds < HURRY_S ? "warn" : ""}`, { role: "timer" }, left));
  }
  return { element, draw, tick };
}

function stepOf({ step, guided }) {
  const text = h(`p.answer.${step ? "" : "soft"}`, { role: "status", tabindex: -1 }, step?.text ?? "The exchange is playing its part.");
  if (!guided) return [text, h("p.soft", "A driver answers the steps of this run.")];
  if (step?.awaits !== "answer") return [text];
  const input = ({ name, label, kind, choices }) =>
    kind === "choice"
      ? choice(label, name, [["", "Choose…"], ...choices])
      : field(label, name, { read: kind === "text" ? undefined : decimal, placeholder: kind === "price" && "None" });
  async function answer(values) {
    // An empty price is an answer, but a stray Enter must not give it.
    if (step.fields.length && !Object.keys(values).length) {
      throw new Error(step.fields.every(({ kind }) => kind === "price") ? 'Enter the price, or "none" if the OMS shows none.' : "Enter your answer first.");
    }
    const blanks = Object.fromEntries(step.fields.map(({ name }) => [name, ""]));
    await post("certification/run/answer", { ...blanks, ...values, step: step.step });
  }
  const press = step.fields.length ? submit("Answer", "", "primary") : submit("Continue", "continue", "primary");
  return [text, form(answer, h("div.row", step.fields.map(input)), h("div.row", press))];
}
