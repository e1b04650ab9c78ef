// Text reaches the page only through textContent, so nothing in a message can become markup.

export const byId = (id) => document.getElementById(id);

/** Make an element. Children that are strings become text. */
export function make(tag, className = "", ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

export function button(label, onPress) {
  const element = Object.assign(make("button", "action", label), { type: "button" });
  element.addEventListener("click", onPress);
  return element;
}

// These write only what has changed, which spares the browser a layout.

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function setClass(element, ...names) {
  const className = names.filter(Boolean).join(" ");
  if (element.className !== className) element.className = className;
}

/** Put the children in this order, and leave alone those that are in place, with their focus. */
export function setChildren(parent, children) {
  const wanted = new Set(children);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  let next = parent.firstElementChild;
  for (const child of children) {
    if (child === next) next = next.nextElementSibling;
    else parent.insertBefore(child, next);
  }
}

/** A row of buttons of which one is pressed. Returns the buttons by value. */
export function makeChoice(parent, options, chosen, onChoose) {
  const buttons = new Map(options.map(([value, label]) => [value, make("button", "", label)]));
  const press = (value) =>
    buttons.forEach((button, own) => button.setAttribute("aria-pressed", own === value));
  buttons.forEach((button, value) =>
    button.addEventListener("click", () => {
      press(value);
      onChoose(value);
    }),
  );
  press(chosen);
  parent.replaceChildren(...buttons.values());
  return buttons;
}

export const remPx = () => parseFloat(getComputedStyle(document.documentElement).fontSize);
