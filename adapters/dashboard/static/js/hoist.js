// One hoist of the line view, with the load on its hook.

import { openEquipment } from "./actions/equipment.js";
import { make, setClass, setText } from "./dom.js";
import { condition, hoistPositionM, interpolate } from "./equipment.js";
import { fitId, font } from "./fit.js";
import { isLive, select, state, stepReached, worse } from "./state.js";

const FULL_LABEL_REM = 10;
const fitLoad = (id) => fitId(id, font(10), 70); // About twelve characters, at any size.

export class Hoist {
  /** A railed hoist gets a track: the rows that show its rail, and which place in them each position has. */
  constructor(hoist, order, track = null) {
    Object.assign(this, { hoist, track, shade: order % 2 ? "second" : "" });
    this.carriage = make("button", "carriage");
    this.carriage.addEventListener("click", () => openEquipment(hoist.id));
    this.hook = make("button", "hook");
    this.hook.addEventListener("click", () => select(this.jobId));
    this.element = make("div", "", this.carriage, this.hook);
    this.element.dataset.hoist = hoist.id;
  }

  update(nowMs, others) {
    const { id, name } = this.hoist;
    const job = state.loads.get(id)?.[0];
    const { flag, level, reason } = condition(id, nowMs);
    this.jobId = job?.job_id ?? null;
    const load = job?.name ?? (isLive() ? null : state.statuses.get(id)?.load);
    const target = job?.steps[stepReached(job) + 1]?.station;

    setText(this.carriage, flag ? `${id} ${flag}` : id);
    setText(this.hook, load ? this.loadLabel(load, target, others) : "");
    setClass(
      this.element,
      this.track && "hoist",
      this.shade,
      worse(level, flag && "warning"),
      job && job.job_id === state.selected && "selected",
    );
    const title = [id, name, reason].filter(Boolean).join(" · ");
    if (this.carriage.title !== title) this.carriage.title = title;
  }

  /** Beside another loaded hoist, the label keeps to the width of a tank. */
  loadLabel(load, target, others) {
    const { pitchPx, rem } = this.track ?? {};
    const isNear = (other) => Math.abs(other.place - this.place) * pitchPx < FULL_LABEL_REM * rem;
    if (this.track && others.some((o) => o !== this && o.track === this.track && o.jobId && isNear(o))) {
      return fitId(load, font(0.85 * rem), pitchPx - 0.6 * rem);
    }
    return fitLoad(load) + (target ? ` → ${target}` : "");
  }

  move(nowMs) {
    if (!this.track) return;
    const { rows, columns, pitchPx, places } = this.track;
    this.place = interpolate(places, hoistPositionM(this.hoist, nowMs)) + 0.5;
    const row = Math.min(Math.floor(this.place / columns), rows.length - 1);
    const column = this.place - row * columns;
    if (this.element.parentElement !== rows[row]) rows[row].append(this.element);
    this.element.style.transform = `translateX(${(column * pitchPx).toFixed(1)}px)`;
    // At the ends of a row the labels turn inward, so that they stay on the screen.
    const end = column < 1 ? "left" : column > columns - 1 ? "right" : "";
    if (this.element.dataset.end !== end) this.element.dataset.end = end;
  }
}
