// Updates only change the state. Each frame then redraws the parts whose state has changed.

import { showLineActions, wireLineActions } from "./actions/line.js";
import { showSession } from "./actions/session.js";
import { alarmGroups } from "./alarm-groups.js";
import { outdateAlarms, showAlarms } from "./alarms.js";
import { buildDiagram, diagramIsDue, drawDiagram, outdateDiagram, sizeDiagram } from "./diagram.js";
import { byId } from "./dom.js";
import { outdateFirstAlarm, showFirstAlarm } from "./first-alarm.js";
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

  if (changed("layout")) {
    buildDiagram();
    outdateAlarms();
    outdateFirstAlarm();
  }
  if (changed("layout", "width")) buildLine();
  if (changed("layout", "jobs", "overview", "figures")) showHeader();
  if (changed("layout", "overview")) showLineActions();
  if (changed("jobs", "overview", "selected", "job-filter", "notice")) showJobs(nowMs);
  if (changed("selected")) revealSelected();
  if (changed("figures")) showUtilisation();
  if (changed("events")) showEvents(nowMs);
  if (changes.size || frameMs >= textDueMs) {
    textDueMs = frameMs + TEXT_PERIOD_MS;
    showClock(nowMs);
    updateLine(nowMs);
    showSession();
    const alarms = alarmGroups(nowMs); // Their order changes as deadlines pass.
    showFirstAlarm(alarms, nowMs);
    showAlarms(alarms, nowMs);
  }
  moveHoists(nowMs);

  if (changed("layout", "canvas")) sizeDiagram();
  if (changed("jobs", "paths", "overview", "link")) outdateDiagram();
  if (changed("layout", "canvas", "span", "selected") || diagramIsDue(nowMs)) drawDiagram(nowMs);
}

new ResizeObserver(() => state.changed.add("width")).observe(document.querySelector("header"));
new ResizeObserver(() => state.changed.add("canvas")).observe(byId("time-way"));
wireLineActions();
follow(apply, loseServer);
requestAnimationFrame(drawFrame);
