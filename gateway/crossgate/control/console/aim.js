// An action hits what the reader aimed at, once. This holds for every button and link, so no view sees to it.

const RESTING_MS = 3000; // how long a list waits for a pointer that rests on no control
const AFTER_CLICK_MS = 1000;
const TREMOR_PX = 8;
export const DOUBLE_MS = 500; // two presses this close are one double press

let spot, aimed, lastKey;
let heldUntil = 0;

const controlOf = (element) => element?.closest("button, a") ?? null;
const pointedAt = () => spot && document.elementFromPoint(spot.x, spot.y);

/** Whether the rows of a list must keep their places for now. */
export const isHeld = (list) => performance.now() < heldUntil && list.querySelector("button, a") !== null && list.contains(pointedAt());

/** The page is about to show something else, so a pointer that has not moved since is aimed at none of it. */
export function lookAgain() {
  aimed &&= document.body;
  heldUntil = 0;
}

function forget() {
  [aimed, heldUntil] = [null, 0];
}

function onMove({ clientX: x, clientY: y, target, pointerType }) {
  if (pointerType === "touch") return forget();
  const isTremor = aimed && Math.hypot(x - spot.x, y - spot.y) <= TREMOR_PX;
  if (isTremor && controlOf(pointedAt()) !== aimed) return; // it was the page that moved
  [spot, aimed] = [{ x, y }, controlOf(target)];
  heldUntil = aimed ? Infinity : performance.now() + RESTING_MS;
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
    [aimed, heldUntil] = [null, performance.now() + AFTER_CLICK_MS];
  }
  const listeners = {
    pointermove: onMove,
    pointerdown: (event) => event.pointerType === "touch" && forget(),
    pointerout: (event) => event.relatedTarget || forget(),
    click: onClick,
    keydown: onKey,
    input: () => ((lastKey = null), forget()),
    wheel: forget,
    hashchange: () => (heldUntil = 0),
  };
  for (const [type, listener] of Object.entries(listeners)) addEventListener(type, listener, { capture: true });
}
