// Values as people type them. What cannot be read goes as it is, for the API to name what is wrong with it.

import { dateAndTime } from "./format.js";
import { exchange, marketNow } from "./live.js";

const GROUPED = /^-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/;
const TIME = /^(?:(\d{4}-\d\d-\d\d)[ T]+)?(\d\d:\d\d(?::\d\d(?:\.\d+)?)?) *(?:UTC|Z)?$/i;

/** "+0.02" or "1,000.50", as text, since a price must stay exact. */
export function decimal(text) {
  const signed = text.replace(/^\+(?=[\d.])/, "").replace(/^−/, "-");
  return GROUPED.test(signed) ? signed.replaceAll(",", "") : signed;
}

export const whole = (text) => (/^\d{1,15}$/.test(decimal(text)) ? Number(decimal(text)) : text);
export const number = (text) => (/^(\d+\.?\d*|\.\d+)$/.test(decimal(text)) ? Number(decimal(text)) : text);

/** "2027-01-04 15:00:00 UTC", as the header has it. With no zone it is in UTC, as all on the page are; with no date, today. */
export const instant = (text) => text.replace(TIME, (_, date, time) => `${date ?? dateAndTime(marketNow()).slice(0, 10)}T${time}Z`);

/** Our own symbols are in capitals, and a configured instrument's name is as it was written. */
export const symbolName = (text) => (exchange.products.some(({ root }) => root === text) ? text : text.toUpperCase());

/** Letter case matters in a firm's name, so it is put right only where just one `known` firm fits. */
export function firmName(text, known = exchange.sessions.sessions.map(({ firm }) => firm)) {
  const alike = new Set(known.filter((firm) => firm.toLowerCase() === text.toLowerCase()));
  return alike.size === 1 ? [...alike][0] : text;
}
