// Positions against their limits, and each firm's kill switch.

import { address } from "../address.js";
import { action } from "../answers.js";
import { get, post } from "../api.js";
import { button, card, h, show, table, tag } from "../dom.js";
import { count, plural } from "../format.js";
import { confirmed, field, form, optionsOf, submit } from "../forms.js";
import { exchange } from "../live.js";
import { addressedSearch } from "../parts/search.js";
import { stackedTable } from "../parts/stacked.js";
import { marketLink } from "../parts/story.js";
import { firmName } from "../typed.js";

const MOST_POSITIONS = 200;

export function riskView() {
  const [positions, stopped, names] = [h("div.stack"), h("div"), h("datalist", { id: "firm-names" })];
  const filter = addressedSearch("Firm", "firm", { list: "firm-names" });
  const about = h("p.soft", "It cancels all of a firm's orders and pending crosses, and refuses new ones until it is released.");
  const entry = form(stop, h("div.row.fields", field("Firm to stop", "firm", { required: true, list: "firm-names" }), submit("Stop the firm", "", "danger")));
  const element = h("div.aside", card("Positions", h("div.row.fields", { role: "search" }, filter.element), positions), card("Kill switch", about, entry, stopped, names));
  let [firms, known] = [[], []];

  async function stop({ firm: typed }) {
    const firm = firmName(typed, known);
    if (!(await confirmed(`Stop firm ${firm}?`, "All of its orders and pending crosses are cancelled. Releasing it does not bring them back.", "Stop it"))) return "";
    const done = await post("kill-switch", { firm, on: true });
    const doubt = !done.firm_known && h("span.warn", " No session, order or position is that firm's; check its spelling.");
    const words = [`Firm ${done.firm} was stopped, which cancelled ${plural(done.cancelled_order_ids.length, "order")}.`, doubt];
    return async () => (await get("kill-switch")).firms.includes(done.firm) && words;
  }

  async function badge() {
    ({ firms } = await get("kill-switch"));
    return firms.length > 0 && tag(`${count(firms.length)} stopped`, "bad");
  }

  async function refresh() {
    const firm = filter.sought();
    const found = await get("positions", { firm: firmName(firm, known), limit: MOST_POSITIONS });
    const heldFirst = found.positions.toSorted((one, other) => !one.contracts.length - !other.contracts.length);
    show(positions, positionTable(heldFirst, firms), found.next !== null && h("p.soft", `These are the first ${MOST_POSITIONS}; name a firm for the rest.`));
    show(stopped, stoppedTable(firms));
    known = [...new Set([...(firm ? known : []), ...[...exchange.sessions.sessions, ...found.positions].map((each) => each.firm)])];
    show(names, optionsOf(known));
  }
  return { element, refresh, badge };
}

function stoppedTable(firms) {
  const release = (firm) => action(() => post("kill-switch", { firm, on: false }).then(() => `Firm ${firm} was released.`));
  const columns = {
    "Stopped firms": ["name", (firm) => firm],
    _Release: ["control", (firm) => button("Release", release(firm), "quiet")],
  };
  return table(firms, columns, { key: (firm) => `=${firm}`, none: "No firm is stopped." });
}

function positionTable(positions, stopped) {
  const signed = (lots) => h(`span.${lots > 0 ? "buy" : lots < 0 ? "sell" : "soft"}`, lots > 0 && "+", count(lots));
  const holding = ({ symbol, quantity }) => h("p.nowrap", marketLink(symbol), " ", signed(quantity));
  const columns = {
    Firm: ["name.plain", ({ firm }) => [h("a", { href: address({ view: "orders", firm }) }, firm), " ", stopped.includes(firm) && tag("Stopped", "bad")]],
    Account: ["name", (each) => each.account],
    Product: ["name", (each) => each.root],
    Net: ["number", (each) => h("strong", signed(each.net_quantity))],
    Contracts: ["", (each) => each.contracts.map(holding)],
    "Working buys": ["number", (each) => count(each.working_buy_quantity)],
    "Working sells": ["number", (each) => count(each.working_sell_quantity)],
    "Order limit": ["number.soft", (each) => count(each.max_order_quantity)],
    "Position limit": ["number.soft", (each) => count(each.max_position)],
  };
  return stackedTable(positions, columns, { key: (each) => JSON.stringify([each.firm, each.account, each.root]), none: "No positions, and no working orders." });
}
