// Updates only change the state. Each frame then redraws the parts whose state has changed.

import { countDownAlarms, showAlarms } from "./alarms.js";
import { buildDiagram, diagramIsDue, drawDiagram, outdateDiagram, sizeDiagram } from "./diagram.js";
import { byId } from "./dom.js";
import { showClock, showHeader, showLink } from "./header.js";
import { revealSelected, showJobs } from "./job-list.js";
import { buildLine, moveHoists, updateLine } from "./line-view.js";
import { showEvents, showUtilisation } from "./side-lists.js";
import { apply, loseServer, now, state } from "./state.js";
import { follow } from "./stream.js";

// In fast time, text could change in every frame, and nobody could read it.
const TEXT_PERIOD_MS = 200;

let textDueMs = 0;

function drawFrame(frameMs) {
  requestAnimationFrame(drawFrame);
  const changes = state.changed;
  const changed = (...kinds) => kinds.some((kind) => changes.has(kind));
  const nowMs = now();
  state.changed = new Set();
  if (changed("link")) showLink(nowMs);
  if (!state.layout) return;

  if (changed("layout")) buildDiagram();
  if (changed("layout", "width")) buildLine();
  if (changed("layout", "jobs", "overview", "figures")) showHeader();
  if (changed("overview", "link")) showAlarms(nowMs);
  if (changed("jobs", "overview", "selected", "job-filter")) showJobs(nowMs);
  if (changed("selected")) revealSelected();
  if (changed("figures")) showUtilisation();
  if (changed("events")) showEvents(nowMs);
  if (changes.size || frameMs >= textDueMs) {
    textDueMs = frameMs + TEXT_PERIOD_MS;
    showClock(nowMs);
    updateLine(nowMs);
    countDownAlarms(nowMs);
  }
  moveHoists(nowMs);

  if (changed("layout", "canvas")) sizeDiagram();
  if (changed("jobs", "paths", "overview", "link")) outdateDiagram();
  if (changed("layout", "canvas", "span", "selected") || diagramIsDue(nowMs)) drawDiagram(nowMs);
}

new ResizeObserver(() => state.changed.add("width")).observe(document.querySelector("header"));
new ResizeObserver(() => state.changed.add("canvas")).observe(byId("time-way"));
follow(apply, loseServer);
requestAnimationFrame(drawFrame);
