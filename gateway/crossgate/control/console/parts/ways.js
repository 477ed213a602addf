// The ways to cross, in words.

import { h } from "../dom.js";
import { label, plural } from "../format.js";

const NAMES = { crossing_order: "Crossing Order", rfq_cross: "RFQ cross" };
const PAIR_WAYS = ["two_orders", "cross_request"];

export const wayName = (way) => NAMES[way] ?? label(way);
export const wayForCross = (instrument) => instrument.ways_to_cross.find((way) => !PAIR_WAYS.includes(way));
export const wayForPair = (instrument) => instrument.ways_to_cross.find((way) => PAIR_WAYS.includes(way));

function termsOf(way, instrument) {
  const { crossing_window_seconds: window, least_exposure_seconds: least, most_exposure_seconds: most } = instrument;
  const exposure = most === null ? `${least} s or more` : `${least} to ${most} s`;
  const { block_minimum: fewest, block_report_minutes: minutes } = instrument;
  const terms = {
    crossing_order: `Waits ${window} s. What is left is cancelled.`,
    committed_cross: `Waits ${window} s, with up to ${instrument.guaranteed_percent}% guaranteed. What is left rests.`,
    rfq_cross: `Comes ${exposure} after the firm's RFQ, and trades at once. What is left rests.`,
    two_orders: `A pair with one link id, ${exposure} apart.`,
    cross_request: `An RFQ with the side Cross, then a pair with one link id, ${exposure} later.`,
    block: `${fewest ? `${plural(fewest, "lot")} or more, off` : "Off"} the book${minutes ? `, reported within ${minutes} min` : ""}.`,
  };
  return terms[way] ?? (window ? `Waits ${window} s.` : "");
}

const unbroken = (text) => text.replaceAll(/(?<=\d) (?=s\b|min\b)/g, "\u00a0");

export const wayInWords = (way, instrument) => [h("strong", `${wayName(way)}. `), unbroken(termsOf(way, instrument))];

export const waysList = (instrument) => [...instrument.ways_to_cross, "block"].map((way) => h("p.small", wayInWords(way, instrument)));
