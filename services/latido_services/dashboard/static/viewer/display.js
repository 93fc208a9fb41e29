// Gain, speed, filter and polarity, and the measuring of the screen.

import { CSS_PX_PER_MM, GAINS, screenScale } from "../paper.js";
import { update } from "./navigation.js";
import { byId, change, on, state } from "./state.js";

const CARD_MM = 85.6; // The long side of a bank or identity card.
const choices = (name) => [...document.querySelectorAll(`[data-setting=${name}]`)];
const valueOf = ({ value }) => Number(value) || value;

export function set(values) {
  Object.assign(state, values);
  for (const button of document.querySelectorAll("[data-setting]")) button.ariaPressed = valueOf(button) === state[button.dataset.setting];
  update();
}

export const stepGain = (by) => set({ gain: GAINS[GAINS.indexOf(state.gain) + by] ?? state.gain });
export const invert = () => change({ invert: !state.invert });

export function nextFilter() {
  const filters = choices("filter").map(valueOf);
  set({ filter: filters[(filters.indexOf(state.filter) + 1) % filters.length] });
}

function showCard() {
  byId("card-width").value = screenScale.get() * CARD_MM;
  byId("card").style.width = `${screenScale.get() * CARD_MM}px`;
}

function measure(pxPerMm) {
  screenScale.set(pxPerMm);
  showCard();
  update();
}

for (const button of document.querySelectorAll("[data-setting]")) {
  button.addEventListener("click", () => set({ [button.dataset.setting]: valueOf(button) }));
}
byId("invert").addEventListener("click", invert);
on("changed", () => (byId("invert").ariaPressed = state.invert));
byId("card-width").addEventListener("input", ({ target }) => measure(target.value / CARD_MM));
byId("card-reset").addEventListener("click", () => measure(CSS_PX_PER_MM));
showCard();
