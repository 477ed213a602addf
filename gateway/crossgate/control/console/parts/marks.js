// What sets a FIX message apart: that it is a resend, or what a fault did to it.
// Nothing here says that a client got a message, since the exchange cannot know.

import { h, tag } from "../dom.js";
import { label } from "../format.js";

// By effect: its tone, what it means, and what it means while the message still waits.
const EFFECTS = {
  dropped: ["bad", "It was not sent."],
  silenced: ["bad", "It was not sent, or not all of it."],
  corrupted: ["bad", "It was given the wrong CheckSum that it has here, so a client must ignore it."],
  delayed: ["warn", "It was held back for a time.", "It has not been sent yet."],
  queued: ["warn", "It waited behind a message that the fault held back.", "It is waiting behind a message that the fault holds back."],
  split: ["warn", "It was cut into several writes.", "Not all of its pieces have been sent yet."],
  joined: ["warn", "It was kept to share a write with the next message.", "It has not been sent yet, and waits for the next message."],
  duplicated: ["warn", "A copy follows it."],
  altered: ["warn", "Its fields were changed to those shown here."],
  reordered: ["warn", "Its fields were put in the order shown here."],
  injected: ["warn", "Without the fault there would be no such message."],
  refused: ["bad", "The exchange would not take it."],
  overtaken: ["warn", "Its order was filled just before it was served."],
  held: ["warn", "The answer was held back for a time.", "Its answer is being held back."],
};

/** Each is a tag's text, its tone, and a sentence. */
function marksOf({ poss_dup: possDup, poss_resend: possResend, gap_fill: gapFill, unsent, faults }) {
  const byFault = ({ fault_id: id, kind, effect, waiting }) => {
    const [tone, past, present] = EFFECTS[effect];
    const which = effect.startsWith(kind.slice(0, 5)) ? "" : ` (${kind})`;
    return [`${label(effect)} by fault ${id}${which}${waiting ? ", waiting" : ""}`, tone, waiting ? present : past];
  };
  return [
    gapFill && ["Gap fill", "accent", "It stands for messages that are not resent, up to NewSeqNo."],
    possDup && !gapFill && ["Resent: PossDup", "accent", "A message again, under its first number."],
    possResend && ["Resent: PossResend", "accent", "It may repeat a message that had another number."],
    unsent && ["Not sent", "soft", "The client was not logged on. The number is used, so it will see a gap."],
    ...faults.map(byFault),
  ].filter(Boolean);
}

export const markTags = (message) => marksOf(message).map(([text, tone]) => tag(text, tone));
export const markSentences = (message) => marksOf(message).map(([text, tone, sentence]) => h("p", tag(text, tone), ` ${sentence}`));
