// The field for a barcode scanner, which types a code and then Enter or Tab.

import { byId } from "../dom.js";

// Some scanners put the kind of code first, as in ]C1, and GS1 codes hold separators.
const NO_PART_OF_THE_CODE = /^\][A-Za-z]\d|\p{Cc}/gu;

export function listenToScanner(onCode) {
  const field = byId("scan");
  document.addEventListener("keydown", (event) => {
    if (document.querySelector("dialog") || event.ctrlKey || event.metaKey) return;
    // Wherever the focus is, the code comes here. Else its Enter would press the button that was last used.
    if (event.key.length === 1 && event.key !== " ") field.focus();
    if (event.target !== field || !(event.key === "Enter" || (event.key === "Tab" && field.value))) return;
    event.preventDefault();
    const code = field.value.replace(NO_PART_OF_THE_CODE, "").trim();
    field.value = "";
    if (code) onCode(code);
  });
}

const same = (a, b) => a.toLowerCase() === b.toLowerCase();

/** Caps Lock turns what a scanner types into the other case, so the exact spelling only comes first. */
export const callByJob = (calls, code) =>
  calls.find(({ job }) => job.name === code) ?? calls.find(({ job }) => same(job.name, code));

export const callByBatch = (calls, code) =>
  calls.find(({ job, action }) => action === "loaded" && (same(job.order_name, code) || same(job.lot, code)));

export const callByCarrier = (calls, code) => calls.find(({ job }) => same(job.carrier, code));
