// The time-way diagram, drawn on a canvas since it can hold thousands of bars.

import { drawBackground, drawRailName, drawRowLabels, drawTimes } from "./diagram-axes.js";
import { layOutPanels, timeAxis } from "./diagram-frame.js";
import { drawBarLabels, drawBars, drawHoistTags, drawTraces } from "./diagram-marks.js";
import { byId, makeChoice, remPx, setText } from "./dom.js";
import { font, textWidthPx } from "./fit.js";
import { MINUTE } from "./format.js";
import { select, state } from "./state.js";

const SPANS_MIN = [2, 10, 30, 60, 180, 480];
const COLOURS = [
  ...["panel", "raised", "grid", "ink", "quiet", "dark", "second-hoist", "selected"],
  ...["soak", "soak-past", "soak-now", "warning", "warning-pale", "critical"],
];
const BRISK_MOVE_MS = 5000; // Moves this short would vanish in the usual span.
// A long span costs more to draw and shows less change, so it rests longer between drawings.
const MIN_REST_MS = 90;
const REST_MS_PER_MINUTE = 2;
const TOUCH_SLACK_PX = 6;

const canvas = byId("time-way");
const context = canvas.getContext("2d", { alpha: false });
let spanMs = 0;
let frame = null; // What stays the same until the size or the layout changes.
let bars = [];
let drawnAtMs = -Infinity;
let restsUntilMs = 0;

canvas.addEventListener("click", ({ offsetX: x, offsetY: y }) => {
  const distance = (bar) => Math.max(bar.left - x, x - bar.right, Math.abs(y - bar.y) - bar.heightPx / 2);
  const [nearest] = bars
    .filter((bar) => distance(bar) <= TOUCH_SLACK_PX)
    .sort((a, b) => distance(a) - distance(b));
  select(nearest?.jobId ?? null);
});

/** The span is kept in the address, so that a wall screen comes back with it after a power cut. */
export function buildDiagram() {
  const railed = state.layout.rails.length > 0;
  const brisk = !railed && state.layout.fixed_time_hoists.every((hoist) => hoist.transfer_ms < BRISK_MOVE_MS);
  const asked = Number(new URLSearchParams(location.search).get("span"));
  const spanMin = SPANS_MIN.includes(asked) ? asked : brisk ? 2 : 30;
  const options = SPANS_MIN.map((minutes) => [
    minutes,
    minutes < 60 ? `${minutes} min` : `${minutes / 60} h`,
  ]);
  spanMs = spanMin * MINUTE;
  makeChoice(byId("spans"), options, spanMin, (minutes) => {
    spanMs = minutes * MINUTE;
    history.replaceState(null, "", `?span=${minutes}`);
    state.changed.add("span");
  });
  setText(byId("diagram-title"), railed ? "Time-way diagram" : "Gantt chart");
  setText(
    byId("diagram-key"),
    railed ? "Bars: soaks. Thick: loaded hoist. Hatched: overstay, or out of use." : "",
  );
  document.body.style.setProperty("--diagram-rows", state.layout.stations.length);
}

export function sizeDiagram() {
  const [widthPx, heightPx, rem] = [canvas.clientWidth, canvas.clientHeight, remPx()];
  canvas.width = Math.round(widthPx * devicePixelRatio);
  canvas.height = Math.round(heightPx * devicePixelRatio);
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  Object.assign(context, { textBaseline: "middle", lineJoin: "round" });

  const style = getComputedStyle(canvas);
  const colours = Object.fromEntries(COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]));
  const panels = layOutPanels(state.layout, 0.2 * rem, heightPx - 1.6 * rem, 0.6 * rem);
  const rows = panels.flatMap((panel) => [...panel.rows.values()]);
  const widest = (texts, bold) =>
    Math.max(0, ...texts.map((text) => textWidthPx(text, font(0.8 * rem, bold))));
  const idWidthPx = Math.min(
    widest(
      rows.map((row) => row.id),
      true,
    ),
    6 * rem,
  );
  const leftPx = idWidthPx + Math.min(widest(rows.map((row) => row.caption)), 0.14 * widthPx) + 1.2 * rem;
  frame = { context, colours, rem, panels, idWidthPx, leftPx, widthPx, heightPx, hatching: hatching() };
}

/** Laid over amber and red, so that colour is not the only sign. */
function hatching() {
  const tile = new OffscreenCanvas(7, 7).getContext("2d");
  tile.strokeStyle = "#0007";
  tile.stroke(new Path2D("M0 7L7 0"));
  return context.createPattern(tile.canvas, "repeat");
}

export function outdateDiagram() {
  drawnAtMs = -Infinity;
}

/** Whether it is outdated, or time has moved it by half a pixel, and it has had its rest. */
export const diagramIsDue = (nowMs) =>
  performance.now() >= restsUntilMs && Math.abs(nowMs - drawnAtMs) > spanMs / frame.widthPx / 2;

export function drawDiagram(nowMs) {
  const { colours, panels, rem } = frame;
  const axis = timeAxis(frame.leftPx, frame.widthPx - 0.7 * rem, spanMs, nowMs, rem);
  const scene = { ...frame, axis };
  const jobs = [...state.jobs.values()].filter((job) => job.steps.length && isVisible(job, axis));
  context.fillStyle = colours.panel;
  context.fillRect(0, 0, frame.widthPx, frame.heightPx);
  bars = panels.flatMap((panel) => drawPanel(scene, panel, jobs));
  drawTimes(scene, panels[0].top, panels.at(-1).bottom);
  for (const panel of panels) if (panel.rail) drawHoistTags(scene, panel);
  drawnAtMs = nowMs;
  restsUntilMs = performance.now() + Math.max(MIN_REST_MS, (spanMs / MINUTE) * REST_MS_PER_MINUTE);
}

function isVisible(job, axis) {
  const endMs = job.location == null ? (job.steps.at(-1).leave_ms ?? Infinity) : Infinity;
  return job.steps[0].enter_ms <= axis.toMs && endMs >= axis.fromMs;
}

function drawPanel(scene, panel, jobs) {
  const { axis } = scene;
  drawBackground(scene, panel);
  drawRowLabels(scene, panel);
  context.save();
  context.beginPath();
  context.rect(axis.leftPx, panel.top, axis.rightPx - axis.leftPx, panel.bottom - panel.top);
  context.clip();
  const drawn = drawBars(scene, panel, jobs);
  if (panel.rail) drawTraces(scene, panel, jobs);
  drawBarLabels(scene, drawn);
  context.restore();
  if (panel.rail && scene.panels.length > 1) drawRailName(scene, panel);
  return drawn;
}
