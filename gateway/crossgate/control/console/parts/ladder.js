// The price ladder: shown quantity by price, with implied prices, pending crosses and the price controls marked.

import { button, empty, h } from "../dom.js";
import { count, plural } from "../format.js";

const byPrice = (levels) => new Map(levels.filter(Boolean).map(({ price, quantity }) => [price, quantity]));

/** `crosses` are the lots of the pending ones by price. */
export function ladder(book, crosses, onPrice) {
  const sides = [book.bids, book.offers, [book.implied_bid], [book.implied_offer], crosses].map(byPrice);
  const [bid, offer, impliedBid, impliedOffer, crossing] = sides;
  const prices = [...new Set(sides.flatMap((side) => [...side.keys()]))].sort((one, other) => other - one);
  if (!prices.length) return empty("No bids or offers.");
  const most = Math.max(...bid.values(), ...offer.values());
  const bestBid = offer.size + impliedOffer.size > 0 && prices.find((price) => bid.has(price) || impliedBid.has(price));
  const isBeyond = (price) => book.band && (price - book.band.low < 0 || price - book.band.high > 0);
  const cell = (kind, lots, implied) => h(`td.${kind}`, { share: lots ? lots / most : 0 }, count(lots), implied && h("div.implied.small", `${count(implied)} implied`));
  const row = (price) =>
    h(
      `tr.${crossing.has(price) ? "crossing" : ""}.${price === bestBid ? "inside" : ""}`,
      { "data-key": price },
      cell("bid.buy", bid.get(price), impliedBid.get(price)),
      h(
        "td.price",
        button(price, () => onPrice(price), "quiet"),
        crossing.has(price) && h("span.accent.small", { title: `${plural(crossing.get(price), "lot")} pending` }, " cross"),
        isBeyond(price) && h("div.warn.small", "beyond band"),
      ),
      cell("offer.sell", offer.get(price), impliedOffer.get(price)),
    );
  const head = h("tr", h("th.bid", "Bids"), h("th.price", "Price"), h("th", "Offers"));
  return h("table.ladder", h("thead", head), h("tbody", prices.map(row)));
}
