// Setting the date and time with a finger.

import { $, element, language, post, t } from "./device.js";

const UNITS = { day: "Date", month: "Month", year: "FullYear", hour: "Hours", minute: "Minutes" };
const EARLIEST = new Date(2026, 0, 1, 12);
let deviceMs = 0;
let offsetMs = 0;

const shown = () => new Date(deviceMs + offsetMs);

function turn(unit, by) {
  const date = shown();
  date[`set${UNITS[unit]}`](date[`get${UNITS[unit]}`]() + by);
  offsetMs = date - deviceMs;
  fill();
}

function fill() {
  const date = shown();
  for (const [unit, dial] of Object.entries(dials)) {
    const number = String(date[`get${UNITS[unit]}`]()).padStart(2, "0");
    const [name, more, value, less] = dial.children;
    name.textContent = t(`clock.${unit}`);
    value.textContent = unit === "month" ? date.toLocaleString(language, { month: "short" }) : number;
    for (const button of [more, less]) button.ariaLabel = `${name.textContent} ${button.textContent}`;
  }
}

const dials = Object.fromEntries(
  Object.keys(UNITS).map((unit) => {
    const button = (textContent, by) => element("button", { textContent, onclick: () => turn(unit, by) });
    return [unit, element("div", {}, element("span"), button("+", 1), element("output"), button("−", -1))];
  }),
);
$("#dials").append(...Object.values(dials));

export function showClock({ now }, isOpening) {
  deviceMs = Date.parse(now);
  if (isOpening) offsetMs = Math.max(EARLIEST - deviceMs, 0);
  fill();
}

export const confirmClock = () => post("clock", { now: shown().toISOString() });
