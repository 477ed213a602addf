// The page's frame: its views, the clock, the link to the exchange, the token and the theme.

import { checkSeries, here } from "./address.js";
import { guardAim, lookAgain } from "./aim.js";
import { dropAnswers, refreshAnswers, say } from "./answers.js";
import { hasToken, setToken } from "./api.js";
import { h, show, tag } from "./dom.js";
import { label } from "./format.js";
import { field, form, submit, withdrawQuestions } from "./forms.js";
import { exchange, follow, refreshNow } from "./live.js";
import { drawClock } from "./parts/clock.js";
import { storyDrawer } from "./parts/story.js";
import { certificationView } from "./views/certification.js";
import { controlsView } from "./views/controls.js";
import { findingsView } from "./views/findings.js";
import { marketView } from "./views/market.js";
import { ordersView } from "./views/orders.js";
import { riskView } from "./views/risk.js";
import { sessionsView } from "./views/sessions.js";

// A view has an element and refresh(). It may have tick(), for what moves with the clock, and badge(), for its tab.
// One that `resets` the exchange as part of its work is spared the notice of each reset.
const views = new Map([
  ["market", marketView()],
  ["orders", ordersView()],
  ["sessions", sessionsView()],
  ["findings", findingsView()],
  ["certification", certificationView()],
  ["controls", controlsView()],
  ["risk", riskView()],
]);
const LINKS = {
  live: ["Live", "good"],
  sampling: ["Busy: sampling", "warn"],
  away: ["Reconnecting", "bad"],
};
const THEMES = ["auto", "light", "dark"];
const FAULT_SHOWN_MS = 5000;

const [nav, main, clock, link, outage, theme] = ["nav", "main", "#clock", "#link", "#outage", "#theme"].map((name) =>
  document.querySelector(name),
);
const story = storyDrawer();
const tabs = new Map();
const current = () => (views.has(here().view) ? here().view : "market");
let badges = new Map();
let faultUntil = 0;

function drawTabs() {
  const tab = (name) =>
    h("a", { href: tabs.get(name) ?? `#${name}`, "aria-current": name === current() && "page" }, label(name), badges.get(name));
  show(nav, [...views.keys()].map(tab));
}

function route() {
  const { element } = views.get(current());
  if (!here().story) tabs.set(current(), location.hash || "#market");
  if (main.firstChild !== element) {
    main.replaceChildren(element);
    withdrawQuestions();
    document.title = `${label(current())} · crossgate`;
  }
  drawTabs();
  refreshNow();
}

async function refresh() {
  if (!checkSeries()) say(h("span.warn", "That link is from before a reset or a restart. Its ids have been given out again, so it opens nothing."));
  const badge = async ([name, view]) => [name, await view.badge?.(name === current())];
  badges = new Map(await Promise.all([...views].map(badge)));
  drawTabs();
  await Promise.all([views.get(current()).refresh(), story.refresh(), refreshAnswers()]);
  tick();
}

function tick() {
  if (!exchange.info || document.hidden || link.dataset.state === "away") return;
  drawClock(clock);
  views.get(current()).tick?.();
}

function beganAgain(how, withNewIds) {
  if (withNewIds) lookAgain();
  withdrawQuestions();
  dropAnswers();
  if (how !== "reset" || !views.get(current()).resets) say(`The exchange was ${how}.`);
}

function linked(state, error) {
  if (state === "faulty") {
    console.error(error);
    faultUntil = performance.now() + FAULT_SHOWN_MS;
    show(outage, `Part of this page could not be read: ${error.message}`);
  } else {
    link.dataset.state = state;
    show(link, tag(...LINKS[state]));
  }
  if (state === "away") {
    const cause = error.status ? error.message : "The exchange does not answer.";
    show(outage, `${cause} What you see may be out of date; the page reconnects by itself.`);
  }
  outage.hidden = state !== "away" && performance.now() >= faultUntil;
}

function askToken() {
  return new Promise((resolve) => {
    function accept({ token }) {
      if (!token) throw new Error("Enter the token.");
      setToken(token);
      dialog.remove();
      resolve();
    }
    const dialog = h(
      "dialog.prompt",
      { "aria-label": "Token", onclose: () => dialog.isConnected && dialog.showModal() },
      form(
        accept,
        h("h2", "This exchange needs its token"),
        h("p.soft", "It is the value of --token, or else the one that crossgate printed when it started."),
        hasToken() && h("p.bad", "The exchange did not accept the last token."),
        h("div.row.fields", field("Token", "token", { type: "password" }), submit("Connect", "", "primary")),
      ),
    );
    document.body.append(dialog);
    dialog.showModal();
  });
}

function setTheme(name) {
  localStorage.setItem("crossgate-theme", (document.documentElement.dataset.theme = name));
  theme.textContent = `Theme: ${name}`;
  theme.onclick = () => setTheme(THEMES[(THEMES.indexOf(name) + 1) % THEMES.length]);
}

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.closest("input, select, dialog")) return;
  const tab = /^[1-9]$/.test(event.key) && nav.children[event.key - 1];
  if (tab) {
    tab.click();
    main.focus({ preventScroll: true });
  } else if (event.key === "/") {
    event.preventDefault();
    main.querySelector("input[type=search]")?.focus();
  }
}

document.body.append(story.element);
addEventListener("hashchange", route);
addEventListener("keydown", onKey);
setTheme(localStorage.getItem("crossgate-theme") ?? "auto");
setInterval(tick, 100);
route();
guardAim(() => say(h("span.warn", "The page moved under the pointer, so that click did nothing.")));
follow({ refresh, linked, askToken, beganAgain });
