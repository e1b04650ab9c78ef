// The busiest resources and the latest events.

import { byId, make } from "./dom.js";
import { moment } from "./format.js";
import { state } from "./state.js";

// An alarm's events all have its cause as their text.
const PREFIXES = new Map([
  ["alarm_raised", "Alarm: "],
  ["alarm_changed", "Alarm: "],
  ["alarm_cleared", "Cleared: "],
]);

export function showUtilisation() {
  const rows = (state.figures?.busiest ?? []).map(({ name, share }) => {
    const fill = make("div", "fill");
    fill.style.width = `${share * 100}%`;
    const percent = make("span", "percent", `${Math.round(share * 100)}%`);
    return make("li", "share", make("span", "name", name), make("div", "track", fill), percent);
  });
  byId("utilisation-list").replaceChildren(
    ...(rows.length ? rows : [make("li", "note", "No work in this hour.")]),
  );
}

export function showEvents(nowMs) {
  const row = ({ time_ms: timeMs, kind, text }) =>
    make("li", "event", make("time", "", moment(timeMs, nowMs)), (PREFIXES.get(kind) ?? "") + text);
  byId("event-list").replaceChildren(...state.events.map(row).reverse());
}
