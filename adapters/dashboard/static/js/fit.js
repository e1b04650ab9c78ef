// Shortens text to a width. A browser would cut off an id's end, which is what tells loads apart.

const SEPARATOR = /[-_.:/ ]/;
const MAX_REMEMBERED = 5000;

const ruler = document.createElement("canvas").getContext("2d");
const family = getComputedStyle(document.documentElement).fontFamily;
const widths = new Map();

export const font = (sizePx, bold = false) => `${bold ? 700 : 400} ${sizePx.toFixed(1)}px ${family}`;

export function textWidthPx(text, textFont) {
  const key = `${textFont} ${text}`;
  if (!widths.has(key)) {
    if (widths.size >= MAX_REMEMBERED) widths.clear();
    ruler.font = textFont;
    widths.set(key, ruler.measureText(text).width);
  }
  return widths.get(key);
}

/** The id, or as much of its end as fits. A number is not cut in two where a separator allows. */
export function fitId(id, textFont, roomPx) {
  if (textWidthPx(id, textFont) <= roomPx) return id;
  let end = "";
  while (textWidthPx(`…${id.slice(-end.length - 1)}`, textFont) <= roomPx && end.length < id.length) {
    end = id.slice(-end.length - 1);
  }
  const beginsAtSeparator = SEPARATOR.test(id.at(-end.length - 1));
  return `…${beginsAtSeparator ? end : end.slice(end.search(SEPARATOR) + 1) || end}`;
}

/** The caption, or as much of its start as fits. */
export function fitCaption(text, textFont, roomPx) {
  if (textWidthPx(text, textFont) <= roomPx) return text;
  const characters = [...text].slice(0, 60);
  while (characters.length && textWidthPx(`${characters.join("")}…`, textFont) > roomPx) characters.pop();
  return `${characters.join("")}…`;
}
