// Values as people type them. What cannot be read goes as it is, for the API to name what is wrong with it.

const GROUPED = /^-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/;
const TIME = /^(\d{4}-\d\d-\d\d)[ T]+(\d\d:\d\d(?::\d\d(?:\.\d+)?)?) *(?:UTC|Z)?$/i;

/** "+0.02" or "1,000.50", as text, since a price must stay exact. */
export function decimal(text) {
  const signed = text.replace(/^\+(?=[\d.])/, "").replace(/^−/, "-");
  return GROUPED.test(signed) ? signed.replaceAll(",", "") : signed;
}

export const whole = (text) => (/^\d{1,15}$/.test(decimal(text)) ? Number(decimal(text)) : text);
export const number = (text) => (/^(\d+\.?\d*|\.\d+)$/.test(decimal(text)) ? Number(decimal(text)) : text);

/** "2027-01-04 15:00:00 UTC", as the header has it. A time with no zone is in UTC, as all on the page are. */
export const instant = (text) => text.replace(TIME, "$1T$2Z");
