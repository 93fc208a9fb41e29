// Follows the device's state. The device decides the phase, so a page that is reloaded carries on where it was.

import { confirmClock, showClock } from "./clock.js";
import { $, all, confirmed, element, post, speak, t, write } from "./device.js";
import { header, phases, tally } from "./screens.js";
import { showSettings } from "./settings.js";
import * as trace from "./trace.js";

const SILENCE_MS = 4000;
const SYMPTOM_MS = 45_000;
const KEYS = "1234567890QWERTYUIOPASDFGHJKL-ZXCVBNM";
const OVERLAYS = { idle: ["code", "settings", "clock"], monitoring: ["symptom", "settings", "clock"], result: ["code"] };

const input = $("#code input");
let state, screen, mode, symptomTimer;
let overlay = "";
let clockWasAsked = false;
let heardAt = performance.now();
let failure = { until: 0 };

function render() {
  speak(state.language);
  if (!OVERLAYS[state.phase]?.includes(overlay) || (overlay === "clock" && state.clock === "verified")) overlay = "";
  const asksClock = state.phase === "idle" && !clockWasAsked && ["unchecked", "estimated"].includes(state.clock);
  const before = screen;
  screen = overlay || (asksClock ? "clock" : state.phase === "idle" ? "home" : state.phase);
  if (screen !== before) {
    for (const node of all("main > *")) node.hidden = node.id !== screen;
    $(`#${screen} .paper`)?.append(trace.canvas);
    $("#tally").hidden = !["home", "code", "screening", "result"].includes(screen) || (screen === "code" && mode !== "screening");
    if (screen === "code") input.focus();
  }
  header(state);
  tally(state);
  if (screen === "settings") showSettings(state);
  if (screen === "clock") showClock(state, screen !== before);
  const alarm = performance.now() < failure.until ? failure.text : state.cannot_save ? t("page.cannot_save") : state.was_damaged && t("page.was_damaged");
  $("#alarm").hidden = !alarm;
  write("#alarm", alarm || "");
  return phases[state.phase]?.(state);
}

function show(name) {
  overlay = name;
  write("#note", "");
  render();
}

function askForCode(wanted) {
  mode = wanted;
  input.value = "";
  input.placeholder = input.ariaLabel = t(`code.${mode}`);
  tidyCode();
  show("code");
}

function tidyCode() {
  input.value = input.value.toUpperCase().replace(/[^A-Z0-9-]/g, "").replace(/^-+/, "").slice(0, input.maxLength);
  $("#code .primary").disabled = mode === "screening" && !input.value;
}

function key(edit, properties) {
  const onclick = () => {
    input.value = edit(input.value);
    tidyCode();
    input.focus();
  };
  return element("button", { type: "button", tabIndex: -1, onclick, ...properties });
}

const erase = key((code) => code.slice(0, -1));
erase.dataset.text = "code.erase";
$("#keys").append(...[...KEYS].map((letter) => key((code) => code + letter, { textContent: letter })), erase);
input.oninput = tidyCode;
$("#code").onsubmit = (event) => {
  event.preventDefault();
  return post("prepare", { mode, code: input.value || null });
};

for (const button of all("[data-mode]")) button.onclick = () => askForCode(button.dataset.mode);
for (const button of all("[data-show]")) button.onclick = () => show(button.dataset.show);
for (const button of all("[data-post]")) button.onclick = () => post(button.dataset.post);
for (const button of all("[data-feeling]")) {
  button.onclick = async () => {
    await post("symptom", { feeling: button.dataset.feeling });
    button.ariaPressed = "true";
  };
}
$("#retry").onclick = () => post("prepare", { mode: "screening", code: state.code });
$("#next-person").onclick = async () => {
  await post("stop");
  askForCode("screening");
};
$("#stop").onclick = async () => (await confirmed("monitoring.stop_question", "monitoring.stop")) && post("stop");
$("#symptom-button").onclick = async () => {
  await post("symptom");
  for (const button of all("[data-feeling]")) button.ariaPressed = "false";
  show("symptom");
  clearTimeout(symptomTimer);
  symptomTimer = setTimeout(() => overlay === "symptom" && show(""), SYMPTOM_MS);
};
$("#clock-later").onclick = () => {
  clockWasAsked = true;
  show("");
};
$("#clock-confirm").onclick = () => confirmClock().then($("#clock-later").onclick);

addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  failure = { text: `${t("page.failed")}: ${event.reason.message}`, until: performance.now() + 5000 };
});
addEventListener("contextmenu", (event) => event.preventDefault());

new EventSource("/api/events").onmessage = ({ data }) => {
  const phase = state?.phase;
  state = JSON.parse(data);
  heardAt = performance.now();
  document.body.classList.remove("stale");
  if (state.phase !== phase) trace.clear();
  trace.add(state.samples, state.fs, render());
};

// A frozen green screen would be a lie.
setInterval(() => {
  if (performance.now() - heardAt < SILENCE_MS) return;
  speak(state?.language);
  document.body.classList.add("stale");
  $("#alarm").hidden = false;
  write("#alarm", t("page.not_responding"));
}, 500);
