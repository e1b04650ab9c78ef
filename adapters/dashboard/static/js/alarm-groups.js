// Each root alarm with its consequences, the most urgent first, and how long its loads have left.

import { duration } from "./format.js";
import { isAtItsEquipment, isCall, isRoutine, nameOf, state, worse } from "./state.js";

const NEVER = Number.MAX_SAFE_INTEGER;

export const LEVELS = { critical: "◆ Critical", warning: "▲ Warning" };
export const isAcknowledged = (alarm) => alarm.acknowledged_by != null;

/** A load that can still be saved comes first. Then what nobody has acknowledged, the worst and newest first. */
export function alarmGroups(nowMs) {
  const alarms = state.overview?.alarms ?? [];
  const byId = new Map(alarms.map((alarm) => [alarm.alarm_id, alarm]));
  const followers = new Map();
  for (const alarm of alarms) {
    const root = rootOf(alarm, byId);
    if (!followers.has(root)) followers.set(root, []);
    if (root !== alarm) followers.get(root).push(alarm);
  }
  const groups = [...followers].flatMap(([root, consequences]) => {
    if (isRoutine(root) && !consequences.length) return [];
    // A root repeats its group's first deadline, but only the consequence names the load.
    const timed = consequences.some((own) => own.deadline_ms === root.deadline_ms)
      ? consequences
      : [root, ...consequences];
    const level = worse(root.level, ...new Set(consequences.map((alarm) => alarm.level)));
    const next = nextDeadline(timed, nowMs);
    const savesUntilMs = next?.level === "critical" ? next.deadline_ms : NEVER;
    const rank = [
      savesUntilMs,
      isAcknowledged(root),
      level !== "critical",
      next?.deadline_ms ?? NEVER,
      -root.raised_ms,
    ];
    return { root, consequences: consequences.sort(byUrgency), timed, level, rank };
  });
  return groups.sort((a, b) => a.rank.map((key, index) => key - b.rank[index]).find(Boolean) ?? 0);
}

/** An alarm whose causes go round in a circle stands for itself, so that none is ever hidden. */
function rootOf(alarm, byId) {
  const seen = new Set();
  let root = alarm;
  for (; byId.has(root.caused_by); root = byId.get(root.caused_by)) {
    if (seen.has(root)) return alarm;
    seen.add(root);
  }
  return root;
}

const byUrgency = (a, b) =>
  (b.level === "critical") - (a.level === "critical") || (a.deadline_ms ?? NEVER) - (b.deadline_ms ?? NEVER);

const nextDeadline = (alarms, nowMs) =>
  alarms.filter((alarm) => alarm.deadline_ms >= nowMs).sort(byUrgency)[0];

const isOverdue = (alarm, nowMs) =>
  alarm.deadline_ms != null && alarm.deadline_ms < nowMs && isAtItsEquipment(alarm);

/** The short form, for a row of the list. */
export function timeLeft(alarms, nowMs) {
  const alarm = nextDeadline(alarms, nowMs) ?? alarms.find((own) => isOverdue(own, nowMs));
  return alarm ? `${duration(alarm.deadline_ms - nowMs)} ${alarm.deadline_ms < nowMs ? "over" : "left"}` : "";
}

/** The long form: the next load to be harmed, and the one that is worst off already. */
export function harmAhead(alarms, nowMs) {
  const next = nextDeadline(alarms, nowMs);
  const [over] = alarms.filter((alarm) => isOverdue(alarm, nowMs)).sort(byUrgency);
  const load = (alarm) =>
    alarm.job_id && !isCall(alarm)
      ? [nameOf(alarm.job_id), alarm.equipment].filter(Boolean).join(" in ")
      : "a load";
  const fate = next?.level === "critical" ? "is harmed" : "overstays";
  return [
    next && `${duration(next.deadline_ms - nowMs)} until ${load(next)} ${fate}`,
    over && `${load(over)} is ${duration(over.deadline_ms - nowMs)} over`,
  ].filter(Boolean);
}
