// What an operator can ask of the line as a whole.

import { byId, setText } from "../dom.js";
import { count } from "../format.js";
import { state } from "../state.js";
import { REASON, dateField } from "./form.js";
import { act, newId } from "./send.js";
import { canAct } from "./session.js";

export function orderLoad() {
  const { recipes } = state.layout;
  const text = (name, label) => ({ name, label });
  return {
    label: "Order",
    title: "Order a load",
    fields: [
      // Suggestions and not a list, since the controller may have read new recipes since the dashboard started.
      {
        ...text("recipe", "Recipe"),
        required: true,
        suggestions: recipes,
        value: recipes.length === 1 ? recipes[0] : "",
      },
      { ...text("job_id", "Job"), required: true, value: newId("load", 3) },
      { ...text("quantity", "Loads"), type: "number", min: 1, max: 1000, value: 1, required: true },
      text("lot", "Lot"),
      text("part", "Part"),
      { ...text("priority", "Priority"), type: "number", min: 1, max: 1000, placeholder: "1" },
      dateField("due_ms", "Due"),
    ],
    explain: ({ quantity = 1, recipe }) =>
      recipe ? `${count(quantity, "load")} of ${recipe} will be planned.` : "",
    message: (job) => ({ jobs: [job] }),
  };
}

const PAUSE = {
  label: "Pause intake",
  fields: [REASON],
  explain: () => "No new load enters the line. Those in it finish. This does not stop the hoists.",
  message: (values) => ({ action: "pause", ...values }),
};
const RESUME = { label: "Resume intake", message: () => ({ action: "resume" }) };
const RELOAD = {
  label: "Reload recipes",
  fields: [REASON],
  explain: () =>
    "The controller reads the recipes in its line file again. Jobs that it has accepted keep theirs.",
  message: (values) => ({ action: "reload", ...values }),
};

const intake = () => (state.overview?.paused ? RESUME : PAUSE);

export function showLineActions() {
  byId("line-actions").hidden = !canAct();
  setText(byId("intake"), intake().label);
}

export function wireLineActions() {
  byId("order").addEventListener("click", () => act(orderLoad()));
  byId("intake").addEventListener("click", () => act(intake()));
  byId("reload").addEventListener("click", () => act(RELOAD));
}
