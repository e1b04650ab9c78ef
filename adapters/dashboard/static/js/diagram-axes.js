// What stands around and behind the diagram's bars: times, row labels, outages and the now line.

import { condition } from "./equipment.js";
import { fitCaption, fitId, font } from "./fit.js";
import { MINUTE, hourMinute, timeOfDay } from "./format.js";
import { state } from "./state.js";

export function drawBackground({ context, axis, colours, rem, hatching }, panel) {
  const widthPx = axis.rightPx - axis.leftPx;
  context.fillStyle = colours.raised;
  context.fillRect(axis.leftPx, panel.top, widthPx, panel.bottom - panel.top);
  context.fillStyle = colours.panel;
  for (const row of panel.rows.values()) context.fillRect(axis.leftPx, Math.round(row.y), widthPx, 1);
  context.fillStyle = colours.grid;
  for (const tickMs of ticks(axis)) {
    context.fillRect(Math.round(axis.x(tickMs)), panel.top, 1, panel.bottom - panel.top);
  }
  for (const row of panel.rows.values()) {
    const heightPx = Math.min(panel.rowPx, 1.6 * rem);
    for (const [fromMs, toMs] of outages(row.id, axis)) {
      for (context.fillStyle of [colours["warning-pale"], hatching]) {
        context.fillRect(axis.x(fromMs), row.y - heightPx / 2, axis.x(toMs) - axis.x(fromMs), heightPx);
      }
    }
  }
}

function outages(id, axis) {
  const view = state.equipment.get(id);
  const periods = (view?.unavailable ?? []).map((period) => [period.from_ms, period.until_ms ?? Infinity]);
  if (view?.usable === false) periods.push([axis.nowMs, Infinity]);
  const clipped = periods.map(([fromMs, toMs]) => [Math.max(fromMs, axis.fromMs), Math.min(toMs, axis.toMs)]);
  return clipped.filter(([fromMs, toMs]) => fromMs < toMs);
}

/** Round times of the browser's zone, which may be off UTC by a part of an hour. */
function* ticks(axis) {
  const offsetMs = new Date(axis.fromMs).getTimezoneOffset() * MINUTE;
  const firstMs = Math.ceil((axis.fromMs - offsetMs) / axis.tickMs) * axis.tickMs + offsetMs;
  for (let tickMs = firstMs; tickMs <= axis.toMs; tickMs += axis.tickMs) yield tickMs;
}

/** Labels that would overlap are left out. */
export function drawRowLabels({ context, axis, colours, rem, idWidthPx }, panel) {
  const sizePx = Math.min(0.8 * rem, Math.max(panel.rowPx, 0.68 * rem));
  const captionRightPx = axis.leftPx - idWidthPx - 0.7 * rem;
  let lastY = -Infinity;
  context.textAlign = "right";
  for (const row of [...panel.rows.values()].sort((a, b) => a.y - b.y)) {
    if (row.y - lastY < 0.95 * sizePx) continue;
    lastY = row.y;
    context.font = font(sizePx, true);
    const isCritical = condition(row.id, axis.nowMs).level === "critical";
    context.fillStyle = isCritical ? colours.critical : colours.ink;
    context.fillText(fitId(row.id, font(sizePx, true), idWidthPx), axis.leftPx - 0.35 * rem, row.y);
    context.font = font(sizePx);
    context.fillStyle = isCritical ? colours.critical : colours.quiet;
    context.fillText(
      fitCaption(`${isCritical ? "◆ " : ""}${row.caption}`, font(sizePx), captionRightPx - 0.3 * rem),
      captionRightPx,
      row.y,
    );
  }
}

export function drawTimes({ context, axis, colours, rem }, topPx, bottomPx) {
  const nowX = Math.round(axis.x(axis.nowMs));
  const y = bottomPx + 0.8 * rem;
  const label = axis.tickMs < MINUTE ? timeOfDay : hourMinute;
  context.textAlign = "center";
  context.font = font(0.85 * rem);
  context.fillStyle = colours.quiet;
  for (const tickMs of ticks(axis)) {
    const x = axis.x(tickMs);
    if (Math.abs(x - nowX) > 3 * rem && x < axis.rightPx - rem) context.fillText(label(tickMs), x, y);
  }
  context.fillStyle = colours.ink;
  context.fillRect(nowX - 1, topPx, 2, y - topPx);
  context.fillRect(nowX - 1.2 * rem, y - 0.6 * rem, 2.4 * rem, 1.15 * rem);
  context.fillStyle = colours.raised;
  context.font = font(0.85 * rem, true);
  context.fillText("now", nowX, y);
}

export function drawRailName({ context, axis, colours, rem }, panel) {
  const name = `Rail ${panel.rail.id}`;
  context.font = font(0.8 * rem, true);
  context.textAlign = "left";
  context.fillStyle = colours.panel;
  context.fillRect(axis.leftPx, panel.top, context.measureText(name).width + 0.6 * rem, 1.1 * rem);
  context.fillStyle = colours.quiet;
  context.fillText(name, axis.leftPx + 0.3 * rem, panel.top + 0.55 * rem);
}
