// The form that starts a certification run, or repeats what the last one did not pass.

import { get, orNull, post } from "../api.js";
import { button, card, h, show } from "../dom.js";
import { plural } from "../format.js";
import { check, confirmed, field, form, submit, valuesOf } from "../forms.js";
import { exchange } from "../live.js";

const loggedOn = () => exchange.sessions.sessions.filter(({ role, state }) => role === "trading" && state === "logged-on").map(({ name }) => name);

export const isSettled = ({ outcome }) => ["passed", "not-applicable"].includes(outcome);
export const hasEnded = ({ outcome = "not-run" }) => !["not-run", "running"].includes(outcome);

export function runForm() {
  const [suites, offer, repeat] = [h("div.suites"), h("div.row.small"), submit("Repeat what did not pass", "failed")];
  const tick = (isWanted) => suites.querySelectorAll("input").forEach((box) => (box.checked = isWanted(box.value)));
  const fields = form(
    begin,
    field("Session", "session", { placeholder: "The OMS's CompID", oninput: offerSessions }),
    offer,
    h(
      "div.row",
      field("Product", "product", { placeholder: "SB" }),
      field("First account", "first", { placeholder: "ACCT1" }),
      field("Second account", "second", { placeholder: "ACCT2" }),
    ),
    h("div.row", h("span.soft.small", "Suites"), button("All", () => tick(() => true), "quiet"), button("None", () => tick(() => false), "quiet")),
    suites,
    h("p.warn", "Each case resets the markets. That drops all orders, trades and findings, and erases the FIX messages under Sessions."),
    h("div.row", submit("Start", "", "primary"), repeat),
  );
  const intro = h("p", "The page tells you what to do in your OMS, plays the market against it, and asks what the OMS then shows.");
  const element = card("Start a dry run", intro, fields);
  const inputs = fields.elements;
  let filledFrom;

  function settings() {
    const { session, product, first, second } = valuesOf(fields);
    return { guided: true, session, product, accounts: first || second ? [first ?? "ACCT1", second ?? "ACCT2"] : undefined };
  }

  async function begin(_, pressed) {
    if (pressed === "failed") return post("certification/run", { ...settings(), failed: true }).then(() => "");
    const ticked = [...suites.querySelectorAll(":checked")].map(({ value }) => value);
    if (!ticked.length) throw new Error("Tick at least one suite, or press Run beside a case.");
    return start({ suites: ticked });
  }

  /** A new run of `selection`, with the form's settings. */
  async function start(selection) {
    const [chosen, there] = [settings(), loggedOn()];
    if (!chosen.session && there.length > 1) {
      inputs.session.focus();
      throw new Error(`${plural(there.length, "session")} are logged on. Choose the one to certify.`);
    }
    const results = (await get("certification/run").catch(orNull))?.cases.filter(hasEnded).length;
    const loss = `A new run discards the last one's ${plural(results, "result")}, and its report. Save that first if you need it.`;
    if (results && !(await confirmed("Discard the last results?", loss, "Discard and start"))) return "";
    await post("certification/run", { ...chosen, session: chosen.session ?? there[0], ...selection });
    return "";
  }

  function offerSessions() {
    const [there, named] = [loggedOn(), inputs.session.value.trim()];
    const taken = named || (there.length === 1 && there[0]);
    function pick(name) {
      inputs.session.value = name;
      offerSessions();
    }
    const chip = (name) => h("button.chip", { type: "button", "data-key": name, "aria-pressed": `${name === taken}`, onclick: () => pick(name) }, name);
    const unnamed = there.length ? "Choose the session to certify." : "The run takes the first session that logs on.";
    const words = !taken ? unnamed : there.includes(taken) ? `The run takes ${taken}.` : `The run waits for ${taken}, which is not logged on.`;
    show(offer, there.length > 0 && h("div.row", h("span.soft", "Logged on"), there.map(chip)), h("span.soft", words));
  }

  function setSuites(all) {
    suites.replaceChildren(...all.map(({ name, title }) => check(title, `suite:${name}`, { value: name, checked: true })));
  }

  /** Each run fills the form once, so that a refresh does not lose what is being typed. */
  function draw(run) {
    element.hidden = run?.state === "running";
    repeat.hidden = !run || run.cases.every(isSettled);
    if (run && !element.hidden && run.id !== filledFrom) {
      const [first, second] = run.accounts;
      for (const [name, value] of Object.entries({ session: run.session, product: run.product, first, second })) inputs[name].value = value;
      tick((name) => !run.cases_left_out || run.cases.some(({ suite }) => suite === name));
      filledFrom = run.id;
    }
    offerSessions();
  }
  return { element, setSuites, draw, start };
}
