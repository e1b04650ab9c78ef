// The dialog in which an operator fills in an action, reads what it will do, and confirms it.

import { button, make, setText } from "../dom.js";

/** Show a modal dialog, which leaves the page when it closes. */
export function openDialog(title, ...children) {
  const dialog = make("dialog", "", make("h2", "", title), ...children);
  dialog.setAttribute("aria-label", title);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/**
 * Resolves to whether the form went through.
 *
 * A field has a `name`, a `label`, and either `options` as [value, text] pairs or an input's properties.
 * `explain(values)` says what will happen. `submit(values)` resolves to why it failed, or to nothing.
 */
export function openForm({ title, fields = [], explain = () => "", harmful = false, confirm, submit }) {
  const inputs = fields.map(inputFor);
  const values = () => Object.fromEntries(inputs.map((input) => [input.name, valueOf(input)]));
  const [outlook, failure] = [make("p", harmful ? "outlook harmful" : "outlook"), make("p", "failure")];
  const back = button("Back", () => dialog.close());
  const go = make("button", "action main", confirm);
  const labels = fields.map(({ label, suggestions }, index) =>
    make(
      "label",
      "",
      make("span", "", label),
      inputs[index],
      suggestions ? suggest(inputs[index], suggestions) : "",
    ),
  );
  const form = make("form", "", ...labels, outlook, failure, make("div", "actions", back, go));
  failure.setAttribute("role", "alert");
  form.addEventListener("input", () => setText(outlook, explain(values())));
  setText(outlook, explain(values()));
  // A scanner ends each code with Enter, which must not confirm what can harm a load.
  form.addEventListener("keydown", (event) => {
    if (harmful && event.key === "Enter" && event.target.matches("input, select")) event.preventDefault();
  });
  const dialog = openDialog(title, form);
  dialog.addEventListener("cancel", (event) => go.disabled && event.preventDefault());

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    go.disabled = back.disabled = true;
    setText(failure, "");
    const why = await submit(values());
    go.disabled = back.disabled = false;
    if (why) setText(failure, why);
    else dialog.close("done");
  });
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "done")),
  );
}

function inputFor({ label, options, suggestions, ...properties }) {
  const choices = (options ?? []).map(([value, text]) => new Option(text, value));
  const input = options ? make("select", "", ...choices) : make("input");
  return Object.assign(input, options ? {} : { autocomplete: "off", maxLength: 200 }, properties);
}

function suggest(input, suggestions) {
  const list = make("datalist", "", ...suggestions.map((text) => new Option(text)));
  list.id = `${input.name}-suggestions`;
  input.setAttribute("list", list.id);
  return list;
}

/** A date is epoch milliseconds. What was left empty is undefined, so that JSON leaves it out. */
function valueOf({ type, value }) {
  if (type === "password") return value;
  if (!value.trim()) return undefined;
  if (type === "datetime-local") return new Date(value).getTime();
  return type === "number" ? Number(value) : value.trim();
}

export const REASON = { name: "reason", label: "Reason, for the record" };

export function dateField(name, label, ms = null) {
  const local = ms == null ? null : new Date(ms - new Date(ms).getTimezoneOffset() * 60_000);
  return { name, label, type: "datetime-local", value: local?.toJSON()?.slice(0, 16) ?? "" };
}
