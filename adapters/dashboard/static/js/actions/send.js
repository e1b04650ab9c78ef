// Carries out an action: signs the operator in, asks first where that is due, and shows the reply.

import { button, byId, make, setClass } from "../dom.js";
import { SECOND, count, moment } from "../format.js";
import { now } from "../state.js";
import { openForm } from "./form.js";
import { canAct, ensureSignedIn, post, signedInAs } from "./session.js";

const REPLY_SHOWN_MS = 12 * SECOND;

let replyTimer = null;

export const newId = (prefix, bytes = 8) =>
  [
    prefix,
    "-",
    ...[...crypto.getRandomValues(new Uint8Array(bytes))].map((n) => n.toString(16).padStart(2, "0")),
  ].join("");

/**
 * Resolves to whether the controller accepted it.
 *
 * An action has a `label` and a `message(values)`, which gives a request or an order. With `explain` it is
 * a form (see `openForm`), and `obstacle(values)` may stop it. Without, it is sent at once.
 */
export async function act(action) {
  if (!(await ensureSignedIn())) return false;
  const send = sender();
  if (action.explain) {
    const submit = (values) => action.obstacle?.(values) || send(action.message(values));
    return openForm({ title: action.label, confirm: action.label, ...action, submit });
  }
  const why = await send(action.message());
  if (why) showReply(`✕ ${why}`, "refused");
  return !why;
}

/** A message that got no reply keeps its id when it is sent again, so it is carried out only once. */
function sender() {
  let unanswered = null;
  return async function send(message, mayAskAgain = true) {
    const text = JSON.stringify(message);
    if (unanswered?.text !== text) unanswered = { text, id: newId("screen") };
    const [route, key] = message.jobs ? ["orders", "order_id"] : ["requests", "request_id"];
    const reply = await post(route, { [key]: unanswered.id, ...message });
    if (!signedInAs() && reply.error && mayAskAgain && (await ensureSignedIn())) return send(message, false);
    if (reply.error) return reply.error;
    unanswered = null;
    if (reply.status !== "accepted") return `The controller refused: ${reply.reason}`;
    showReply(`✓ ${message.jobs ? orderReply(reply) : reply.reason || "Accepted"}`, "accepted");
    return null;
  };
}

function orderReply({ jobs, promised_end_ms: endMs, reason, late_jobs: late, moved_jobs: moved }) {
  const promise = endMs != null && `promised for ${moment(endMs, now())}`;
  return [
    `Ordered ${count(jobs.length, "load")}`,
    promise,
    late.length && `${late.length} late`,
    moved.length && `${count(moved.length, "other job")} moved to make room`,
    reason,
  ]
    .filter(Boolean)
    .join(", ");
}

/** A refusal stays until it is dismissed. */
function showReply(text, kind) {
  const bar = byId("reply");
  clearTimeout(replyTimer);
  bar.replaceChildren(
    make("span", "", text),
    button("Close", () => bar.replaceChildren()),
  );
  setClass(bar, kind);
  if (kind === "accepted") replyTimer = setTimeout(() => bar.replaceChildren(), REPLY_SHOWN_MS);
}

/** A button that rests while its action is under way. */
export function actionButton(action, before = () => {}) {
  const element = button(action.label, async () => {
    before();
    element.disabled = true;
    await act(action);
    element.disabled = false;
  });
  return element;
}

/** A row of buttons, or nothing while actions are off. */
export const actionRow = (actions, before) =>
  canAct() && actions.length
    ? make("div", "actions", ...actions.map((action) => actionButton(action, before)))
    : "";
