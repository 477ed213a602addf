// The search box of a list. The exchange reads its text, in one way for every list.

import { field } from "../forms.js";

export function searchField(placeholder) {
  const element = field("Search", "search", { type: "search", placeholder });
  element.classList.add("query");
  return element;
}
