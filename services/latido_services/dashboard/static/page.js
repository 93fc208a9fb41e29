// What every page does: local times, simple forms, and keeping its [data-live] parts up to date.

import { call, isChanging, oneAtATime, onSubmit } from "./api.js";

const RECONNECT_MS = 3000;
const SILENCE_MS = 30_000; // The server speaks at least every 20 s.
const stale = document.getElementById("stale");
const timeFormat = new Intl.DateTimeFormat(document.documentElement.lang, { dateStyle: "medium", timeStyle: "short", hourCycle: "h23" });
const dayFormat = new Intl.DateTimeFormat(document.documentElement.lang, { dateStyle: "medium", timeZone: "UTC" });
let events = null;
let timer = null;
let pressing = false;

function localiseTimes(root) {
  for (const time of root.querySelectorAll("time")) {
    time.textContent = (time.dateTime.includes("T") ? timeFormat : dayFormat).format(new Date(time.dateTime));
  }
}

/** Swaps a part for its newer self, keeping the reader's focus, scroll and typing. */
function replace(part, newer) {
  const [focusable, scrolling] = ["a, button, input", ".scrolls"];
  const focused = [...part.querySelectorAll(focusable)].indexOf(document.activeElement);
  const focusedId = focused >= 0 && document.activeElement.id; // It follows its row when the order changes.
  const scrolls = [...part.querySelectorAll(scrolling)].map((box) => [box.scrollLeft, box.scrollTop]);
  const typed = [...part.querySelectorAll("input[id]")].filter((field) => field.value !== field.defaultValue);
  part.replaceWith(newer);
  for (const field of typed) document.getElementById(field.id)?.replaceWith(field);
  (focusedId ? document.getElementById(focusedId) : newer.querySelectorAll(focusable)[focused])?.focus({ preventScroll: true });
  newer.querySelectorAll(scrolling).forEach((box, index) => box.scrollTo(...(scrolls[index] ?? [0, 0])));
}

export const refresh = oneAtATime(async () => {
  try {
    const response = await fetch(location.pathname + location.search, { signal: AbortSignal.timeout(SILENCE_MS) });
    if (response.redirected) return location.assign(response.url);
    if (response.status === 404) return isChanging() || location.reload(); // It has been erased.
    if (!response.ok) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    localiseTimes(page);
    // A link that is replaced between press and release gets no click.
    if (pressing) await new Promise((resume) => setTimeout(resume, 400));
    for (const part of document.querySelectorAll("[data-live]")) {
      const newer = page.getElementById(part.id);
      if (newer && !newer.isEqualNode(part)) replace(part, newer);
    }
    document.title = page.title;
    stale.hidden = true;
    document.dispatchEvent(new Event("refreshed"));
    if (Boolean(document.querySelector("[data-live]")) !== (events?.readyState < EventSource.CLOSED)) listen();
  } catch {
    stale.hidden = false;
  }
});

function tryAgainIn(delayMs) {
  clearTimeout(timer);
  timer = setTimeout(() => {
    refresh();
    listen();
  }, delayMs);
}

/** Hidden tabs do not listen: they would spend data, and browsers allow few connections to one server. */
function listen() {
  events?.close();
  clearTimeout(timer);
  if (document.hidden || !document.querySelector("[data-live]")) return;
  events = new EventSource("/api/v1/events");
  let failing = false;
  events.onmessage = () => {
    failing = false;
    tryAgainIn(SILENCE_MS);
    refresh();
  };
  events.onerror = () => {
    if (!failing) tryAgainIn(RECONNECT_MS); // After a stream's ordinary end, the next message cancels this.
    failing = true;
  };
  tryAgainIn(SILENCE_MS);
}

localiseTimes(document);
listen();
document.addEventListener("visibilitychange", listen);
document.addEventListener("pointerdown", () => (pressing = true));
document.addEventListener("click", ({ target }) => {
  for (const menu of document.querySelectorAll(".menu[open]")) menu.open = menu.contains(target);
  document.getElementById(target.closest("[data-opens]")?.dataset.opens)?.showModal();
  target.closest("[data-closes]")?.closest("dialog").close();
});
document.addEventListener("pointerup", () => (pressing = false));
for (const form of document.querySelectorAll("form[data-then]")) {
  onSubmit(form, async (fields) => {
    await call("POST", form.action, fields);
    location.assign(form.dataset.then + location.hash);
  });
}
