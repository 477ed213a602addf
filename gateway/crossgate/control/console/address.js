// Where the reader is, kept in the URL's fragment so that it can be bookmarked and shared: #market?symbol=SBH27&story=7

export function here() {
  const [view, ...query] = location.hash.slice(1).split("?");
  return { view: view || "market", ...Object.fromEntries(new URLSearchParams(query.join("?"))) };
}

export function address({ view, ...parameters }) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value));
  return `#${view}${query.size ? `?${query}` : ""}`;
}

/** This address with some parts changed. */
export const near = (changes) => address({ ...here(), ...changes });

export function go(changes) {
  location.hash = near(changes);
}
