// The heartprint panel. The server draws each view; this asks for it with the reader's settings.

import { call, oneAtATime } from "./api.js";

const SETTLE_MS = 1500; // The picture is slow to draw, and corrections come in bursts.
const byId = (id) => document.getElementById(id);
const [panel, form, result, problem] = ["", "-settings", "-result", "-problem"].map((part) => byId(`heartprint${part}`));
const { recording, started } = panel.dataset;
let seen = false; // It is costly to make and to send, so it waits until the reader scrolls near it.
let timer = null;
let query = "";
let shownMade = "";

const show = oneAtATime(async () => {
  shownMade = byId("heartprint-state").dataset.made;
  if (!shownMade) return;
  byId("heartprint-options").hidden = false;
  if (!seen) return;
  result.ariaBusy = true;
  try {
    const html = await call("GET", `/api/v1/recordings/${recording}/heartprint/panel?${query}`);
    result.replaceChildren(...new DOMParser().parseFromString(html, "text/html").body.childNodes);
    problem.value = "";
    result.ariaBusy = false;
  } catch (error) {
    problem.value = error.message; // The earlier view stays dimmed, since it is not the one asked for.
    shownMade = "";
  }
});

const seconds = (position) => position.split(":").reduce((total, part) => 60 * total + Number(part), 0);

function apply() {
  const given = [...new FormData(form)].filter(([, value]) => value);
  query = new URLSearchParams(given.map(([name, value]) => [name, /^(from|to)_s$/.test(name) ? seconds(value) : value]));
  show();
}

function enableClock() {
  for (const input of form.querySelectorAll("[type=time]")) input.disabled = !byId("compare").checked;
}

async function request(button) {
  button.disabled = true;
  try {
    await call("POST", "/api/v1/heartprints", { recording_ids: [recording] });
  } catch (error) {
    problem.value = error.message;
  }
  button.disabled = false;
}

if (started) form.elements.start_time.defaultValue = new Date(started).toTimeString().slice(0, 5);
byId("compare").addEventListener("change", enableClock);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  apply();
});
form.addEventListener("reset", () => setTimeout(() => (enableClock(), apply()))); // The fields change after the event.
panel.addEventListener("click", ({ target }) => target.matches("[data-request]") && request(target));
document.addEventListener("corrected", () => {
  clearTimeout(timer);
  timer = setTimeout(show, SETTLE_MS);
});
document.addEventListener("refreshed", () => byId("heartprint-state").dataset.made !== shownMade && show());
new IntersectionObserver((entries) => {
  if (seen || !entries.some((entry) => entry.isIntersecting)) return;
  seen = true;
  show();
}, { rootMargin: "200px" }).observe(panel);
enableClock();
apply();
