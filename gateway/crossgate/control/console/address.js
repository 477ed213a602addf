// Where the reader is, kept in the URL's fragment so that it can be bookmarked and shared: #market?symbol=SBH27&story=7

import { exchange } from "./live.js";

// These hold the exchange's ids, which mean something else in another series. An address with one names its series.
const IDS = ["story", "finding", "trade", "message", "before"];

function parse(hash) {
  const [view, ...query] = hash.slice(1).split("?");
  return { ...Object.fromEntries(new URLSearchParams(query.join("?"))), view: view || "market" };
}

export const here = () => parse(location.hash);

export function address({ view, ...parameters }) {
  const series = IDS.some((name) => parameters[name]) && (parameters.series ?? exchange.info?.id_series);
  const query = new URLSearchParams(Object.entries({ ...parameters, series }).filter(([, value]) => value));
  return `#${view}${query.size ? `?${query}` : ""}`;
}

/** This address with some parts changed. */
export const near = (changes) => address({ ...here(), ...changes });

/** Changes parts of the address, as a step that Back undoes. */
export function go(changes) {
  location.hash = near(changes);
}

/** Changes parts of the address, and adds nothing to the history. */
export function amend(changes) {
  if (near(changes) === location.hash) return;
  history.replaceState(history.state, "", near(changes));
  dispatchEvent(new HashChangeEvent("hashchange"));
}

/** Ties the ids in the address to the exchange's series. If they are of another, it drops them and returns false. */
export function checkSeries() {
  const now = here();
  const isStale = now.series !== undefined && now.series !== exchange.info.id_series;
  if (isStale) amend(Object.fromEntries(IDS.map((name) => [name, ""])));
  else if (!now.series && IDS.some((name) => now[name])) amend({});
  return !isStale;
}

// Each step in the history notes how many stories have been opened in a row, so that closing can step back over them.
let last = null;

function noteStep() {
  const now = { beneath: near({ story: "" }), stories: history.state?.stories };
  now.stories ??= here().story && now.beneath === last?.beneath ? last.stories + 1 : 0;
  history.replaceState({ stories: now.stories }, "");
  last = now;
}

export function closeStory() {
  const { stories } = last;
  history.replaceState({ stories: 0 }, "");
  amend({ story: "" });
  if (stories) history.go(-stories);
}

noteStep();
addEventListener("hashchange", noteStep);
