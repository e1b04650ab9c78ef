// One job of the list, and its steps when it is selected.

import { jobActions } from "./actions/job.js";
import { actionRow } from "./actions/send.js";
import { make } from "./dom.js";
import { MINUTE, count, duration, moment, reading } from "./format.js";
import { isFinished, isInLine, isMissing, select, state, stepReached, worse } from "./state.js";

const ABNORMAL_STATES = new Set(["held", "cancelling", "aborted"]);

export const isLate = (job) => job.due_ms != null && job.end_ms != null && job.end_ms > job.due_ms;

export const jobLevel = (job) =>
  worse(state.alarmLevels.jobs.get(job.job_id), ABNORMAL_STATES.has(job.state) ? "warning" : "");

export function jobRow(job, nowMs) {
  const selected = job.job_id === state.selected;
  const cells = make(
    "button",
    "job-cells",
    make("span", "job-id", job.name),
    make("span", `state ${jobLevel(job)}`, job.state),
    make("span", "where", whereabouts(job, nowMs)),
    make("span", "end", ...promise(job, nowMs)),
  );
  cells.setAttribute("aria-expanded", selected);
  cells.addEventListener("click", () => select(job.job_id));
  const row = make("li", `job${selected ? " selected" : ""}${isFinished(job) ? " finished" : ""}`, cells);
  row.dataset.job = job.job_id;
  if (selected) row.append(detail(job, nowMs));
  return row;
}

function whereabouts(job, nowMs) {
  if (isFinished(job)) {
    const ended = job.end_ms == null ? "" : `ended ${moment(job.end_ms, nowMs)}`;
    return [ended, job.deviations.length && count(job.deviations.length, "deviation")]
      .filter(Boolean)
      .join(", ");
  }
  if (isInLine(job)) return [place(job), job.waiting_for].filter(Boolean).join(": ");
  const start = job.state === "scheduled" && job.steps.length ? moment(job.steps[0].enter_ms, nowMs) : "";
  return [job.waiting_for || (start && "its start"), start].filter(Boolean).join(", ");
}

function place(job) {
  if (isMissing(job)) return "missing";
  const index = stepReached(job);
  const [step, next] = [job.steps[index], job.steps[index + 1]];
  // A load with no way on is published without its later steps, so their number is not known.
  const progress = job.steps.at(-1)?.leave_ms == null ? "" : ` (${index + 1} of ${job.steps.length})`;
  if (step?.station === job.location) return `${job.location} ${step.process}${progress}`;
  return next ? `on ${job.location} to ${next.station}` : job.location;
}

/** The promised end, and beside it how far the job is past its due time, or else off its promise. */
function promise(job, nowMs) {
  if (job.promised_end_ms == null) return ["–"];
  const parts = [moment(job.promised_end_ms, nowMs)];
  const slipMs = (job.end_ms ?? job.promised_end_ms) - job.promised_end_ms;
  if (job.state === "cancelled" || job.state === "aborted") return parts;
  if (isLate(job)) parts.push(make("span", "slip warning", "late"));
  else if (Math.abs(slipMs) >= MINUTE)
    parts.push(make("span", "slip", (slipMs > 0 ? "+" : "−") + duration(slipMs)));
  return parts;
}

function detail(job, nowMs) {
  const facts = [
    `Order ${job.order_name}`,
    job.recipe && `recipe ${job.recipe}`,
    ...["lot", "part", "carrier"].map((name) => job[name] && `${name} ${job[name]}`),
    job.priority > 1 && `priority ${job.priority}`,
    job.due_ms != null && `due ${moment(job.due_ms, nowMs)}`,
    job.end_ms != null && `end ${moment(job.end_ms, nowMs)}`,
    job.revision > 1 && `plan ${job.revision}: ${job.cause}`,
  ];
  const deviations = job.deviations.map(({ kind, station, amount_ms: amountMs, detail: text, cause }) => {
    const what = `${kind.replace("_", " ")} at ${station}${amountMs ? ` by ${duration(amountMs)}` : ""}`;
    return make("p", "warning", [what, text, cause].filter(Boolean).join(": "));
  });
  const changes = job.changes.map(({ time_ms: timeMs, by, text, reason }) =>
    make("p", "change", `${moment(timeMs, nowMs)} `, [by, text, reason].filter(Boolean).join(": ")),
  );
  const texts = [job.description, facts.filter(Boolean).join(" · ")].map((text) => make("p", "", text));
  return make(
    "div",
    "detail",
    actionRow(jobActions(job)),
    ...texts,
    ...deviations,
    ...changes,
    stepTable(job, nowMs),
  );
}

const measuredText = (step) =>
  Object.entries(step.measured)
    .map(([name, { min, max }]) => `${name} ${reading(min)}${min === max ? "" : ` to ${reading(max)}`}`)
    .join(", ");

function stepTable(job, nowMs) {
  if (!job.steps.length) return "";
  const current = isInLine(job) ? stepReached(job) : -1;
  const row = (tag, className, texts) => make("tr", className, ...texts.map((text) => make(tag, "", text)));
  const rows = job.steps.map((step, index) =>
    row("td", index === current ? "current" : "", [
      step.station,
      step.process,
      moment(step.enter_ms, nowMs),
      step.leave_ms == null ? "no way on" : duration(step.leave_ms - step.enter_ms),
      step.max_ms == null
        ? `from ${duration(step.min_ms)}`
        : `${duration(step.min_ms)} to ${duration(step.max_ms)}`,
      measuredText(step),
    ]),
  );
  const heads = [
    "Station",
    "Process",
    "In",
    "Soak",
    "Window",
    job.steps.some(measuredText) ? "Measured" : "",
  ];
  return make("table", "", row("th", "", heads), ...rows);
}
