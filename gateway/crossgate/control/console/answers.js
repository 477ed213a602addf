// What came of an action, shown only for as long as it is true.

import { orNull } from "./api.js";
import { h, show } from "./dom.js";
import { refreshNow } from "./live.js";

const NOTICE_MS = 10_000;

const notice = document.querySelector("#notice");
const shown = new Map(); // each output that says something, and how to ask again if it speaks of the present
let fading;

export const problem = (error) => h("span.bad", error.code && h("strong", `${error.code}: `), error.message);

/** Says something at the foot of the page, for a few seconds. */
export function say(words) {
  show(notice, [words]);
  clearTimeout(fading);
  fading = setTimeout(() => show(notice), NOTICE_MS);
}

/** The handler of a button that acts by itself. `act()` does the work and returns what to say. */
export function action(act) {
  return async ({ currentTarget: pressed }) => {
    if (pressed.busy) return;
    pressed.busy = true;
    const words = await act().catch(problem);
    if (words) say(words);
    pressed.busy = false;
    refreshNow();
  };
}

/** `words` tell of the past. To speak of the present, give a function: it is asked at each refresh, until it says nothing. */
export async function answer(output, words) {
  shown.set(output, words);
  const now = typeof words === "function" ? await words().catch(orNull) : words;
  if (shown.get(output) !== words) return;
  show(output, [now || null]);
  if (!now) shown.delete(output);
}

export const refreshAnswers = () =>
  Promise.all([...shown].map(([output, words]) => (output.isConnected ? typeof words === "function" && answer(output, words) : answer(output, null))));

export const dropAnswers = () => shown.forEach((_, output) => answer(output, null));
