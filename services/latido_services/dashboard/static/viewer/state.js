// What the parts of the viewer share.

export const byId = (id) => document.getElementById(id);
const words = JSON.parse(byId("viewer-words").textContent);
export const say = (name, values = {}) => words[name].replace(/{(\w+)}/g, (_, key) => values[key]);
export const number = (value, decimals = 0) => value.toFixed(decimals).replace(".", words.decimal_mark);

const readFacts = () => JSON.parse(byId("facts").textContent);

export const state = {
  facts: readFacts(), // The recording's length, status and spans. They are replaced as it grows or is corrected.
  speed: 25,
  gain: 10,
  filter: "standard",
  invert: false,
  trace: null, // What is on the paper, which runs from `fromS` to `toS`.
  fromS: 0,
  toS: 0,
  cursorS: null,
  tool: "select",
  calipers: null,
  march: false,
  draft: null, // An episode being drawn or moved.
};

export const address = `/api/v1/recordings/${state.facts.id}`;
export const inView = (timeS) => timeS !== null && timeS >= state.fromS && timeS < state.toS;

// The page hears "moved" when another stretch is asked for, "shown" when it is in, and "changed" to redraw.
export const announce = (name) => document.dispatchEvent(new Event(name));
export const on = (names, listener) => names.split(" ").forEach((name) => document.addEventListener(name, () => listener()));

export function change(values) {
  Object.assign(state, values);
  announce("changed");
}

export function tell(text, isProblem = false) {
  Object.assign(byId("said"), { value: text, className: isProblem ? "problem" : "muted" });
}

on("refreshed", () => (state.facts = readFacts()));
