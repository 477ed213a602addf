// Forms that call the API and say what came of it.

import { DOUBLE_MS } from "./aim.js";
import { answer, problem } from "./answers.js";
import { h } from "./dom.js";
import { secondOfDay } from "./format.js";
import { marketNow, refreshNow } from "./live.js";

const readers = new WeakMap();
const labelled = (text, control) => h("label.field", h("span", text), control);

/** `read` is one of the functions in typed.js, for a value that is more than text. */
export function field(text, name, { read, ...attributes } = {}) {
  const input = h("input", { name, autocomplete: "off", spellcheck: "false", ...attributes });
  readers.set(input, read);
  return labelled(text, input);
}

/** `options` is a list of values, or of [value, text] pairs. */
export const choice = (text, name, options) => labelled(text, h("select", { name, "aria-label": text }, optionsOf(options)));

export const optionsOf = (options) =>
  options.map((option) => {
    const [value, text] = Array.isArray(option) ? option : [option, option];
    return h("option", { value, "data-key": `=${value}` }, text);
  });

export const check = (text, name, attributes = {}) =>
  h("label.check", h("input", { type: "checkbox", name, ...attributes }), text);

export const submit = (text, value = "", kind = "") => h(`button.${kind}`, { value }, text);

/** What a field's text stands for. */
export const readBy = (input, text) => readers.get(input)?.(text) ?? text;

/** A form's fields by name, less those left blank. */
export function valuesOf(element) {
  const given = [...new FormData(element)].map(([name, value]) => [name, value.trim()]).filter(([, value]) => value);
  return Object.fromEntries(given.map(([name, value]) => [name, readBy(element.elements.namedItem(name), value)]));
}

// Such a refusal speaks of the exchange's state, which may change while it is shown.
const whenRefused = ({ status }) => status === 409 && h("span.soft", `At ${secondOfDay(marketNow())} `);

/** `act(values, pressed)` does the work and returns what to say, as `answer` takes it. What it throws is shown in its place. */
export function form(act, ...children) {
  const output = h("output", { "aria-live": "polite" });
  const element = h("form.stack.tight", children, output);
  let busy, last;
  element.onsubmit = async (event) => {
    event.preventDefault();
    const { submitter, timeStamp } = event;
    const request = [valuesOf(element), submitter?.value];
    if (busy || (last?.request === JSON.stringify(request) && timeStamp - last.timeStamp < DOUBLE_MS)) return;
    busy = true;
    submitter?.setAttribute("aria-disabled", "true");
    try {
      const words = await act(...request);
      last = words !== "" && { request: JSON.stringify(request), timeStamp };
      await answer(output, words);
    } catch (error) {
      await answer(output, [whenRefused(error), problem(error)]);
    }
    busy = false;
    submitter?.removeAttribute("aria-disabled");
    refreshNow();
  };
  return element;
}

/** Asks before what cannot be undone. */
export function confirmed(title, text, verb) {
  const close = (answer) => () => dialog.close(answer);
  const dialog = h(
    "dialog.prompt.question",
    { "aria-label": title },
    h(
      "div.stack",
      h("h2", title),
      h("p", text),
      h(
        "div.row",
        h("button.push", { type: "button", onclick: close("") }, "Leave it"),
        h("button.danger", { type: "button", onclick: close("yes") }, verb),
      ),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    };
  });
}

/** After a reset, a restart or a change of view, an open question is about something that may be gone. */
export const withdrawQuestions = () => document.querySelectorAll("dialog.question").forEach((dialog) => dialog.close(""));
