// The operator's sign-in. It belongs to this tab, and ends with it or after the server's idle time.

import { byId, setText } from "../dom.js";
import { SECOND } from "../format.js";
import { state } from "../state.js";
import { openForm } from "./form.js";

const KEY = `sign-in ${new URL(".", location).pathname}`; // A proxy may serve several lines under one name.
const PATIENCE_MS = 30 * SECOND;
const UNAUTHORIZED = 401;

let session = JSON.parse(sessionStorage.getItem(KEY));

export const canAct = () => state.layout?.sign_in != null;
export const signedInAs = () => (session && Date.now() < session.endsMs ? session.name : null);

function keep(next) {
  session = next && { ...next, endsMs: Date.now() + state.layout.sign_in.idle_s * SECOND };
  sessionStorage.setItem(KEY, JSON.stringify(session));
}

/** Resolves to the server's answer, which has an `error` if there is no reply from the controller. */
export async function post(route, body) {
  try {
    const response = await fetch(route, {
      method: "POST",
      headers: { "content-type": "application/json", "x-sign-in": session?.token ?? "" },
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    keep(response.status === UNAUTHORIZED ? null : session);
    return await response.json();
  } catch {
    return { error: "The dashboard's server did not answer. Check what has happened before you try again." };
  }
}

/** Resolves to whether someone is signed in, after asking if need be. */
export async function ensureSignedIn() {
  if (signedInAs()) return true;
  keep(null);
  return openForm({
    title: "Sign in",
    fields: [
      { name: "name", label: "Name", required: true, autocapitalize: "none" },
      { name: "password", label: "Password", type: "password", maxLength: 4096 },
    ],
    explain: () => state.layout.sign_in.note || "Use your login to the broker.",
    confirm: "Sign in",
    async submit({ name = "", password }) {
      const answer = await post("sign-in", { name, password });
      if (answer.token) keep(answer);
      return answer.error;
    },
  });
}

export function showSession() {
  byId("session").hidden = !canAct();
  setText(byId("session"), signedInAs() ? `Sign out ${signedInAs()}` : "Sign in");
}

byId("session").addEventListener("click", () => {
  if (!signedInAs()) return ensureSignedIn();
  post("sign-out", {});
  keep(null);
});
