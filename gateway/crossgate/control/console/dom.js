// Building the page. Text only ever becomes text nodes, so nothing that a FIX client wrote can be markup.

import { mustHold } from "./aim.js";

/** An element: h("a.quiet", {href, onclick}, ...children). The attributes may be left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (name === "share") element.style.setProperty("--share", value);
    else if (isShown(value)) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...rest.flat(Infinity).filter(isShown));
  return element;
}

const isShown = (value) => value !== null && value !== undefined && value !== false;

/** Makes `parent` show `children`, keeping the nodes that are alike, so that focus and selection outlive a refresh. */
export function show(parent, ...children) {
  const focused = [];
  for (let each = document.activeElement; parent.contains(each); each = each.parentNode) focused.push(each);
  patchChildren(parent, h("div", ...children));
  if (focused.length && document.activeElement !== focused[0]) refocus(focused.find((each) => parent.contains(each)));
}

// When a control goes, focus stays on what held it. On the next control, a second Enter would act on something else.
function refocus(element) {
  if (element.tabIndex < 0) element.tabIndex = -1;
  element.focus({ preventScroll: true });
}

function patchChildren(old, fresh) {
  const wanted = [...fresh.childNodes];
  const keysIn = (nodes) => JSON.stringify([...nodes].map(keyOf).filter(Boolean));
  const before = keysIn(old.childNodes);
  if (old.toggleAttribute("data-held", before !== "[]" && before !== keysIn(wanted) && mustHold(old))) return patchInPlace(old, wanted);
  const keys = new Set(wanted.map(keyOf));
  const keyed = new Map();
  for (const node of [...old.childNodes].filter(keyOf)) {
    if (keys.has(keyOf(node))) keyed.set(keyOf(node), node);
    else node.remove();
  }
  let next = old.firstChild;
  for (const node of wanted) {
    const twin = keyOf(node) ? keyed.get(keyOf(node)) : next && !keyOf(next) && next.nodeName === node.nodeName && next;
    keyed.delete(keyOf(node));
    if (twin) patch(twin, node);
    if (twin && twin === next) next = next.nextSibling;
    else old.insertBefore(twin || node, next);
  }
  while (old.childNodes.length > wanted.length) old.lastChild.remove();
}

/** No row comes, goes or moves. One that has left the list is greyed. */
function patchInPlace(old, wanted) {
  const fresh = new Map(wanted.map((node) => [keyOf(node), node]));
  for (const row of [...old.childNodes].filter(keyOf)) {
    if (fresh.has(keyOf(row))) patch(row, fresh.get(keyOf(row)));
    else row.toggleAttribute("data-gone", true);
  }
}

const keyOf = (node) => node.dataset?.key;

function patch(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return;
  }
  const stays = (name) => fresh.hasAttribute(name) || (name === "tabindex" && old === document.activeElement);
  for (const name of old.getAttributeNames()) if (!stays(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) === value) continue;
    if (name === "style") old.style.cssText = value; // the page's policy forbids the attribute, but not this
    else old.setAttribute(name, value);
  }
  old.onclick = fresh.onclick;
  patchChildren(old, fresh);
}

export const card = (title, ...children) => h("section.card.stack", { "aria-label": title }, h("h2", title), children);
export const tag = (text, tone = "soft") => h(`span.tag.${tone}`, text);
export const empty = (text) => h("p.empty", text);
export const button = (text, onclick, kind = "") => h(`button.${kind}`, { type: "button", onclick }, text);

/** `columns` maps each heading to [class, cell(item)]. A heading that starts with "_" is for screen readers only. */
export function table(items, columns, { key, none, rowClass = () => "" }) {
  if (!items.length) return empty(none);
  const entries = Object.entries(columns);
  const heading = ([name, [kind]]) => h(`th.${kind}`, name[0] === "_" ? h("span.unseen", name.slice(1)) : name);
  const row = (item) =>
    h(`tr.${rowClass(item)}`, { "data-key": key(item) }, entries.map(([, [kind, cell]]) => h(`td.${kind}`, [cell(item)])));
  return h("div.scroll", h("table", h("thead", h("tr", entries.map(heading))), h("tbody", items.map(row))));
}
