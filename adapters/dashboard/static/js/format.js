// Times are shown in the browser's zone, on a 24-hour clock.

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const two = (number) => String(number).padStart(2, "0");

export function hourMinute(ms) {
  const date = new Date(ms);
  return `${two(date.getHours())}:${two(date.getMinutes())}`;
}

export const timeOfDay = (ms) => `${hourMinute(ms)}:${two(new Date(ms).getSeconds())}`;

/** The time of day, with the date where it could be taken for another day's. */
export function moment(ms, nowMs) {
  if (Math.abs(ms - nowMs) < 12 * HOUR) return timeOfDay(ms);
  const date = new Date(ms);
  return `${date.getDate()} ${MONTHS[date.getMonth()]} ${hourMinute(ms)}`;
}

/** 4:05 is minutes and seconds, and 1h04 is hours and minutes. */
export function duration(ms) {
  const seconds = Math.ceil(Math.abs(ms) / SECOND);
  if (seconds < 3600) return `${Math.floor(seconds / 60)}:${two(seconds % 60)}`;
  return `${Math.floor(seconds / 3600)}h${two(Math.floor(seconds / 60) % 60)}`;
}

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

/** A measured value, to four figures. */
export const reading = (value) => (value == null ? "missing" : String(Number(value.toPrecision(4))));
