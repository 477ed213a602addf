// The control API, which is all that the page knows of the exchange.

const TOKEN = "crossgate-token";
const PATIENCE_MS = 40_000;

function noAnswer() {
  throw new ApiError(0, "", "The exchange does not answer.");
}

export class ApiError extends Error {
  /** A status of 0 means that no answer came. */
  constructor(status, code, message) {
    super(message);
    Object.assign(this, { status, code });
  }
}

export const hasToken = () => sessionStorage.getItem(TOKEN) !== null;
export const setToken = (token) => sessionStorage.setItem(TOKEN, token);

let series;

/** The series of the ids on the page. The exchange refuses an action that names another. */
export const setSeries = (shown) => (series = shown);

// A header is bytes, so a token's text goes as UTF-8.
const bytesOf = (text) => String.fromCharCode(...new TextEncoder().encode(text));

/** The raw response of a route under /v1. Anything but success is thrown. */
export async function request(method, path, { query = {}, body, signal = AbortSignal.timeout(PATIENCE_MS) } = {}) {
  const given = Object.entries(query).flatMap(([name, values]) => [values].flat().map((value) => [name, value]));
  const search = new URLSearchParams(given.filter(([, value]) => (value ?? "") !== ""));
  const headers = body ? { "Content-Type": "application/json" } : {};
  if (method !== "GET" && series) headers["Crossgate-Id-Series"] = series;
  if (hasToken()) headers.Authorization = `Bearer ${bytesOf(sessionStorage.getItem(TOKEN))}`;
  const options = { method, headers, signal, body: body && JSON.stringify(body), cache: "no-store" };
  const response = await fetch(`v1/${path}${search.size ? `?${search}` : ""}`, options).catch(noAnswer);
  if (response.ok) return response;
  const { code, message } = await response.json().catch(() => ({ message: `The exchange answered ${response.status}.` }));
  throw new ApiError(response.status, code, message);
}

/** An answer that is cut short, as by a restart, is no answer. */
const json = (response) => (response.status === 204 ? null : response.text().then(JSON.parse, noAnswer));

export const get = (path, query) => request("GET", path, { query }).then(json);
export const send = (method, path, body) => request(method, path, { body }).then(json);
export const post = (path, body = {}) => send("POST", path, body);

/** For what may be gone or not yet there: a refusal becomes null, and any other failure is still thrown. */
export function orNull(error) {
  if ([404, 409, 422].includes(error.status)) return null;
  throw error;
}
