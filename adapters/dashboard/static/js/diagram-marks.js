// The diagram's content: a bar a soak, and a trace a hoist that is thick while it carries a load.

import { hoistPositionM, interpolate, pointAfter } from "./equipment.js";
import { fitId, font } from "./fit.js";
import { MINUTE, SECOND } from "./format.js";
import { heardUntilMs, isFinished, overstayMs, state } from "./state.js";

const MIN_LABEL_LENGTH = 3;
const LONGEST_SPAN_WITH_ENVELOPES_MS = 30 * MINUTE; // In a longer one they are thinner than the traces.

/** Draw the bars of the jobs, and return where they are, for clicks. */
export function drawBars(scene, panel, jobs) {
  const { context, axis, colours, rem } = scene;
  const heightPx = Math.min(Math.max(panel.rowPx - 1.5, 2), 1.3 * rem);
  const bars = [];
  for (const job of jobs) {
    for (const use of uses(job, axis)) {
      const row = panel.rows.get(use.id);
      if (!row || use.toMs < axis.fromMs || use.fromMs > axis.toMs) continue;
      const [left, right] = [
        Math.max(axis.x(use.fromMs), axis.leftPx),
        Math.min(axis.x(use.toMs), axis.rightPx),
      ];
      const bar = {
        jobId: job.job_id,
        name: job.name,
        left,
        right,
        y: row.y,
        heightPx,
        current: use.shade === "soak-now",
        dark: job.job_id === state.selected,
      };
      context.fillStyle = colours[bar.dark ? "selected" : use.shade];
      context.fillRect(left, row.y - heightPx / 2, Math.max(right - left - 1, 1), heightPx);
      if (use.overMs > 0) {
        const overLeft = Math.max(axis.x(use.toMs - use.overMs), left);
        if (use.critical) bar.redFrom = overLeft;
        context.fillStyle = colours[use.critical ? "critical" : "warning"];
        if (overLeft <= right) {
          const box = [overLeft, row.y - heightPx / 2, Math.max(right - overLeft, 2), heightPx];
          context.fillRect(...box);
          context.fillStyle = scene.hatching;
          context.fillRect(...box);
        }
      }
      bars.push(bar);
    }
  }
  return bars;
}

/** A job's stays at stations and its rides on hoists. A panel draws those that it has a row for. */
function* uses(job, axis) {
  for (const [index, step] of job.steps.entries()) {
    const here =
      job.location === step.station && step.actual_enter_ms != null && step.actual_leave_ms == null;
    if (isFinished(job) && step.actual_enter_ms == null) return;
    const leaveMs = step.leave_ms ?? (isFinished(job) ? job.updated_ms : axis.toMs);
    const toMs = here && !isFinished(job) ? Math.max(leaveMs, heardUntilMs(axis.nowMs)) : leaveMs;
    const shade = here ? "soak-now" : step.actual_leave_ms == null ? "soak" : "soak-past";
    const { station: id, enter_ms: fromMs, critical } = step;
    yield { id, fromMs, toMs, shade, critical, overMs: overstayMs(step, toMs) };
    const next = job.steps[index + 1];
    if (next && step.hoist) yield { id: step.hoist, fromMs: leaveMs, toMs: next.enter_ms, shade: "soak-now" };
  }
}

export function drawBarLabels({ context, axis, colours, rem }, bars) {
  const sizePx = Math.min(0.78 * rem, (bars[0]?.heightPx ?? 0) + 2);
  if (sizePx < 8.5) return;
  const nowX = axis.x(axis.nowMs);
  const taken = new Map(); // Loads overlap in a buffer, and their labels must not.
  context.font = font(sizePx);
  context.textAlign = "center";
  for (const bar of bars.toSorted((a, b) => a.left - b.left)) {
    // The label goes on the longer side of the now line, clear of a hoist's tag.
    const before = [bar.left, Math.min(bar.right, nowX - rem)];
    const after = [Math.max(bar.left, nowX + rem), bar.right];
    const [left, right] = before[1] - before[0] > after[1] - after[0] ? before : after;
    if (sizePx < 0.65 * rem && !bar.current && !bar.dark) continue; // In thin rows, more would be clutter.
    if (right - left < sizePx || bar.left < (taken.get(bar.y) ?? 0)) continue;
    const text = fitId(bar.name, font(sizePx), right - left - 4);
    if (text !== bar.name && text.length < MIN_LABEL_LENGTH) continue;
    taken.set(bar.y, bar.right - 1);
    context.fillStyle = bar.dark || bar.redFrom < (left + right) / 2 ? colours.raised : colours.ink;
    context.fillText(text, (left + right) / 2, bar.y + 0.5);
  }
}

