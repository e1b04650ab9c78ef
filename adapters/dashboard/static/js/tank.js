// One station of the line view, with its load and the time that the load has left.

import { make, setClass, setText } from "./dom.js";
import { condition } from "./equipment.js";
import { fitId, font } from "./fit.js";
import { duration } from "./format.js";
import { overstayMs, select, state, stepReached, worse } from "./state.js";

const LABEL_REM = 0.85;
const WALLS_REM = 0.6;

export class Tank {
  constructor(station, { pitchPx, rem }) {
    this.station = station;
    this.fit = (id, bold) => fitId(id, font(LABEL_REM * rem, bold), pitchPx - WALLS_REM * rem);
    this.load = make("span", "load");
    this.left = make("span", "left");
    this.flag = make("span", "flag");
    this.progress = make("span", "progress");
    this.tank = make("button", "tank", this.load, this.left, this.flag, this.progress);
    this.tank.addEventListener("click", () => select(this.jobId));
    this.element = make("div", "station", this.tank, make("div", "station-id", this.fit(station.id, true)));
    this.element.dataset.station = station.id;
  }

  update(nowMs) {
    const { id, name, process, buffer } = this.station;
    const loads = state.loads.get(id) ?? [];
    const job = nextToLeave(loads);
    const soak = job ? soakOf(job, nowMs) : { left: "", flag: "", level: "", share: 0 };
    const { flag, level, reason } = condition(id, nowMs);
    const sensed = job ? null : sensedLoad(id);
    this.jobId = job?.job_id ?? null;

    setText(this.load, loads.length > 1 ? `×${loads.length}` : this.fit(this.jobId ?? sensed ?? "", false));
    setText(this.left, soak.left);
    setText(this.flag, flag || soak.flag || (worse(level, soak.level) && "ALARM"));
    this.progress.style.transform = `scaleX(${soak.share.toFixed(2)})`;
    setClass(
      this.tank,
      "tank",
      buffer && "buffer",
      job && "loaded",
      flag && "out",
      worse(level, soak.level),
      loads.some((load) => load.job_id === state.selected) && "selected",
    );
    const title = [id, name, process, ...loads.map((load) => load.job_id), reason].filter(Boolean).join(" · ");
    if (this.tank.title !== title) this.tank.title = title;
  }
}

function nextToLeave(loads) {
  const leaveMs = (job) => job.steps[stepReached(job)]?.leave_ms ?? Infinity;
  return loads.reduce((first, job) => (leaveMs(job) < leaveMs(first) ? job : first), loads[0]);
}

/** A load that only the gateway knows of: the controller is down, or someone put it there by hand. */
function sensedLoad(id) {
  const status = state.statuses.get(id);
  if (!status || state.jobs.get(status.load)?.location != null) return null;
  if (status.load != null) return state.jobs.has(status.load) ? null : status.load;
  return status.occupied && state.link?.state !== "online" ? "?" : null;
}

function soakOf(job, nowMs) {
  const step = job.steps[stepReached(job)];
  const alarm = state.alarmLevels.jobs.get(job.job_id) ?? "";
  if (!step) return { left: "", flag: "", level: alarm, share: 0 };
  const overMs = overstayMs(step, nowMs);
  if (overMs > 0) {
    const level = worse(alarm, step.critical ? "critical" : "warning");
    return { left: `+${duration(overMs)}`, flag: "OVER", level, share: 1 };
  }
  if (step.leave_ms == null) return { left: "", flag: "STUCK", level: worse(alarm, "warning"), share: 0 };
  const share = (nowMs - step.enter_ms) / Math.max(step.leave_ms - step.enter_ms, 1);
  const left = duration(Math.max(step.leave_ms - nowMs, 0));
  return { left, flag: "", level: alarm, share: Math.min(Math.max(share, 0), 1) };
}
