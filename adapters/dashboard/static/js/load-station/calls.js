// What people have to do for each job: rack it, unload it, or say that a step is done.

import { isFinished, state } from "../state.js";

/**
 * A job's calls that are still open, in their order.
 *
 * Each has its `action`, `step` and `dueMs`. It `isReady` once the person's word can be given. A call at a
 * station that is not manual is for information only, as the PLC reports it, and has no `takesWord`.
 */
export function callsOf(job) {
  if (isFinished(job) || !job.steps.length) return [];
  const [first, last] = [0, job.steps.length - 1];
  const stationOf = (index) => state.stations.get(job.steps[index].station);
  // A carrier may come from a store before it is racked, and go back to one after it is unloaded.
  const worked = [...job.steps.keys()].filter((i) => stationOf(i)?.manual || !stationOf(i)?.buffer);
  const manualOr = (index, end) => (index != null && stationOf(index)?.manual ? index : end);
  const loading = manualOr(worked[0], first);
  const endIsKnown = job.steps[last].leave_ms != null; // A load with no way on lacks its later steps.
  const unloading = endIsKnown ? manualOr(worked.at(-1), last) : null;

  return job.steps.flatMap((step, index) => {
    const action =
      index === loading ? "loaded" : index === unloading ? "unloaded" : step.until_done && "done";
    if (!action || step.actual_leave_ms != null || step.done_ms != null) return [];
    const [isThere, manual] = [step.actual_enter_ms != null, Boolean(stationOf(index)?.manual)];
    const awaitsEntry = index === first && !step.until_done;
    if (action === "loaded" && awaitsEntry && isThere) return [];
    const takesWord = step.until_done || (manual && (index === first || index === last));
    return [
      { job, action, step, manual, takesWord, dueMs: step.enter_ms, isReady: isThere || index === first },
    ];
  });
}

/** The word that a person can give for the job now, if any. */
export const personsWord = (job) => callsOf(job).find((call) => call.takesWord && call.isReady);
