// The search box of a list.

import { amend, here } from "../address.js";
import { field } from "../forms.js";

/** For a pager. The exchange reads its text, in one way for every list. */
export function searchField(placeholder) {
  const element = field("Search", "search", { type: "search", placeholder });
  element.classList.add("query");
  return element;
}

/** A search box whose text is in the address, for a list with no pager. `sought()` gives that text, and shows it. */
export function addressedSearch(text, name, attributes) {
  const element = field(text, name, { type: "search", ...attributes, oninput: ({ target }) => amend({ [name]: target.value.trim() }) });
  function sought() {
    const value = here()[name] ?? "";
    if (element.control.value.trim() !== value) element.control.value = value;
    return value;
  }
  return { element, sought };
}
