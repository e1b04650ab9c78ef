// The jobs, those that need attention first, and above them the commonest reasons for waiting.

import { byId, make, makeChoice, setChildren, setText } from "./dom.js";
import { HOUR } from "./format.js";
import { jobLevel, jobRow } from "./job-row.js";
import { isFinished, isInLine, state } from "./state.js";

const MAX_ROWS = 600;
const MAX_REASONS = 2;

const isWaiting = (job) => job.state === "waiting" || job.state === "held";
const FILTERS = new Map([
  ["Open", (job) => !isFinished(job)],
  ["Waiting", isWaiting],
  ["Finished", isFinished],
]);

const search = byId("job-search");
let filter = "Open";
let rows = new Map(); // By job id: the row, and what it was made from.

const filterButtons = makeChoice(
  byId("job-filters"),
  [...FILTERS.keys()].map((name) => [name, name]),
  filter,
  (chosen) => {
    filter = chosen;
    state.changed.add("job-filter");
  },
);
search.addEventListener("input", () => state.changed.add("job-filter"));

export function showJobs(nowMs) {
  const jobs = [...state.jobs.values()];
  filterButtons.forEach((button, name) =>
    setText(button, `${name} ${jobs.filter(FILTERS.get(name)).length}`),
  );
  setText(byId("notice"), state.notice);
  showReasons(jobs.filter(isWaiting));

  const matching = inOrder(jobs.filter(matcher()));
  const shown = matching.filter((job, place) => place < MAX_ROWS || job.job_id === state.selected);
  rows = new Map(shown.map((job) => [job.job_id, rowFor(job, nowMs)]));
  setChildren(
    byId("job-list"),
    [...rows.values()].map((row) => row.element),
  );
  const idLength = Math.max(0, ...shown.map((job) => job.name.length));
  byId("jobs").style.setProperty("--id-length", idLength);
  const more = matching.length - shown.length;
  setText(
    byId("job-note"),
    more ? `${more} more. Use the search to find one.` : shown.length ? "" : "No jobs.",
  );
}

/** Scroll the list, and not the page, to the selected job. */
export function revealSelected() {
  const row = rows.get(state.selected)?.element;
  if (!row) return;
  const list = byId("job-list").parentElement;
  const [own, frame] = [row.getBoundingClientRect(), list.getBoundingClientRect()];
  if (own.top < frame.top || own.bottom > frame.bottom) list.scrollTop += own.top - frame.top;
}

/** A search looks through all jobs, whatever the filter. */
function matcher() {
  const words = search.value.trim().toLowerCase();
  if (!words) return (job) => FILTERS.get(filter)(job) || job.job_id === state.selected;
  return (job) =>
    [job.name, job.order_name, job.description, job.lot, job.part, job.carrier].some((text) =>
      text.toLowerCase().includes(words),
    );
}

function inOrder(jobs) {
  const keyed = jobs.map((job) => [...sortKey(job), job]);
  keyed.sort((a, b) => a[0] - b[0] || a[1] - b[1] || (a[2].job_id < b[2].job_id ? -1 : 1));
  return keyed.map((entry) => entry[2]);
}

function sortKey(job) {
  const startMs = job.steps[0]?.enter_ms ?? job.received_ms;
  if (isFinished(job)) return [4, -(job.end_ms ?? job.updated_ms)];
  if (isInLine(job)) return [{ critical: -1, warning: 0 }[jobLevel(job)] ?? 1, job.end_ms ?? 0];
  return [isWaiting(job) ? 2 : 3, startMs];
}

function rowFor(job, nowMs) {
  // The hour is part of the look because a time gets its date once it is far from now.
  const look = `${jobLevel(job)} ${job.job_id === state.selected} ${Math.floor(nowMs / HOUR)}`;
  const row = rows.get(job.job_id);
  return row?.job === job && row.look === look ? row : { job, look, element: jobRow(job, nowMs) };
}

function showReasons(waiting) {
  const counts = new Map();
  for (const job of waiting) counts.set(job.waiting_for, (counts.get(job.waiting_for) ?? 0) + 1);
  const commonest = [...counts].filter(([reason]) => reason).sort((a, b) => b[1] - a[1]);
  const row = ([reason, number]) => make("li", "", make("b", "", `${number} waiting: `), reason);
  byId("waits").replaceChildren(...commonest.slice(0, MAX_REASONS).map(row));
}
