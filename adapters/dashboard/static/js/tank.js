// One station of the line view, with its load and the time that the load has left.

import { openEquipment } from "./actions/equipment.js";
import { canAct } from "./actions/session.js";
import { make, setClass, setText } from "./dom.js";
import { condition } from "./equipment.js";
import { fitId, font, textWidthPx } from "./fit.js";
import { duration } from "./format.js";
import { heardUntilMs, isLive, overstayMs, select, state, stepReached, worse } from "./state.js";

const LABEL_REM = 0.85;
const WALLS_REM = 0.6;

export class Tank {
  constructor(station, { pitchPx, rem }) {
    this.station = station;
    this.fit = (id) => fitId(id, font(LABEL_REM * rem), pitchPx - WALLS_REM * rem);
    this.load = make("span", "load");
    this.left = make("span", "left");
    this.flag = make("span", "flag");
    this.progress = make("span", "progress");
    this.tank = make("button", "tank", this.load, this.left, this.flag, this.progress);
    this.tank.addEventListener("click", () =>
      this.jobId && !canAct() ? select(this.jobId) : openEquipment(station.id),
    );
    this.element = make("div", "station", this.tank, stationLabel(station.id, pitchPx - 0.3 * rem, rem));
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

    setText(this.load, loads.length > 1 ? `×${loads.length}` : this.fit(job?.name ?? sensed ?? ""));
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
    const title = [id, name, process, ...loads.map((load) => load.name), reason].filter(Boolean).join(" · ");
    if (this.tank.title !== title) this.tank.title = title;
  }
}

/** Smaller type first, and only then fewer characters. */
function stationLabel(id, roomPx, rem) {
  const fullPx = LABEL_REM * rem;
  const sizePx = fullPx * Math.min(Math.max((roomPx - 1) / textWidthPx(id, font(fullPx, true)), 0.7), 1);
  const label = make("div", "station-id", fitId(id, font(sizePx, true), roomPx));
  label.style.fontSize = `${sizePx}px`;
  return label;
}

function nextToLeave(loads) {
  const leaveMs = (job) => job.steps[stepReached(job)]?.leave_ms ?? Infinity;
  return loads.reduce((first, job) => (leaveMs(job) < leaveMs(first) ? job : first), loads[0]);
}

/** A load that only the gateway knows of: someone put it there by hand, or the controller is gone. */
function sensedLoad(id) {
  const status = state.statuses.get(id);
  const inOrder = isLive() && state.equipment.get(id)?.usable !== false;
  return !status || inOrder ? null : (status.load ?? (status.occupied ? "?" : null));
}

function soakOf(job, nowMs) {
  const step = job.steps[stepReached(job)];
  if (!step) return { left: "", flag: "", level: "", share: 0 };
  if (overstayMs(step, heardUntilMs(nowMs)) > 0) {
    const level = step.critical ? "critical" : "warning";
    return { left: `+${duration(overstayMs(step, nowMs))}`, flag: "OVER", level, share: 1 };
  }
  if (step.leave_ms == null) {
    const left = step.max_ms == null ? "" : duration(Math.max(step.enter_ms + step.max_ms - nowMs, 0));
    return { left, flag: "STUCK", level: "warning", share: 0 };
  }
  const share = (nowMs - step.enter_ms) / Math.max(step.leave_ms - step.enter_ms, 1);
  const left = duration(Math.max(step.leave_ms - nowMs, 0));
  return { left, flag: "", level: "", share: Math.min(Math.max(share, 0), 1) };
}
