// Choosing an instrument: by product, by any symbol that FIX takes, or from those in use.

import { go, near } from "../address.js";
import { get } from "../api.js";
import { h, show } from "../dom.js";
import { label } from "../format.js";
import { optionsOf } from "../forms.js";
import { exchange } from "../live.js";

const KINDS = { tas: "TAS", "tas-spread": "TAS spread" };

export function picker() {
  const product = h("select", { "aria-label": "Product" });
  const listing = h("select", { "aria-label": "Instrument", onchange: () => go({ symbol: listing.value }) });
  const typed = h("input", { type: "search", "aria-label": "Any symbol", placeholder: "Any symbol, then Enter", spellcheck: "false" });
  const inUse = h("span.row.small");
  const element = h("form.row.picker", product, listing, typed, inUse);
  let epoch, listed;
  let roots = new Set();

  product.onchange = async () => {
    const { instruments } = await get("instruments", { root: product.value, limit: 1 });
    go({ symbol: instruments[0]?.symbol ?? product.value });
  };
  element.onsubmit = (event) => {
    event.preventDefault();
    // Our own symbols are in capitals, and a configured instrument's name is as it was written.
    const text = typed.value.trim();
    if (text) go({ symbol: [typed.value, text].find((name) => roots.has(name)) ?? text.toUpperCase() });
    typed.value = "";
  };

  /** `instrument` is null if the symbol asked for is unknown. */
  async function refresh(instrument, used) {
    if (epoch !== exchange.epoch) {
      const { products } = await get("products");
      show(product, optionsOf(products.map(({ root, name }) => [root, root === name ? root : `${root} · ${name}`])));
      roots = new Set(products.map(({ root }) => root));
      [epoch, listed] = [exchange.epoch, ""];
    }
    const others = used.filter(({ symbol }) => symbol !== instrument?.symbol);
    show(inUse, others.length > 0 && h("span.soft", "In use:"), others.map(({ symbol }) => h("a", { href: near({ symbol }) }, symbol)));
    if (!instrument || listed === `${instrument.symbol} ${instrument.trade_date}`) return;
    const { instruments } = await get("instruments", { root: instrument.root });
    const all = new Map([...instruments, instrument].map((each) => [each.symbol, each]));
    const groups = Map.groupBy(all.values(), ({ kind }) => KINDS[kind] ?? label(kind));
    show(listing, [...groups].map(([name, own]) => h("optgroup", { label: name }, optionsOf(own.map(({ symbol }) => symbol)))));
    [product.value, listing.value] = [instrument.root, instrument.symbol];
    listed = `${instrument.symbol} ${instrument.trade_date}`;
  }
  return { element, refresh };
}
