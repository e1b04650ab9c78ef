// The list of alarms: a row for each root, with its consequences folded under it.

import { openEquipment } from "./actions/equipment.js";
import { LEVELS, isAcknowledged, timeLeft } from "./alarm-groups.js";
import { button, byId, make, setChildren, setText } from "./dom.js";
import { acknowledge } from "./first-alarm.js";
import { count, moment } from "./format.js";
import { isLive, isRoutine, nameOf, showJob, state } from "./state.js";

const MAX_SHOWN = 200;

let rows = new Map(); // By root's id: its element, what that was made from, and its countdowns.

export function showAlarms(groups, nowMs) {
  rows = new Map(groups.slice(0, MAX_SHOWN).map((group) => [group.root.alarm_id, rowFor(group, nowMs)]));
  setChildren(
    byId("alarm-list"),
    [...rows.values()].map((row) => row.element),
  );
  for (const { countdowns } of rows.values()) {
    for (const [element, alarms] of countdowns) setText(element, timeLeft(alarms, nowMs));
  }
  setText(byId("alarm-count"), summary(groups));
  const calls = (state.overview?.alarms ?? []).filter(isRoutine).map((call) => call.cause);
  setText(byId("calls-now"), calls.length ? `Calls: ${calls.join(" · ")}` : "");
}

export function outdateAlarms() {
  rows.clear();
}

function summary(groups) {
  if (!groups.length) return isLive() && state.overview ? "None" : "Not known";
  const critical = groups.filter((group) => group.level === "critical").length;
  const [warnings, hidden] = [groups.length - critical, groups.length - MAX_SHOWN];
  return [
    critical && `${critical} critical`,
    warnings && count(warnings, "warning"),
    hidden > 0 && `${hidden} not shown`,
  ]
    .filter(Boolean)
    .join(", ");
}

function rowFor({ root, consequences, timed, level }, nowMs) {
  const look = JSON.stringify([root, consequences]);
  const old = rows.get(root.alarm_id);
  if (old?.look === look) return old;
  const countdowns = [];
  const row = (tag, alarm, ownLevel, counted) => {
    const deadline = make("span", "deadline");
    countdowns.push([deadline, counted]);
    return make(
      "li",
      `${tag} ${ownLevel}${isAcknowledged(alarm) ? " acknowledged" : ""}`,
      make("span", "level", LEVELS[ownLevel]),
      make("span", "cause", alarm.cause),
      make("time", "raised", moment(alarm.raised_ms, nowMs)),
      make("span", "hint", alarm.hint),
      deadline,
      make("div", "tools", ...subjects(alarm), alarm === root ? acknowledge(alarm) : ""),
    );
  };
  const element = row("alarm", root, level, timed);
  if (consequences.length) {
    const folded = consequences
      .slice(0, MAX_SHOWN)
      .map((alarm) => row("consequence", alarm, alarm.level, [alarm]));
    const details = make(
      "details",
      "",
      make("summary", "", count(consequences.length, "consequence")),
      make("ul", "", ...folded),
    );
    details.open = old?.element.querySelector("details")?.open ?? false;
    element.append(details);
  }
  return { look, element, countdowns };
}

/** Buttons that lead to the equipment and the job, where the requests for them are. */
const subjects = ({ equipment, job_id: jobId }) => [
  equipment ? button(equipment, () => openEquipment(equipment)) : "",
  jobId ? button(nameOf(jobId), () => showJob(jobId)) : "",
];
