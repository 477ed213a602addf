// Market time in the header, and the button that pauses it.

import { action } from "../answers.js";
import { post } from "../api.js";
import { button, show, tag } from "../dom.js";
import { dateAndTime } from "../format.js";
import { exchange, marketNow } from "../live.js";

const turn = (verb) => action(() => post(`clock/${verb}`).then(() => ""));

/** Nothing for a manual clock, which never runs. */
export const pauseButton = (kind = "") =>
  exchange.info.clock === "real" && (exchange.paused ? button("Resume time", turn("resume"), kind) : button("Pause time", turn("pause"), kind));

export function drawClock(element) {
  const { clock, speed } = exchange.info;
  const pace = clock === "manual" ? tag("Manual clock") : exchange.paused ? tag("Paused", "warn") : Number(speed) !== 1 && tag(`${speed}×`);
  show(element, `${dateAndTime(marketNow())} UTC `, pace, " ", pauseButton("quiet"));
}
