// A FIX message with its fields named and its groups nested.

import { h } from "../dom.js";

const FRAMING = new Set([8, 9, 10]);

export const decoded = (message) => h("div.stack.tight", tree(message.fields.filter(({ tag }) => !FRAMING.has(tag))), h("pre", message.text));

const words = (label) => label.replaceAll("_", " ");
const tree = (fields) => h("ul.tree", fields.map(branch));

function branch({ tag, name, value, label, entries }) {
  const shown = label ? [h("strong", words(label)), h("span.soft", ` ${value}`)] : value;
  return h("li", h("div.pair", h("code.soft", tag || ""), h("span.soft", name || "Unknown"), h("span", [shown])), entries.map(tree));
}

/** What a message is about, in a line. */
export function gist({ fields }) {
  const flat = (list) => list.flatMap((field) => [field, ...field.entries.flatMap(flat)]);
  const first = new Map(flat(fields).reverse().map((field) => [field.tag, words(field.label) || field.value]));
  const said = (...tags) => tags.map((tag) => first.get(tag)).find(Boolean);
  const [lots, price] = Number(said(32)) ? [said(32), said(31)] : [said(38), said(44)];
  const terms = [!first.has(552) && said(54), lots, said(55), price && `at ${price}`].filter(Boolean).join(" ");
  const refers = said(45) && `message ${said(45)}`;
  const range = said(7) && (Number(said(16)) ? `${said(7)} to ${said(16)}` : `from ${said(7)} on`);
  const next = said(36) && `next is ${said(36)}`;
  return [said(150), first.has(552) ? said(548) : said(11, 131, 262, 112), terms, refers, range, next, said(58, 373, 380)].filter(Boolean).join(" · ");
}
