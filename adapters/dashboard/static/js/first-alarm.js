// The first line of a screen: what has happened, what to do, and how long is left.

import { actionRow } from "./actions/send.js";
import { LEVELS, harmAhead, isAcknowledged } from "./alarm-groups.js";
import { byId, make, setClass, setText } from "./dom.js";

const line = byId("first-alarm");
const harm = make("span", "harm");
let shown = "";

export const acknowledge = (alarm) =>
  isAcknowledged(alarm)
    ? make("span", "seen", `✓ ${alarm.acknowledged_by || "Acknowledged"}`)
    : actionRow([
        { label: "Acknowledge", message: () => ({ action: "acknowledge", alarm_id: alarm.alarm_id }) },
      ]);

export function showFirstAlarm([group, ...others], nowMs) {
  line.hidden = !group;
  if (!group) return;
  const { root, level, timed } = group;
  // The button is left in place while nothing changes, or a tap could fall between two drawings.
  const look = JSON.stringify([
    root.alarm_id,
    root.cause,
    root.hint,
    root.acknowledged_by,
    level,
    others.length,
  ]);
  if (look !== shown) {
    const words = make("span", "words", make("strong", "", root.cause), " ", make("span", "", root.hint));
    const more = others.length ? make("span", "more", `+${others.length} more`) : "";
    line.replaceChildren(make("span", "level", LEVELS[level]), words, harm, acknowledge(root), more);
    setClass(line, level);
    shown = look;
  }
  setText(harm, harmAhead(timed, nowMs).join("\n") || "No deadline yet");
}

export function outdateFirstAlarm() {
  shown = "";
}
