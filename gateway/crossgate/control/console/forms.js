// Forms that call the API and say what came of it.

import { h, show } from "./dom.js";
import { refreshNow } from "./live.js";

const labelled = (text, control) => h("label.field", h("span", text), control);

export const field = (text, name, attributes = {}) =>
  labelled(text, h("input", { name, autocomplete: "off", spellcheck: "false", ...attributes }));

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

/** A form's fields by name, less those left blank. */
export const valuesOf = (element) =>
  Object.fromEntries([...new FormData(element)].map(([name, value]) => [name, value.trim()]).filter(([, value]) => value));

/** `act(values, pressed)` does the work and returns what to say; what it throws is shown in its place. */
export function form(act, ...children) {
  const output = h("output", { "aria-live": "polite" });
  const element = h("form.stack.tight", children, output);
  let busy = false;
  element.onsubmit = async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    event.submitter?.setAttribute("aria-disabled", "true");
    try {
      show(output, h("span.good", [await act(valuesOf(element), event.submitter?.value)]));
    } catch (error) {
      show(output, problem(error));
    }
    busy = false;
    event.submitter?.removeAttribute("aria-disabled");
    refreshNow();
  };
  return element;
}

export const problem = (error) => h("span.bad", error.code && h("strong", `${error.code}: `), error.message);

/** Asks before what cannot be undone. */
export function confirmed(title, text, verb) {
  const close = (answer) => () => dialog.close(answer);
  const dialog = h(
    "dialog.prompt",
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

/** A whole number for the API. Any other text goes as it is, for the API to name what is wrong with it. */
export const whole = (text) => (/^\d{1,15}$/.test(text) ? Number(text) : text);
