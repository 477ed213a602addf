// The price ladder: shown quantity by price, with the prices of pending crosses marked.

import { button, empty, h } from "../dom.js";
import { count } from "../format.js";

export function ladder({ bids, offers }, crosses, onPrice) {
  const [bid, offer] = [bids, offers].map((side) => new Map(side.map(({ price, quantity }) => [price, quantity])));
  const crossing = new Set(crosses.map(({ price }) => price));
  const prices = [...new Set([...offer.keys(), ...crossing, ...bid.keys()])].sort((one, other) => other - one);
  if (!prices.length) return empty("No bids or offers.");
  const most = Math.max(...bid.values(), ...offer.values());
  const cell = (kind, lots) => h(`td.${kind}`, { share: lots ? lots / most : 0 }, count(lots));
  const row = (price) =>
    h(
      `tr.${crossing.has(price) ? "crossing" : ""}.${offers.length && price === bids[0]?.price ? "inside" : ""}`,
      { "data-key": price },
      cell("bid.buy", bid.get(price)),
      h("td.price", button(price, () => onPrice(price), "quiet"), crossing.has(price) && h("span.accent.small", " cross")),
      cell("offer.sell", offer.get(price)),
    );
  const head = h("tr", h("th.bid", "Bids"), h("th.price", "Price"), h("th", "Offers"));
  return h("table.ladder", h("thead", head), h("tbody", prices.map(row)));
}
