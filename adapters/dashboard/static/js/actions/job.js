// What an operator can ask for a job, and what each request will do.

import { MINUTE, SECOND, duration } from "../format.js";
import { personsWord } from "../load-station/calls.js";
import { isFinished, isInLine, now, state } from "../state.js";
import { REASON, dateField } from "./form.js";

export function jobActions(job) {
  if (isFinished(job)) return [];
  const [inLine, goesOn] = [isInLine(job), job.state !== "cancelling"];
  const soaks = stepsWhere(job, (step) => step.actual_leave_ms == null);
  const passed = stepsWhere(job, (step) => step.actual_leave_ms != null && stationsFor(step).length);
  const word = personsWord(job);
  return [
    word && giveWord(job, word),
    goesOn && soaks.length && addTime(job, soaks),
    goesOn && soaks.length && setWindow(job, soaks),
    goesOn && reprioritise(job),
    goesOn && (job.state === "held" ? resume(job) : hold(job)),
    goesOn && inLine && passed.length && rework(job, passed),
    moved(job),
    inLine && removed(job),
    goesOn && cancel(job),
  ]
    .filter(Boolean)
    .map((action) => ({ ...action, title: `${job.name}: ${action.label}` }));
}

const request = (job, action) => (values) => ({ action, job_id: job.job_id, ...values });
const stepsWhere = (job, test) =>
  [...job.steps.keys()].filter((i) => !job.steps[i].detour && test(job.steps[i]));
const stepName = (job, index) => `${index + 1}. ${job.steps[index].process}`;
const stationsFor = (step) => state.layout.stations.filter((s) => s.process === step.process && !s.buffer);
const stepField = (job, indices) => ({
  name: "step",
  label: "Step",
  options: indices.map((index) => [index, `${stepName(job, index)} in ${job.steps[index].station}`]),
});
const windowText = (minMs, maxMs) =>
  maxMs == null ? `at least ${duration(minMs)}` : `${duration(minMs)} to ${duration(maxMs)}`;

/** A rescue may add a step while the form is open, and the number would then mean another. */
function renumbered(job, index) {
  const steps = state.jobs.get(job.job_id)?.steps ?? [];
  const differs = job.steps.some((step, i) => i <= index && steps[i] && steps[i].process !== step.process);
  return differs ? `The steps of ${job.name} have changed meanwhile. Go back and begin again.` : "";
}

function giveWord(job, { action, step }) {
  const label = { loaded: "Loaded", unloaded: "Unloaded", done: "Done" }[action];
  const said = { loaded: "is racked", unloaded: "is unloaded", done: `has had its ${step.process}` }[action];
  return {
    label,
    fields: action === "loaded" ? [{ name: "carrier", label: "Carrier", value: job.carrier }] : [],
    explain: () => `Says that ${job.name} ${said} at ${step.station}. A hoist may then come there.`,
    harmful: true,
    message: (values) =>
      request(job, action)({ ...values, ...(action === "loaded" && { equipment: step.station }) }),
  };
}

function addTime(job, soaks) {
  // In the running soak the time is added to the countdown, which may be longer than the shortest soak.
  function widened({ step: index, seconds = 0 }) {
    const step = job.steps[index];
    const runs = step.actual_enter_ms != null && step.leave_ms != null;
    const plannedMs = runs ? Math.min(step.leave_ms - step.enter_ms, step.max_ms ?? Infinity) : 0;
    const minMs = Math.max(step.min_ms, Math.floor(plannedMs / SECOND) * SECOND) + seconds * SECOND;
    return [minMs, step.max_ms == null ? null : step.max_ms + seconds * SECOND];
  }
  const seconds = {
    name: "seconds",
    label: "Seconds to add",
    type: "number",
    min: 1,
    value: 60,
    required: true,
  };
  return {
    label: "Add time",
    fields: [stepField(job, soaks), seconds, REASON],
    ...windowChange(job, widened),
  };
}

function setWindow(job, soaks) {
  const number = (name, label) => ({
    name,
    label,
    type: "number",
    min: 0,
    step: "any",
    placeholder: "As it is",
  });
  const given = ({ step, least, most }) => [
    least == null ? job.steps[step].min_ms : least * SECOND,
    most == null ? job.steps[step].max_ms : most * SECOND,
  ];
  const fields = [
    stepField(job, soaks),
    number("least", "Shortest, seconds"),
    number("most", "Longest, seconds"),
    REASON,
  ];
  return { label: "Set a soak", fields, ...windowChange(job, given) };
}

