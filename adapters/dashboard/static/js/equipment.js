// What the gateways and the controller say of a station or hoist, put together.

import { SECOND } from "./format.js";
import { isLive, state, worse } from "./state.js";

const FLAGS = { fault: "FAULT", manual: "MANUAL", offline: "OFFLINE" };
const PLAN_SLACK_MS = 5 * SECOND;
const PLAN_SLACK_M = 0.25;

/** A word for why it cannot be used (or none), the reason in full, and how loudly to say so. */
export function condition(id, nowMs) {
  const status = state.statuses.get(id);
  const view = state.equipment.get(id);
  const resting = view?.unavailable.some((p) => p.from_ms <= nowMs && nowMs < (p.until_ms ?? Infinity));
  const flag = FLAGS[status?.state] ?? (view?.usable === false || resting ? "OUT" : "");
  const failed = status?.state === "fault" || status?.state === "offline";
  const level = worse(state.alarmLevels.equipment.get(id), failed ? "warning" : "");
  return { flag, level, reason: flag ? view?.reason || status?.reason || "" : "" };
}

/** The index of the first point of a path that lies after the time. */
export function pointAfter(path, timeMs) {
  let [low, high] = [0, path.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (path[middle][0] <= timeMs) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The value at `x` of the line through sorted [x, value] points, level beyond its ends. */
export function interpolate(points, x) {
  const next = pointAfter(points, x);
  if (next === 0) return points[0][1];
  if (next === points.length) return points.at(-1)[1];
  const [[x0, value0], [x1, value1]] = [points[next - 1], points[next]];
  return value0 + ((value1 - value0) * (x - x0)) / (x1 - x0);
}

/** Gateways report a position only now and then. The plan fills the gaps while the hoist keeps to it. */
export function hoistPositionM(hoist, nowMs) {
  const status = state.statuses.get(hoist.id);
  const path = state.paths.get(hoist.id);
  const planned = path?.length ? interpolate(path, nowMs) : null;
  if (status?.position_m == null) return planned ?? hoist.home_m;
  const runs = planned !== null && isLive() && status.state === "ready";
  return runs && keepsTo(path, status) ? planned : status.position_m;
}

function keepsTo(path, status) {
  const [fromMs, toMs] = [status.time_ms - PLAN_SLACK_MS, status.time_ms + PLAN_SLACK_MS];
  const turns = path.slice(pointAfter(path, fromMs), pointAfter(path, toMs)).map((point) => point[1]);
  const near = [interpolate(path, fromMs), interpolate(path, toMs), ...turns];
  const [low, high] = [Math.min(...near) - PLAN_SLACK_M, Math.max(...near) + PLAN_SLACK_M];
  return low <= status.position_m && status.position_m <= high;
}