export function drawTraces(scene, panel, jobs) {
  const { context, axis, colours, rem } = scene;
  // Over a long span the traces would bury the bars, so they get thinner.
  const weight = Math.min(1, (60 * SECOND * (axis.rightPx - axis.leftPx)) / (axis.toMs - axis.fromMs) / rem);
  const selected = jobs.filter((job) => job.job_id === state.selected);
  panel.rail.hoists.forEach((hoist, place) => {
    context.strokeStyle = hoistColour(colours, place);
    const [path, moves] = [visiblePath(hoist, axis), [...loadedMoves(panel, hoist, jobs, axis)]];
    context.fillStyle = context.strokeStyle;
    context.globalAlpha = 0.2;
    fillEnvelopes(scene, panel, runsOf(hoist, moves, axis));
    context.globalAlpha = 0.25 + 0.35 * weight;
    stroke(scene, panel, [path], 1);
    context.globalAlpha = (selected.length ? 0.5 : 1) * (0.55 + 0.45 * weight);
    stroke(scene, panel, moves, Math.max(0.14 * rem * weight, 1));
    context.globalAlpha = 1;
    context.strokeStyle = colours.selected;
    stroke(scene, panel, loadedMoves(panel, hoist, selected, axis), 0.18 * rem);
  });
}

const hoistColour = (colours, place) => (place % 2 ? colours["second-hoist"] : colours.dark);

function stroke({ context, axis }, panel, lines, widthPx) {
  context.lineWidth = widthPx;
  context.beginPath();
  for (const points of lines) {
    points.forEach(([timeMs, metres], index) =>
      context[index ? "lineTo" : "moveTo"](axis.x(timeMs), panel.y(metres)),
    );
  }
  context.stroke();
}

/** Pairs of points. The first of a run that has an envelope also holds its time at top speed. */
function* runsOf(hoist, moves, axis) {
  const path = state.paths.get(hoist.id) ?? [];
  if (path[0]?.length < 3) return;
  const loaded = moves.map((points) => points.slice(1, 3));
  yield* loaded;
  const last = Math.min(pointAfter(path, axis.toMs), path.length - 1);
  for (let index = Math.max(pointAfter(path, axis.fromMs) - 1, 0); index < last; index++) {
    const [from, to] = [path[index], path[index + 1]];
    const middleMs = (from[0] + to[0]) / 2;
    if (from[1] !== to[1] && !loaded.some(([a, b]) => a[0] <= middleMs && middleMs <= b[0])) yield [from, to];
  }
}

/** A drive may be anywhere between leaving at once at top speed, and arriving just in time at it. */
function fillEnvelopes({ context, axis }, panel, runs) {
  if (axis.toMs - axis.fromMs > LONGEST_SPAN_WITH_ENVELOPES_MS) return;
  for (const [[fromMs, fromM, topSpeedMs], [toMs, toM]] of runs) {
    if (!(topSpeedMs < toMs - fromMs)) continue;
    context.beginPath();
    context.moveTo(axis.x(fromMs), panel.y(fromM));
    context.lineTo(axis.x(fromMs + topSpeedMs), panel.y(toM));
    context.lineTo(axis.x(toMs), panel.y(toM));
    context.lineTo(axis.x(toMs - topSpeedMs), panel.y(fromM));
    context.fill();
  }
}

function visiblePath(hoist, axis) {
  const path = state.paths.get(hoist.id);
  if (!path?.length) return [];
  const fromMs = Math.max(axis.fromMs, Math.min(path[0][0], axis.nowMs));
  const toMs = Math.min(axis.toMs, Math.max(path.at(-1)[0], axis.nowMs));
  const inside = path.slice(pointAfter(path, fromMs), pointAfter(path, toMs));
  return [[fromMs, interpolate(path, fromMs)], ...inside, [toMs, interpolate(path, toMs)]];
}

/** Taken from the jobs, which reach further back and further ahead than the published paths. */
function* loadedMoves(panel, hoist, jobs, axis) {
  for (const job of jobs) {
    for (const [index, step] of job.steps.entries()) {
      const next = job.steps[index + 1];
      if (step.hoist !== hoist.id || !job.runs[index]) continue;
      if (next.enter_ms < axis.fromMs || step.leave_ms > axis.toMs) continue;
      const [from, to] = [panel.rows.get(step.station), panel.rows.get(next.station)];
      if (!from || !to || (isFinished(job) && next.actual_enter_ms == null)) continue;
      const [departMs, arriveMs] = job.runs[index].map((ms) => Math.min(step.leave_ms + ms, next.enter_ms));
      yield [
        [step.leave_ms, from.metres],
        [departMs, from.metres, job.runs[index][2]],
        [arriveMs, to.metres],
        [next.enter_ms, to.metres],
      ];
    }
  }
}

/** Each hoist's name, where it crosses the now line. */
export function drawHoistTags({ context, axis, colours, rem }, panel) {
  context.font = font(0.75 * rem, true);
  context.textAlign = "center";
  panel.rail.hoists.forEach((hoist, place) => {
    const x = axis.x(axis.nowMs);
    const y = Math.min(Math.max(panel.y(hoistPositionM(hoist, axis.nowMs)), panel.top), panel.bottom);
    const widthPx = context.measureText(hoist.id).width + 0.5 * rem;
    context.fillStyle = hoistColour(colours, place);
    context.fillRect(x - widthPx / 2, y - 0.48 * rem, widthPx, 0.96 * rem);
    context.fillStyle = colours.raised;
    context.fillText(hoist.id, x, y + 0.5);
  });
}
