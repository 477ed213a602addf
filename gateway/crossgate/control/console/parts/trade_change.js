// Busting or correcting a trade. The form names the trade that it would change, and holds nothing of another.

import { amend, here } from "../address.js";
import { get, orNull, post } from "../api.js";
import { card, h, show } from "../dom.js";
import { plural } from "../format.js";
import { confirmed, field, form, submit } from "../forms.js";
import { decimal, whole } from "../typed.js";

const routeOf = (id) => `trades/${encodeURIComponent(id)}`;
const termsOf = (trade) => `${plural(trade.quantity, "lot")} of ${trade.symbol} at ${trade.price}`;
const partiesOf = (trade) => `bought by ${trade.buy_firm ?? "an implied order"} from ${trade.sell_firm ?? "an implied order"}`;

export function tradeChange() {
  const chosen = h("p.small");
  const entry = form(
    change,
    h("div.row", field("Trade id", "id", { required: true }), field("New price", "price", { read: decimal }), field("New quantity", "quantity", { read: whole })),
    chosen,
    h("div.row", submit("Correct", "correct"), submit("Bust", "bust", "danger")),
  );
  const { id, price, quantity } = entry.elements;
  let termsFor; // the trade that the new terms were typed for, if one was named by then
  id.oninput = () => amend({ trade: id.value.trim() });
  price.oninput = quantity.oninput = () => (termsFor = id.value.trim());
  id.addEventListener("input", () => termsFor && termsFor !== id.value.trim() && clearTerms());

  function clearTerms() {
    price.value = quantity.value = termsFor = "";
  }

  async function change({ id: tradeId, ...terms }, pressed) {
    if (pressed === "bust" && Object.keys(terms).length) throw new Error("A bust takes no new price or quantity. Clear them, or press Correct.");
    const done = pressed === "bust" ? await bust(await get(routeOf(tradeId))) : await post(`${routeOf(tradeId)}/correct`, terms);
    if (!done) return "";
    clearTerms();
    const told = (each) => `Trade ${each.trade_id} was ${each.busted ? "busted:" : "corrected to"} ${termsOf(each)}.`;
    return [done, ...done.also_changed].map(told).join(" ");
  }

  async function refresh() {
    const { trade: wanted = "" } = here();
    if (id.value.trim() !== wanted) {
      id.value = wanted;
      clearTerms();
      if (wanted) price.focus(); // the reader came by a trade's link
    }
    const trade = wanted && (await get(routeOf(wanted)).catch(orNull));
    if (wanted !== id.value.trim()) return;
    show(chosen, trade ? `${termsOf(trade)}, ${partiesOf(trade)}${trade.busted ? "; busted" : ""}.` : wanted && h("span.soft", "No trade has that id."));
  }
  return { element: card("Bust or correct a trade", h("p.soft", "Both parties get a report. A trade's id in the Market view leads here."), entry), refresh };
}

async function bust(trade) {
  const [title, route] = [`Bust trade ${trade.trade_id}?`, `${routeOf(trade.trade_id)}/bust`];
  const others = trade.implied_trade_ids.filter((id) => id !== trade.trade_id);
  const also = others.length ? ` Trades ${others.join(" and ")}, of the same implied match, go with it.` : "";
  if (!(await confirmed(title, `It is ${termsOf(trade)}, ${partiesOf(trade)}.${also} A bust cannot be undone.`, "Bust it"))) return null;
  return post(route).catch(async (error) => {
    if (error.code !== "NO_CANCELLATION_RANGE") throw error;
    return (await confirmed(title, error.message, "Force the bust")) && post(route, { force: true });
  });
}
