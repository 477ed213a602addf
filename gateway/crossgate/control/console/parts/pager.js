// Filters and paging for a list that shows its newest rows and holds only one page of them.

import { get } from "../api.js";
import { button, h, show } from "../dom.js";
import { problem, valuesOf } from "../forms.js";
import { exchange, refreshNow } from "../live.js";

/** `route` is also the list's key in its answer, and `numberOf` gives a row's place in it. */
export function pager(route, numberOf, size, ...fields) {
  const buttons = h("span.row.push");
  const element = h("form.row.fields", { role: "search", onsubmit: (event) => event.preventDefault() }, fields, buttons);
  let before, epoch;
  const moveTo = (number) => () => {
    before = number;
    refreshNow();
  };
  element.oninput = moveTo(undefined);

  /** `draw(rows)` gets them newest first. A filter that the API refuses is shown in their place. */
  async function page(draw, query = valuesOf(element)) {
    if (epoch !== exchange.epoch) [before, epoch] = [undefined, exchange.epoch];
    try {
      const found = (await get(route, { ...query, before, latest: true, limit: size + 1 }))[route].reverse();
      const rows = found.slice(0, size);
      show(
        buttons,
        before ? button("Follow", moveTo(undefined)) : rows.length > 0 && button("Pause", moveTo(numberOf(rows[0]) + 1)),
        found.length > size && button("Older", moveTo(numberOf(rows.at(-1)))),
      );
      return draw(rows);
    } catch (error) {
      if (error.status !== 422) throw error;
      return h("p.empty", problem(error));
    }
  }
  return { element, page };
}
