// The active alarms: critical ones first, then by deadline, then the newest.

import { byId, make, setText } from "./dom.js";
import { count, duration, moment } from "./format.js";
import { isAtItsEquipment, isLive, state } from "./state.js";

const LEVELS = { critical: "◆ Critical", warning: "▲ Warning" };
const MAX_SHOWN = 200;

let countdowns = [];

export function showAlarms(nowMs) {
  const alarms = (state.overview?.alarms ?? []).toSorted(byUrgency);
  countdowns = [];
  byId("alarm-list").replaceChildren(...alarms.slice(0, MAX_SHOWN).map((alarm) => alarmRow(alarm, nowMs)));
  setText(byId("alarm-count"), summary(alarms));
}

export function countDownAlarms(nowMs) {
  for (const [element, alarm] of countdowns) {
    const leftMs = alarm.deadline_ms - nowMs;
    const over = isAtItsEquipment(alarm) ? `${duration(leftMs)} over` : "";
    setText(element, leftMs >= 0 ? `${duration(leftMs)} left` : over);
  }
}

function byUrgency(a, b) {
  const deadline = (alarm) => alarm.deadline_ms ?? Number.MAX_SAFE_INTEGER;
  return (
    (b.level === "critical") - (a.level === "critical") ||
    deadline(a) - deadline(b) ||
    b.raised_ms - a.raised_ms
  );
}

function summary(alarms) {
  if (!alarms.length) return isLive() && state.overview ? "None" : "Not known";
  const critical = alarms.filter((alarm) => alarm.level === "critical").length;
  const warnings = alarms.length - critical;
  return [critical && `${critical} critical`, warnings && count(warnings, "warning")]
    .filter(Boolean)
    .join(", ");
}

function alarmRow(alarm, nowMs) {
  const deadline = make("span", "deadline");
  if (alarm.deadline_ms != null) countdowns.push([deadline, alarm]);
  return make(
    "li",
    `alarm ${alarm.level}`,
    make("span", "level", LEVELS[alarm.level]),
    make("span", "cause", alarm.cause),
    make("time", "raised", moment(alarm.raised_ms, nowMs)),
    make("span", "hint", alarm.hint),
    deadline,
  );
}
