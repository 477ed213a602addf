// Choosing an instrument: by product, by its legs, by any symbol that FIX takes, or from those in use.

import { go } from "../address.js";
import { answer, problem, say } from "../answers.js";
import { get } from "../api.js";
import { button, h, show } from "../dom.js";
import { label } from "../format.js";
import { form, optionsOf } from "../forms.js";
import { exchange } from "../live.js";
import { symbolName } from "../typed.js";
import { builder } from "./builder.js";
import { symbolLink } from "./symbol.js";

const KINDS = { tas: "TAS", "tas-spread": "TAS spread" };
const MOST_LINKS = 4;

export const kindName = (kind) => KINDS[kind] ?? label(kind);

const productWithRoot = (...roots) => exchange.products.find(({ root }) => roots.includes(root));
/** By the first words of its name, as "cotton" for Cotton No. 2. */
const productCalled = (words) => exchange.products.find(({ name }) => `${name} `.toLowerCase().startsWith(`${words} `.toLowerCase()));

export function picker() {
  const product = h("select", { "aria-label": "Product" });
  const listing = h("select", { "aria-label": "Instrument", onchange: () => go({ symbol: listing.value }) });
  const typed = h("input", { type: "search", "aria-label": "Any symbol", placeholder: "Any symbol", spellcheck: "false" });
  const [inUse, panel, toggle] = [h("span.row.small"), h("div"), button("Options and strategies", () => build(!panel.firstChild))];
  const search = form(find, h("div.row.picker", product, listing, typed, toggle, inUse));
  let epoch, listed, viewed;

  const firstOf = async (root) => (await get("instruments", { root, limit: 1 })).instruments[0]?.symbol ?? root;
  const named = async (symbol) => (await get("instruments", { symbol })).instruments[0].symbol;

  product.onchange = async () => {
    const root = product.value;
    const symbol = await firstOf(root).catch((error) => say(problem(error)));
    if (symbol && root === product.value) go({ symbol });
  };
  typed.oninput = () => answer(search.querySelector("output"), null);

  async function find() {
    const given = typed.value;
    if (!given.trim()) return "";
    const symbol = symbolName(given.trim());
    const root = (productWithRoot(given, symbol) ?? productCalled(given.trim()))?.root;
    go({ symbol: await (root ? firstOf(root) : named(symbol)) });
    if (typed.value === given) typed.value = "";
    return "";
  }

  function build(isOpen) {
    if (panel.contains(document.activeElement)) toggle.focus();
    panel.replaceChildren(...(isOpen ? [builder(viewed, exchange.products, () => build(false))] : []));
    toggle.setAttribute("aria-expanded", isOpen);
  }

  /** `instrument` is null if the symbol asked for is unknown. `used` are the symbols in use, the most notable first. */
  async function refresh(instrument, used) {
    if (epoch !== exchange.epoch) {
      show(product, optionsOf(exchange.products.map(({ root, name }) => [root, root === name ? root : `${root} · ${name}`])));
      [epoch, listed] = [exchange.epoch, ""];
    }
    if (instrument?.symbol !== viewed?.symbol) build(false);
    viewed = instrument;
    toggle.hidden = !instrument?.last_trading_day;
    const others = [...new Set(used)].filter((symbol) => symbol !== instrument?.symbol);
    const link = (symbol) => h("span.anywhere", { "data-key": symbol }, symbolLink(symbol));
    show(inUse, others.length > 0 && h("span.soft", "In use:"), others.slice(0, MOST_LINKS).map(link), others.length > MOST_LINKS && h("span.soft", "and more"));

    const wanted = instrument && `${instrument.symbol} ${instrument.trade_date}`;
    if (listed === wanted) return;
    const { instruments = [] } = instrument ? await get("instruments", { root: instrument.root }) : {};
    const all = new Map([...instruments, instrument].filter(Boolean).map((each) => [each.symbol, each]));
    const groups = Map.groupBy(all.values(), ({ kind }) => kindName(kind));
    show(listing, [...groups].map(([name, own]) => h("optgroup", { label: name }, optionsOf(own.map(({ symbol }) => symbol)))));
    [product.value, listing.value, listed] = [instrument?.root, instrument?.symbol, wanted];
  }
  toggle.hidden = true;
  build(false);
  return { element: h("div.stack", search, panel), refresh };
}
