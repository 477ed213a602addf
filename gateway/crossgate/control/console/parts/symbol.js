// A symbol on the page.

import { near } from "../address.js";
import { h } from "../dom.js";

/** A long one breaks between its legs. */
export const symbolText = (symbol) => symbol.split(/(?<=\/)/).map((part, index) => [index > 0 && h("wbr"), part]);

export const symbolLink = (symbol) => h("a", { href: near({ symbol }) }, symbolText(symbol));
