// The recording's page: starts the viewer's parts, and gives them their keys.

import { onKeys } from "./api.js";
import { letGo, nudge, stepBeat, toggleCalipers } from "./viewer/cursor.js";
import { invert, nextFilter, set, stepGain } from "./viewer/display.js";
import { label, markAf, moveEdge, removeEpisode, undo } from "./viewer/editing.js";
import { find, start, turn } from "./viewer/navigation.js";
import "./viewer/overview.js";
import "./viewer/pointer.js";
import "./viewer/rhythm.js";
import { openSigning } from "./viewer/signing.js";
import { byId } from "./viewer/state.js";

function nextSought() {
  const list = byId("sought");
  list.selectedIndex = (list.selectedIndex + 1) % list.length;
}

/** A key that is held down must not make a string of corrections. */
const once = (action) => (event) => event.repeat || action();

const letters = {
  j: () => find(1),
  k: () => find(-1),
  l: nextSought,
  g: () => byId("go-to").elements.position.focus(),
  f: nextFilter,
  r: invert,
  c: toggleCalipers,
  m: () => byId("march").click(),
  a: once(markAf),
  i: once(() => moveEdge("start")),
  o: once(() => moveEdge("end")),
  z: once(undo),
  d: openSigning,
  ...Object.fromEntries([..."nsvqx"].map((key) => [key, once(() => label(key.toUpperCase()))])),
};

onKeys({
  ...letters,
  ...Object.fromEntries(Object.entries(letters).map(([key, action]) => [key.toUpperCase(), action])),
  ArrowLeft: ({ shiftKey }) => (shiftKey ? nudge(-1) : turn(-1)),
  ArrowRight: ({ shiftKey }) => (shiftKey ? nudge(1) : turn(1)),
  ",": () => stepBeat(-1),
  ".": () => stepBeat(1),
  "+": () => stepGain(1),
  "=": () => stepGain(1),
  "-": () => stepGain(-1),
  1: () => set({ speed: 12.5 }),
  2: () => set({ speed: 25 }),
  3: () => set({ speed: 50 }),
  Delete: once(removeEpisode),
  Backspace: once(removeEpisode),
  Escape: letGo,
  "?": () => byId("help").showModal(),
});

// The keys rest while a list has the focus, so one that was opened by hand gives it back.
byId("sought").addEventListener("pointerdown", ({ target }) => target.addEventListener("change", () => target.blur(), { once: true }));
start();
