// An action hits what the reader aimed at, once. This holds for every button and link, so no view sees to it.

const RESTING_MS = 3000; // how long a list waits for a pointer that rests on no control
const AFTER_CLICK_MS = 1000;
const TREMOR_PX = 8;
export const DOUBLE_MS = 500; // two presses this close are one double press

const NOTHING = Symbol("what was aimed at is gone");

let spot, aimed, lastKey;
let pointing = false; // the pointer is in use, and not just left somewhere while the reader types
let restsAt = 0;

const controlOf = (element) => element?.closest("button, a") ?? null;
const pointedAt = () => document.elementFromPoint(spot.x, spot.y);

/** Asked before rows come, go or move: whether they must keep their places for now. */
export function mustHold(list) {
  if (!pointing || !list.querySelector("button, a") || !list.contains(pointedAt())) return false;
  const control = controlOf(pointedAt());
  if (performance.now() < restsAt || (control && (control === aimed || !control.closest("[data-gone]")))) return true;
  // A click that is already on its way is not meant for the row that comes under the pointer now.
  aimed = NOTHING;
  setTimeout(() => aimed === NOTHING && (aimed = null), DOUBLE_MS);
  return false;
}

/** The page is about to show something else, so a pointer that has not moved since is aimed at none of it. */
export function lookAgain() {
  aimed &&= NOTHING;
  pointing = false;
}

function forget() {
  [aimed, pointing] = [null, false];
}

function onMove({ clientX: x, clientY: y, target, pointerType }) {
  if (pointerType === "touch") return forget();
  const isTremor = aimed && Math.hypot(x - spot.x, y - spot.y) <= TREMOR_PX;
  if (isTremor && controlOf(pointedAt()) !== aimed) return; // it was the page that moved
  [spot, aimed, pointing, restsAt] = [{ x, y }, controlOf(target), true, performance.now() + RESTING_MS];
}

function stop(event) {
  event.preventDefault();
  event.stopPropagation();
}

// The second press of two would land on whatever the first has put there.
function onKey(event) {
  const { key, repeat, target, timeStamp } = event;
  const presses = key === "Enter" ? !target.matches("a") : key === " " && target.matches("button");
  if (presses && (repeat || (lastKey?.key === key && timeStamp - lastKey.timeStamp < DOUBLE_MS))) stop(event);
  lastKey = event;
  forget();
}

/** `missed()` is called for a click that did nothing, because another control had come under the pointer. */
export function guardAim(missed) {
  function onClick(event) {
    if (event.detail === 0) return; // by keyboard
    const control = controlOf(event.target);
    if (event.detail > 1 && (control || event.target.matches("dialog"))) stop(event);
    else if (aimed && control && control !== aimed) {
      stop(event);
      missed();
    }
    [aimed, restsAt] = [null, performance.now() + AFTER_CLICK_MS];
  }
  const listeners = {
    pointermove: onMove,
    pointerdown: (event) => event.pointerType === "touch" && forget(),
    pointerout: (event) => event.relatedTarget || forget(),
    click: onClick,
    keydown: onKey,
    input: () => ((lastKey = null), forget()),
    wheel: forget,
    hashchange: () => (pointing = false),
  };
  for (const [type, listener] of Object.entries(listeners)) addEventListener(type, listener, { capture: true });
}