function windowChange(job, windowMs) {
  return {
    harmful: true,
    explain(values) {
      const step = job.steps[values.step];
      const [before, after] = [windowText(step.min_ms, step.max_ms), windowText(...windowMs(values))];
      return `The ${step.process} of ${job.name} will last ${after}, in place of ${before}. Other loads may have to wait.`;
    },
    obstacle: ({ step }) => renumbered(job, step),
    message(values) {
      const [min_s, max_s] = windowMs(values).map((ms) => (ms == null ? undefined : ms / SECOND));
      return request(job, "adjust")({ step: Number(values.step), min_s, max_s, reason: values.reason });
    },
  };
}

const reprioritise = (job) => ({
  label: "Priority or due time",
  fields: [
    { name: "priority", label: "Priority", type: "number", min: 1, max: 1000, value: job.priority },
    dateField("due_ms", "New due time"),
    REASON,
  ],
  explain: () => `The higher its priority, the more the plan avoids making ${job.name} late.`,
  message: request(job, "adjust"),
});

const hold = (job) => ({
  label: "Hold",
  fields: [REASON],
  explain: () =>
    isInLine(job)
      ? `${job.name} goes on to its next buffer, and waits there until it is resumed. A soak cannot be paused.`
      : `${job.name} will not start until it is resumed.`,
  message: request(job, "hold"),
});

const resume = (job) => ({ label: "Resume", message: request(job, "resume") });

const cancel = (job) => ({
  label: "Cancel the job",
  fields: [REASON],
  harmful: true,
  explain: () =>
    isInLine(job)
      ? `${job.name} gets no more treatment. It is rinsed and brought out unfinished. This cannot be undone.`
      : `${job.name} will not be run. This cannot be undone.`,
  message: request(job, "cancel"),
});

const removed = (job) => ({
  label: "Taken out by hand",
  fields: [REASON],
  harmful: true,
  explain: () =>
    `${job.name} is aborted, and its place counts as empty. Hoists will bring other loads there, so confirm only once it is out.`,
  message: request(job, "removed"),
});

const ONLY_ONCE_THERE =
  "No hoist takes it there: confirm only once it is in, as its old place then counts as empty.";
const MINUTES_AGO = {
  name: "ago",
  label: "Put in, minutes ago",
  type: "number",
  min: 0,
  step: "any",
  placeholder: "Just now",
};
const since = (askedMs, ago) => (ago ? Math.round(askedMs - ago * MINUTE) : undefined);

function rework(job, passed) {
  const places = passed.flatMap((index) => stationsFor(job.steps[index]).map(({ id }) => [index, id]));
  const options = places.map(([index, id], place) => [place, `${stepName(job, index)} in ${id}`]);
  const value = places.length - 1;
  let askedMs = null; // Fixed at the first try, so that a repeat is the same message.
  return {
    label: "Rework",
    fields: [{ name: "place", label: "Back to", options, value }, MINUTES_AGO, REASON],
    harmful: true,
    explain({ place }) {
      const [index, id] = places[place];
      return `${job.name} repeats its ${job.steps[index].process} in ${id}, and every step after that. ${ONLY_ONCE_THERE}`;
    },
    obstacle: ({ place }) => renumbered(job, places[place][0]),
    message({ place, ago, reason }) {
      const [step, equipment] = places[place];
      return request(job, "moved")({ equipment, step, since_ms: since((askedMs ??= now()), ago), reason });
    },
  };
}

function moved(job) {
  const stations = state.layout.stations.map(({ id, name, process }) => [id, `${id} ${name || process}`]);
  const steps = stepsWhere(job, () => true).map((index) => [index, stepName(job, index)]);
  let askedMs = null;
  return {
    label: "Moved by hand",
    fields: [
      {
        name: "equipment",
        label: "Now in",
        options: [["", "Choose a station"], ...stations],
        required: true,
      },
      { name: "step", label: "At step", options: [["", "The one that fits the station"], ...steps] },
      MINUTES_AGO,
      REASON,
    ],
    harmful: true,
    explain: ({ equipment }) => `${job.name} goes on from ${equipment ?? "that station"}. ${ONLY_ONCE_THERE}`,
    obstacle: ({ step }) => renumbered(job, step ?? -1),
    message: ({ equipment, step, ago, reason }) =>
      request(
        job,
        "moved",
      )({ equipment, step: step && Number(step), since_ms: since((askedMs ??= now()), ago), reason }),
  };
}
