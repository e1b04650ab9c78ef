// The sheet of one station or hoist: how it is, what it holds, and what an operator can ask for them.

import { button, make } from "../dom.js";
import { condition } from "../equipment.js";
import { HOUR, moment, reading } from "../format.js";
import { isFinished, now, showJob, state } from "../state.js";
import { REASON, dateField, openDialog } from "./form.js";
import { jobActions } from "./job.js";
import { actionRow } from "./send.js";

const MAX_LOADS = 5; // A store may hold hundreds, and the list of jobs has them all.

export function openEquipment(id) {
  const station = state.stations.get(id);
  const close = () => dialog.close();
  const loads = (state.loads.get(id) ?? []).slice(0, MAX_LOADS).flatMap((job) => {
    const steps = button("Show its steps", () => {
      close();
      showJob(job.job_id);
    });
    return [make("h3", "", `Load ${job.name}`, steps), actionRow(jobActions(job), close)];
  });
  const dialog = openDialog(
    `${id} ${station ? station.name || station.process : "hoist"}`,
    ...facts(id).map((text) => make("p", "", text)),
    actionRow(
      [disable(id, station), enable(id), maintenance(id, station), station && putIn(id)].filter(Boolean),
      close,
    ),
    ...loads,
    make("div", "actions last", button("Close", close)),
  );
}

function facts(id) {
  const { flag, reason } = condition(id, now());
  const measured = Object.entries(state.statuses.get(id)?.measured ?? {});
  const until = (ms) => (ms == null ? "further notice" : moment(ms, now()));
  return [
    flag ? `${flag}${reason && `: ${reason}`}` : "In use.",
    measured.map(([name, value]) => `${name} ${reading(value)}`).join(" · "),
    ...(state.equipment.get(id)?.unavailable ?? [])
      .slice(0, MAX_LOADS)
      .map(
        (period) => `Not available from ${moment(period.from_ms, now())} until ${until(period.until_ms)}.`,
      ),
  ].filter(Boolean);
}

const request = (equipment, action) => (values) => ({ action, equipment, ...values });

/** What losing it means for the loads, which depends on whether another can stand in. */
function loss(id, station) {
  if (!station) return "Loads that no other hoist can reach stay in their baths, and may be spoiled.";
  const usable = (other) =>
    other.id !== id && other.process === station.process && !condition(other.id, now()).flag;
  const others = state.layout.stations.filter(usable).map((other) => other.id);
  return others.length
    ? `Its work goes to ${others.join(", ")}, where the recipes allow.`
    : `No other ${station.process} station is in use, so jobs that need one will wait, and loads on their way to it may be spoiled.`;
}

function disable(id, station) {
  const railed = state.layout.rails.some((rail) => rail.hoists.some((hoist) => hoist.id === id));
  const parked = {
    name: "position_m",
    label: "Parked at, metres, if its gateway is dead",
    type: "number",
    step: "any",
  };
  const first = station
    ? "A load in it leaves after its shortest soak."
    : "It finishes the move that it is making.";
  const trust = " Other hoists will run right up to the position that you give.";
  return {
    label: "Take out of use",
    title: `Take ${id} out of use`,
    fields: railed ? [REASON, parked] : [REASON],
    harmful: true,
    explain: (values) =>
      `${id} gets no new work. ${first} ${loss(id, station)}${values.position_m == null ? "" : trust}`,
    message: request(id, "disable"),
  };
}

function enable(id) {
  const view = state.equipment.get(id);
  if (view?.usable && !view.unavailable.length) return null;
  const isOut = condition(id, now()).flag || !view;
  return {
    label: isOut ? "Put back in use" : "Drop its maintenance",
    fields: [REASON],
    harmful: true,
    explain: () =>
      isOut
        ? `${id} gets work again at once, unless its gateway reports trouble. Be sure that nobody is working on it.`
        : `The maintenance that is planned for ${id} is dropped.`,
    message: request(id, "enable"),
  };
}

const maintenance = (id, station) => ({
  label: "Plan maintenance",
  title: `Plan maintenance of ${id}`,
  fields: [
    { ...dateField("from_ms", "From", now()), required: true },
    { ...dateField("until_ms", "Until", now() + HOUR), required: true },
    REASON,
  ],
  harmful: true,
  explain: () => `Plans keep ${id} free in that time. If it begins soon: ${loss(id, station)}`,
  message: request(id, "maintenance"),
});

function putIn(id) {
  const open = [...state.jobs.values()].filter((job) => !isFinished(job)).map((job) => job.name);
  return {
    label: "A load was put in",
    fields: [{ name: "job_id", label: "Job", required: true, suggestions: open.slice(0, 1000) }, REASON],
    harmful: true,
    explain: ({ job_id }) => `${job_id ?? "That job"} goes on from ${id}, and its old place counts as empty.`,
    message: request(id, "moved"),
  };
}
