// The line as it stands: each rail's tanks in their order, evenly spaced, and the hoists above them.

import { byId, make, remPx } from "./dom.js";
import { Hoist } from "./hoist.js";
import { state } from "./state.js";
import { Tank } from "./tank.js";

const MIN_PITCH_REM = 2.9;
const MAX_PITCH_REM = 9;
const PADDING_REM = 1.4;

const section = byId("line");
let tanks = [];
let hoists = [];

export function buildLine() {
  const { rails, stations, fixed_time_hoists: fixedTimeHoists } = state.layout;
  const groups = rails.map((rail) => ({ rail, slots: slotsOn(rail) }));
  if (fixedTimeHoists.length) groups.push({ rail: null, slots: stations.map((station) => ({ station })) });
  const grid = gridFor(groups);
  [tanks, hoists] = [[], []];
  section.replaceChildren();
  section.style.setProperty("--columns", grid.columns);
  section.style.setProperty("--pitch", `${grid.pitchPx}px`);

  for (const { rail, slots } of groups) {
    const rows = chunks(slots, grid.columns).map((part) => buildRow(part, rail, grid));
    if (rail && groups.length > 1) section.append(make("div", "rail-name", `Rail ${rail.id}`));
    section.append(...rows);
    const track = { ...grid, rows, places: placesOf(slots) };
    if (rail) hoists.push(...rail.hoists.map((hoist, place) => new Hoist(hoist, place, track)));
  }
  const unrailed = fixedTimeHoists.map((hoist) => new Hoist(hoist, 0));
  if (unrailed.length) section.append(make("div", "fixed-hoists", ...unrailed.map((hoist) => hoist.element)));
  hoists.push(...unrailed);
  section.classList.toggle("crowded", section.querySelectorAll(".row").length > 1);
}

export function updateLine(nowMs) {
  for (const tank of tanks) tank.update(nowMs);
  for (const hoist of hoists) hoist.update(nowMs, hoists);
}

export function moveHoists(nowMs) {
  for (const hoist of hoists) hoist.move(nowMs);
}

/** A slot for each station, and an empty one at an end where hoists can go past the last station. */
function slotsOn(rail) {
  const slots = rail.stations.map(({ id, position_m }) => ({ station: state.stations.get(id), position_m }));
  if (!slots.length || rail.from_m < slots[0].position_m) slots.unshift({ position_m: rail.from_m });
  if (rail.to_m > slots.at(-1).position_m) slots.push({ position_m: rail.to_m });
  return slots;
}

/** Pairs of position and slot. Stations at one position get the middle of their slots. */
function placesOf(slots) {
  const positions = slots.map((slot) => slot.position_m);
  return [...new Set(positions)].map((m) => [m, (positions.indexOf(m) + positions.lastIndexOf(m)) / 2]);
}

/** As few rows as leave each tank wide enough to read, and then as wide as those rows allow. */
function gridFor(groups) {
  const rem = remPx();
  const widthPx = section.clientWidth - PADDING_REM * rem;
  const most = Math.max(Math.floor(widthPx / (MIN_PITCH_REM * rem)), 1);
  const needed = groups.map(({ slots }) => Math.ceil(slots.length / Math.ceil(slots.length / most)));
  const columns = Math.max(...needed, Math.floor(widthPx / (MAX_PITCH_REM * rem)));
  return { columns, pitchPx: widthPx / columns, rem };
}

function chunks(items, size) {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, row) =>
    items.slice(row * size, (row + 1) * size),
  );
}

function buildRow(slots, rail, grid) {
  const row = make("div", rail ? "row railed" : "row");
  let caption = null;
  slots.forEach(({ station }, column) => {
    if (!station) return;
    const tank = new Tank(station, grid);
    tank.element.style.gridColumn = column + 1;
    tanks.push(tank);
    row.append(tank.element);
    // Parallel tanks that stand side by side share one caption.
    const text = station.name || station.process;
    if (caption?.textContent === text) {
      caption.classList.add("shared");
    } else {
      caption = row.appendChild(make("div", "process", text));
      caption.style.gridColumnStart = column + 1;
    }
    caption.style.gridColumnEnd = column + 2;
  });
  return row;
}
