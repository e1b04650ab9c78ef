// The geometry of the diagram: a panel for each rail, or rows for a line whose hoists have no positions.

import { MINUTE, SECOND } from "./format.js";

const PAST_SHARE = 0.2;
const TICKS_MS = [
  10 * SECOND,
  30 * SECOND,
  ...[1, 2, 5, 10, 15, 30, 60, 120].map((minutes) => minutes * MINUTE),
];

export function timeAxis(leftPx, rightPx, spanMs, nowMs, rem) {
  const fromMs = nowMs - PAST_SHARE * spanMs;
  const msPerPx = spanMs / (rightPx - leftPx);
  return {
    leftPx,
    rightPx,
    fromMs,
    nowMs,
    toMs: fromMs + spanMs,
    tickMs: TICKS_MS.find((tickMs) => tickMs / msPerPx >= 5 * rem) ?? TICKS_MS.at(-1),
    x: (timeMs) => leftPx + (timeMs - fromMs) / msPerPx,
  };
}

/** Each panel has its rows by id, and `y`, which turns a position into pixels. */
export function layOutPanels(layout, topPx, bottomPx, gapPx) {
  const panels = layout.rails.map((rail) => railPanel(layout, rail));
  if (layout.fixed_time_hoists.length) panels.push(ganttPanel(layout));
  const rowCount = (panel) => (panel.high - panel.low) / panel.step + 1.6;
  const rowPx =
    (bottomPx - topPx - gapPx * (panels.length - 1)) / panels.reduce((n, p) => n + rowCount(p), 0);
  let nextPx = topPx;
  return panels.map((panel) => {
    const [top, bottom] = [nextPx, nextPx + rowCount(panel) * rowPx];
    nextPx = bottom + gapPx;
    // Positions rise upward on a rail, and a Gantt chart reads downward.
    const inset = (position) => ((position - panel.low) / panel.step + 0.8) * rowPx;
    const y = panel.rail ? (position) => bottom - inset(position) : (position) => top + inset(position);
    const rows = new Map(panel.rows.map((row) => [row.id, { ...row, y: y(row.position) }]));
    return { rail: panel.rail, rows, y, top, bottom, rowPx };
  });
}

function railPanel(layout, rail) {
  const captions = new Map(layout.stations.map((station) => [station.id, station.name || station.process]));
  const rows = rail.stations.map(({ id, row_m, position_m }) => ({
    id,
    position: row_m,
    metres: position_m,
    caption: captions.get(id),
  }));
  return { rail, rows, ...rail.rows };
}

function ganttPanel({ stations, fixed_time_hoists: hoists }) {
  const rows = [
    ...stations.map(({ id, name, process }, position) => ({ id, position, caption: name || process })),
    ...hoists.map(({ id, name }, place) => ({
      id,
      position: stations.length + 0.5 + place,
      caption: name || "hoist",
    })),
  ];
  return { rail: null, rows, low: 0, high: rows.at(-1).position, step: 1 };
}
