// Corrects the label of one of the beats in view.

import { call, onSubmit } from "./api.js";
import { clock } from "./paper.js";

const box = document.getElementById("correcting");
const form = document.getElementById("correction");
const list = form.elements.time_s;
const announce = (name) => document.dispatchEvent(new Event(name));

export const pickedS = () => (box.open && list.value ? Number(list.value) : null);

/** Lists the beats in view. One that was picked and has left it gives way to none, never to another. */
export function offer(beats) {
  const picked = list.value;
  const tenths = (timeS) => `${clock(timeS)}.${Math.floor((timeS % 1) * 10)}`;
  const options = beats.map(({ time_s: timeS, label }) => new Option(`${tenths(timeS)} · ${label}`, timeS));
  list.replaceChildren(new Option("–", ""), ...options);
  list.value = options.some(({ value }) => value === picked) ? picked : "";
}

export function pickNear(timeS) {
  const away = (option) => Math.abs(option.value - timeS);
  const [nearest] = [...list.options].slice(1).sort((one, other) => away(one) - away(other));
  if (!box.open || !nearest) return;
  nearest.selected = true;
  announce("picked");
}

box.addEventListener("toggle", () => announce("picked"));
list.addEventListener("change", () => announce("picked"));
onSubmit(form, async (fields) => {
  await call("POST", `/api/v1/recordings/${document.getElementById("viewer").dataset.recording}/corrections`, fields);
  announce("corrected");
});
