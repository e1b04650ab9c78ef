// All that the page knows. Ids are keys of Maps, since "constructor" is a valid id.

const FINISHED = new Set(["completed", "cancelled", "aborted"]);
const NEWS_DELAY_MS = 1000;
const CLOCK_JUMP_MS = 500; // In real time. A smaller error is eased out, so that hoists do not twitch.

export const state = {
  layout: null,
  stations: new Map(), // The layout's, by id.
  notice: "", // Says which jobs the page lacks.
  link: null, // Null while the dashboard's server is out of reach.
  jobs: new Map(),
  statuses: new Map(),
  paths: new Map(),
  overview: null,
  figures: null,
  events: [],
  loads: new Map(), // The jobs at each station and on each hoist.
  equipment: new Map(), // The controller's view of each station and hoist.
  alarmLevels: { jobs: new Map(), equipment: new Map() },
  selected: null,
  timeScale: 1,
  changed: new Set(), // The kinds of thing that have changed since the last frame.
};

let clock = { lineMs: Date.now(), atMs: performance.now() };

/** The line's clock. It comes from the server, so the tablet's own may be wrong. */
export const now = () => clock.lineMs + (performance.now() - clock.atMs) * state.timeScale;

export const isLive = () => state.link?.state === "online";
export const isFinished = (job) => FINISHED.has(job.state);
export const isInLine = (job) => !isFinished(job) && (job.location != null || stepReached(job) >= 0);
export const isMissing = (job) => isInLine(job) && job.location == null;

/** A job's id as the plant writes it, which may hold what a topic cannot. */
export const nameOf = (jobId) => state.jobs.get(jobId)?.name ?? jobId;

/** The time up to which the news is in. In fast time a lift may be minutes old when the page hears of it. */
export const heardUntilMs = (nowMs) => nowMs - NEWS_DELAY_MS * state.timeScale;

export const isCall = (alarm) => alarm.code === "load_now" || alarm.code === "unload_now";

/** A call for a person is the day's work, until a soak is at stake. */
export const isRoutine = (alarm) => isCall(alarm) && alarm.level === "warning";

/** An alarm about a load may name a station that the load has left, or has yet to reach. */
export function isAtItsEquipment(alarm) {
  const job = state.jobs.get(alarm.job_id);
  return !job || job.location === alarm.equipment || isMissing(job);
}

/** The index of the last step that the load has entered, or -1. */
export const stepReached = (job) => job.steps.findLastIndex((step) => step.actual_enter_ms != null);

/** How far a soak has run past its window, at `untilMs`. */
export const overstayMs = (step, untilMs) =>
  step.max_ms == null ? 0 : Math.max(0, untilMs - step.enter_ms - step.max_ms);

export const worse = (...levels) => ["critical", "warning"].find((level) => levels.includes(level)) ?? "";

export function select(jobId) {
  state.selected = jobId === state.selected ? null : jobId;
  state.changed.add("selected");
}

/** Select the job, and bring the list of jobs into view, where its steps and its buttons are. */
export function showJob(jobId) {
  if (jobId !== state.selected) select(jobId);
  document.getElementById("jobs").scrollIntoView({ block: "nearest" });
}

export function loseServer() {
  state.link = null;
  state.changed.add("link");
}

export function apply(update) {
  if (update.layout) startAfresh(update.layout);
  setClock(update.now_ms, update.time_scale);
  if (JSON.stringify(update.link) !== JSON.stringify(state.link)) state.changed.add("link");
  if (update.notice !== state.notice) state.changed.add("notice");
  Object.assign(state, { link: update.link, notice: update.notice });
  for (const [key, value] of Object.entries(update.entries)) store(key, value);
  if (state.changed.has("jobs")) indexLoads();
  if (state.changed.has("jobs") || state.changed.has("overview")) indexOverview();
}

function startAfresh(layout) {
  if (JSON.stringify(layout) !== JSON.stringify(state.layout)) {
    state.layout = layout;
    state.stations = new Map(layout.stations.map((station) => [station.id, station]));
    state.changed.add("layout");
  }
  for (const map of [state.jobs, state.statuses, state.paths]) map.clear();
  Object.assign(state, { overview: null, figures: null, events: [] });
  for (const kind of ["jobs", "status", "paths", "overview", "figures", "events"]) state.changed.add(kind);
}

function setClock(lineMs, timeScale) {
  const errorMs = lineMs - now();
  const jumps = timeScale !== state.timeScale || Math.abs(errorMs) > CLOCK_JUMP_MS * timeScale;
  clock = { lineMs: jumps ? lineMs : lineMs - 0.9 * errorMs, atMs: performance.now() };
  state.timeScale = timeScale;
}

/** A key is a kind of thing, with an id where there are many. A null value means that it is gone. */
function store(key, value) {
  const [kind, id] = key.split(/\/(.*)/);
  const map = { jobs: state.jobs, status: state.statuses, paths: state.paths }[kind];
  if (!map) state[kind] = value ?? (kind === "events" ? [] : null);
  else if (value === null) map.delete(id);
  else map.set(id, value);
  state.changed.add(kind);
}

function indexLoads() {
  state.loads.clear();
  for (const job of state.jobs.values()) {
    if (!isInLine(job)) continue;
    if (!state.loads.has(job.location)) state.loads.set(job.location, []);
    state.loads.get(job.location).push(job);
  }
  if (!state.jobs.has(state.selected)) state.selected = null;
}

function indexOverview() {
  state.equipment = new Map((state.overview?.equipment ?? []).map((view) => [view.equipment, view]));
  const [jobs, equipment] = [new Map(), new Map()];
  for (const alarm of state.overview?.alarms ?? []) {
    if (isRoutine(alarm)) continue;
    if (alarm.job_id) jobs.set(alarm.job_id, worse(jobs.get(alarm.job_id), alarm.level));
    if (!alarm.equipment || !isAtItsEquipment(alarm)) continue;
    equipment.set(alarm.equipment, worse(equipment.get(alarm.equipment), alarm.level));
  }
  state.alarmLevels = { jobs, equipment };
}
