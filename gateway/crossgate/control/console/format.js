// Values as people read them. Times are in UTC, as in FIX.

const numbers = new Intl.NumberFormat("en-US");

export const BLOCKS = { block: "Block", efp: "EFP", efs: "EFS", efr: "EFR" };

export const count = (number) => (number === null || number === undefined ? "" : numbers.format(number));
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const timeOfDay = (time) => new Date(time).toISOString().slice(11, 23);
export const dateAndTime = (time) => new Date(time).toISOString().slice(0, 19).replace("T", " ");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const label = (name) => capital(name.replaceAll(/[-_]/g, " "));
export const secondOfDay = (time) => timeOfDay(time).slice(0, 8);

/** A whole number of ticks as a price, with the tick's decimals. */
export const inTicksOf = (tick, ticks) => (ticks * tick).toFixed(tick.split(".")[1]?.length ?? 0);
