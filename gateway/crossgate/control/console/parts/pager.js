// Filters and paging for a list that shows its newest rows and holds only one page of them. Both are in the address.

import { amend, go, here } from "../address.js";
import { problem } from "../answers.js";
import { get } from "../api.js";
import { button, h, show } from "../dom.js";
import { readBy } from "../forms.js";

/** `route` is also the list's key in its answer, and `numberOf` gives a row's place in it. */
export function pager(route, numberOf, size, ...fields) {
  const buttons = h("span.row.push");
  const element = h("form.row.fields", { role: "search", onsubmit: (event) => event.preventDefault() }, fields, buttons);
  const inputs = [...element.querySelectorAll("[name]")];
  const valueOf = (input) => (input.type === "checkbox" ? (input.checked ? "on" : "") : input.value.trim());
  const moveTo = (before) => () => go({ before });
  element.oninput = ({ target }) => amend({ [target.name]: valueOf(target), before: "" });

  /** The filters that are set, by name. */
  const filters = () => Object.fromEntries(inputs.filter(({ name }) => here()[name]).map((input) => [input.name, readBy(input, here()[input.name])]));

  /** `draw(rows)` gets them newest first. A filter that the API refuses is shown in their place. */
  async function page(draw, query = filters()) {
    const { before, ...asked } = here();
    for (const input of inputs) {
      const value = asked[input.name] ?? "";
      if (valueOf(input) !== value) input[input.type === "checkbox" ? "checked" : "value"] = value;
    }
    try {
      const found = (await get(route, { ...query, before, latest: true, limit: size + 1 }))[route].reverse();
      const rows = found.slice(0, size);
      show(
        buttons,
        before ? button("Follow", moveTo("")) : rows.length > 0 && button("Pause", moveTo(numberOf(rows[0]) + 1)),
        found.length > size && button("Older", moveTo(numberOf(rows.at(-1)))),
      );
      return draw(rows);
    } catch (error) {
      if (error.status !== 422) throw error;
      show(buttons, before && button("Follow", moveTo("")));
      return h("p.empty", problem(error));
    }
  }
  return { element, page, filters };
}
