// One call of the load-station screen: the job, where, in how long, and a button for the person's word.

import { canAct } from "../actions/session.js";
import { button, make, setClass, setText } from "../dom.js";
import { duration } from "../format.js";

const WORDS = { loaded: "Loaded", unloaded: "Unloaded", done: "Done" };

export class CallCard {
  constructor(onPick, onWord) {
    for (const part of ["job", "facts", "place", "when"]) this[part] = make("span", `call-${part}`);
    this.button = button("", () => onWord(this));
    this.element = make("li", "", this.job, this.when, this.facts, this.place, this.button);
    this.element.addEventListener("click", ({ target }) => target !== this.button && onPick(this.call));
    this.sending = false;
  }

  /** `scanned` is set for the card that was scanned or tapped last, and may hold a carrier. */
  update(call, nowMs, scanned) {
    const { job, step, action, dueMs, isReady, takesWord } = (this.call = call);
    const carrier = scanned?.carrier ?? job.carrier;
    const facts = [job.part, job.lot && `lot ${job.lot}`, job.recipe, carrier && `carrier ${carrier}`];
    const isDue = isReady && dueMs <= nowMs;
    const lateMs = isDue && step.leave_ms != null ? nowMs - step.enter_ms - step.min_ms : 0;
    const notice = { held: "ON HOLD", cancelling: "CANCELLED" }[job.state];

    setText(this.job, job.name);
    setText(this.facts, [notice, ...facts].filter(Boolean).join(" · "));
    setText(this.place, `at ${step.station}`);
    setText(
      this.when,
      isDue
        ? `NOW${lateMs > 0 ? ` +${duration(lateMs)}` : ""}`
        : `in ${duration(Math.max(dueMs - nowMs, 0))}`,
    );
    setText(this.button, WORDS[action]);
    this.button.hidden = !(canAct() && takesWord && isReady && (isDue || scanned));
    this.button.disabled = this.sending;
    setClass(this.element, "call", isDue && "due", scanned && "scanned");
    this.element.dataset.job = job.job_id;
  }
}
