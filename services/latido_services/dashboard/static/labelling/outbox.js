// Labels wait in the browser's storage until the server has them, so a bad connection or a closed tab loses none.

import { csrfHeader, oneAtATime, problemIn } from "../api.js";

const RETRY_MS = 3000;
const PATIENCE_MS = 20_000;
const NEVER_ACCEPTED = [404, 409, 413, 422];
const notice = document.getElementById("outbox");
const words = JSON.parse(notice.dataset.words);
const prefix = `latido.label.1:${notice.dataset.user}:`; // 1 is the format.
let trouble = "";
let refusal = "";
let timer = null;

/** What has yet to be sent, oldest first: `{ url, key, answer }`. */
export function unsent() {
  const names = Object.keys(localStorage).filter((name) => name.startsWith(prefix));
  return names.sort().flatMap((name) => JSON.parse(localStorage.getItem(name)) ?? []);
}

/** Throws if the browser cannot keep it. Its key sorts last, even if the clock was put back. */
export function send(url, answer) {
  const order = Math.max(Date.now(), ...unsent().map(({ key }) => parseInt(key) + 1));
  const key = `${String(order).padStart(15, "0")}-${crypto.getRandomValues(new Uint32Array(1))[0]}`;
  try {
    localStorage.setItem(prefix + key, JSON.stringify({ url, key, answer }));
  } catch {
    throw new Error(words.no_storage);
  }
  refusal = "";
  report();
  flush();
}

function report() {
  const count = unsent().length;
  const waiting = trouble && count ? `${trouble} ${words.kept.replace("{count}", count)}` : "";
  notice.textContent = `${refusal} ${waiting}`.trim();
  notice.hidden = !notice.textContent;
  document.dispatchEvent(new CustomEvent("outbox", { detail: count }));
}

/** Whether the server is done with it, one way or the other. */
async function post({ url, key, answer }) {
  const response = await fetch(url, {
    method: "POST",
    headers: { ...csrfHeader, "Content-Type": "application/json" },
    body: JSON.stringify({ key, answer }),
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  // A hotspot's sign-in page can answer 200, and a proxy 404: only the server's own answers count.
  if (response.status === 204) return true;
  const text = await response.text();
  if (NEVER_ACCEPTED.includes(response.status) && text.startsWith('{"detail"')) {
    refusal = words.refused.replace("{reason}", problemIn(text));
    return true;
  }
  if (![401, 403].includes(response.status)) throw new Error(text);
  trouble = words.sign_in;
  return false;
}

const flush = oneAtATime(async () => {
  clearTimeout(timer);
  const held = new Set(); // One strip's labels must arrive in order.
  try {
    for (const entry of unsent()) {
      if (!held.has(entry.url) && (await post(entry))) localStorage.removeItem(prefix + entry.key);
      else held.add(entry.url);
      report();
    }
    if (!held.size) trouble = "";
  } catch {
    trouble = words.offline;
  }
  if (trouble) timer = setTimeout(flush, RETRY_MS);
  report();
});

addEventListener("online", flush);
addEventListener("beforeunload", (event) => trouble === words.offline && unsent().length && event.preventDefault());
queueMicrotask(flush);
