// A table that a narrow screen shows as one short paragraph a row, so that no column is out of sight.

import { table } from "../dom.js";

/** As `table`. Each cell then has its heading before it, but for those of the class "plain", which need none. */
export function stackedTable(items, columns, options) {
  const element = table(items, columns, options);
  const headings = Object.keys(columns);
  element.classList.add("stacked");
  for (const cell of element.querySelectorAll("td:not(.plain)")) {
    if (headings[cell.cellIndex][0] !== "_") cell.dataset.label = headings[cell.cellIndex];
  }
  return element;
}
