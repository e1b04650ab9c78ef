// The load-station screen: what to rack next and what to unload. `?station=ID` keeps it to some stations.

import { orderLoad } from "../actions/line.js";
import { act } from "../actions/send.js";
import { canAct, showSession } from "../actions/session.js";
import { alarmGroups } from "../alarm-groups.js";
import { byId, setChildren, setClass, setText } from "../dom.js";
import { outdateFirstAlarm, showFirstAlarm } from "../first-alarm.js";
import { showClock, showLink, showName } from "../header.js";
import { apply, isFinished, isInLine, loseServer, now, state } from "../state.js";
import { follow } from "../stream.js";
import { callsOf } from "./calls.js";
import { CallCard } from "./card.js";
import { callByBatch, callByCarrier, callByJob, listenToScanner } from "./scanner.js";

const PERIOD_MS = 200;
const MAX_CARDS = 5;
const FIRST_PROMPT = "Scan a job, or the carrier of a load to unload.";

const ownStations = new URLSearchParams(location.search).getAll("station");
let calls = [];
let cards = new Map();
let scanned = null; // The key of the call that was scanned, and the carrier that was scanned after it.

const keyOf = ({ job, action, step }) => `${action} ${step.process} ${job.job_id}`;

function draw() {
  const [changes, nowMs] = [state.changed, now()];
  state.changed = new Set();
  if (changes.has("link")) showLink(nowMs);
  if (!state.layout) return;
  if (changes.has("layout")) outdateFirstAlarm();
  if (changes.has("jobs")) findCalls();
  showName();
  showClock(nowMs);
  showSession();
  showFirstAlarm(alarmGroups(nowMs), nowMs);
  byId("order").hidden = !canAct();
  showCalls(nowMs);
}

function findCalls() {
  const isOurs = ({ step, action, manual }) =>
    (action !== "done" || manual) && (!ownStations.length || ownStations.includes(step.station));
  calls = [...state.jobs.values()].flatMap(callsOf).filter(isOurs);
  calls.sort((a, b) => a.dueMs - b.dueMs);
  if (scanned && !calls.some((call) => keyOf(call) === scanned.key)) pick(null, FIRST_PROMPT);
}

function showCalls(nowMs) {
  const kept = new Map();
  for (const action of ["loaded", "unloaded", "done"]) {
    const all = calls.filter((call) => call.action === action);
    const shown = all.filter((call, place) => place < MAX_CARDS || keyOf(call) === scanned?.key);
    const elements = shown.map((call) => {
      const card = cards.get(keyOf(call)) ?? new CallCard(pickCall, giveWord);
      kept.set(keyOf(call), card);
      card.update(call, nowMs, keyOf(call) === scanned?.key ? scanned : null);
      return card.element;
    });
    setChildren(byId(`${action}-list`), elements);
    setText(byId(`${action}-note`), noteOn(action, all.length, shown.length));
    if (action === "done") byId("done").hidden = !all.length;
  }
  cards = kept;
}

function noteOn(action, total, shown) {
  const unknown = ownStations.filter((id) => !state.stations.has(id));
  if (unknown.length) return `The line has no station ${unknown.join(", ")}. Check this page's address.`;
  const unplanned =
    action === "loaded"
      ? [...state.jobs.values()].filter((job) => !isFinished(job) && !job.steps.length)
      : [];
  return [
    total ? total > shown && `${total - shown} more after these.` : "Nothing is planned.",
    unplanned.length &&
      `${unplanned.length} without a plan, such as ${unplanned[0].name}: ${unplanned[0].waiting_for}`,
    action === "loaded" && state.notice,
  ]
    .filter(Boolean)
    .join(" ");
}

function pick(next, prompt, mistaken = false) {
  scanned = next;
  setText(byId("prompt"), mistaken ? `✕ ${prompt}` : prompt);
  setClass(byId("prompt"), mistaken && "mistaken");
}

function pickCall(call) {
  if (keyOf(call) === scanned?.key && scanned.carrier) return;
  const { job, action, step, isReady } = call;
  const next =
    action === "loaded" ? "Scan its carrier." : isReady ? "Press its button when you are done." : "";
  pick({ key: keyOf(call) }, `${job.name}${isReady ? "." : ` has not reached ${step.station} yet.`} ${next}`);
}

/** A scan only picks. The button gives the word, since a hoist may then come while hands are still there. */
function onCode(code) {
  const racking = calls.find((call) => call.action === "loaded" && keyOf(call) === scanned?.key);
  const call =
    callByJob(calls, code) ?? callByBatch(calls, code) ?? (racking ? null : callByCarrier(calls, code));
  const other = [...state.jobs.values()].find((job) => job.name === code);
  if (call) {
    pickCall(call);
  } else if (other) {
    pick(null, `${code} is ${other.state}, with nothing to do here.`, true);
  } else if (racking) {
    const user = callByCarrier(
      calls.filter(({ job }) => job !== racking.job && isInLine(job)),
      code,
    );
    const next = user
      ? `That carrier is also on ${user.job.name}, in the line. Check it.`
      : "Press Loaded when it is racked.";
    pick({ ...scanned, carrier: code }, `${racking.job.name} on carrier ${code}. ${next}`, Boolean(user));
  } else {
    pick(null, `No job here has the code ${code}. Scan the job first, then its carrier.`, true);
  }
  draw();
  document.querySelector(".scanned")?.scrollIntoView({ block: "nearest" });
}

async function giveWord(card) {
  const { job, action, step } = card.call;
  const carrier = keyOf(card.call) === scanned?.key ? scanned.carrier : undefined;
  const more = action === "loaded" ? { equipment: step.station, carrier } : {};
  card.sending = card.button.disabled = true;
  if (await act({ message: () => ({ action, job_id: job.job_id, ...more }) })) pick(null, FIRST_PROMPT);
  card.sending = false;
}

byId("order").addEventListener("click", () => act(orderLoad()));
pick(null, FIRST_PROMPT);
listenToScanner(onCode);
follow(apply, loseServer);
setInterval(draw, PERIOD_MS);
