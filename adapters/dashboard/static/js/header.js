// The name, the clock, the key figures, and whether what the page shows is live.

import { byId, setClass, setText } from "./dom.js";
import { moment, timeOfDay } from "./format.js";
import { isFinished, isInLine, state } from "./state.js";

const LAST_KNOWN = "This is the last known state of the line.";

// For each state of the link: the chip, its level, and the banner.
const LINKS = {
  online: ["Controller online", "", null],
  connecting: ["Connecting", "", null],
  no_server: ["No dashboard", "critical", () => `This page has lost the dashboard's server. ${LAST_KNOWN}`],
  no_broker: ["No broker", "critical", (since, cause) => `No broker since ${since}: ${cause}. ${LAST_KNOWN}`],
  no_controller: [
    "No controller",
    "warning",
    () => "The broker is up, but no controller is running this line.",
  ],
  offline: [
    "Controller offline",
    "critical",
    (since) => `The controller is offline (noticed at ${since}). ${LAST_KNOWN}`,
  ],
  silent: [
    "Controller silent",
    "critical",
    (since) => `The controller has been silent since ${since}. ${LAST_KNOWN}`,
  ],
};

export function showLink(nowMs) {
  const link = state.link ?? { state: "no_server" };
  const [chip, level, banner] = LINKS[link.state];
  setText(byId("link"), chip);
  setClass(byId("link"), "chip", level);
  setText(byId("banner"), banner?.(moment(link.since_ms, nowMs), link.cause) ?? "");
  setClass(byId("banner"), level);
  byId("banner").hidden = !banner;
  document.body.classList.toggle("stale", link.state !== "online");
}

export function showName() {
  const name = state.layout.name || state.layout.id;
  setText(byId("line-name"), name);
  document.title = `${name} · hoistline`;
  byId("paused").hidden = !state.overview?.paused;
}

export function showHeader() {
  showName();
  const open = [...state.jobs.values()].filter((job) => !isFinished(job));
  const inLine = open.filter(isInLine).length;
  const bottleneck = state.figures?.busiest[0];
  setText(byId("in-line"), String(inLine));
  setText(byId("to-start"), String(open.length - inLine));
  setText(byId("last-hour"), String(state.figures?.done_last_hour ?? "–"));
  setText(byId("next-hour"), String(state.figures?.planned_next_hour ?? "–"));
  setText(byId("bottleneck"), bottleneck?.name ?? "–");
  setText(byId("bottleneck-share"), bottleneck ? `, ${Math.round(bottleneck.share * 100)}% busy` : "");
}

export function showClock(nowMs) {
  setText(byId("clock"), timeOfDay(nowMs));
  setText(byId("fast-time"), `Simulated time ×${state.timeScale}`);
  byId("fast-time").hidden = state.timeScale === 1;
}
