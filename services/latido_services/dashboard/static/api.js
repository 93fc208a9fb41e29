// Calls to the API, and forms that make them.

export const words = JSON.parse(document.getElementById("words").textContent);
export const csrfHeader = { "X-CSRF-Token": document.querySelector("meta[name=csrf-token]")?.content ?? "" };

const PATIENCE_MS = 45_000;

let changes = 0;
/** The key of each request whose answer was lost. Sent again, it creates nothing twice. */
const unanswered = new Map();

/** Whether this page is changing something, or did a moment ago, and so may be about to move on. */
export const isChanging = () => changes > 0;

/** The answer's JSON. Throws an error whose message can be shown. */
export async function call(method, url, body) {
  const asked = JSON.stringify([method, url, body]);
  const key = unanswered.get(asked) ?? crypto.getRandomValues(new Uint32Array(6)).join("-");
  const retrying = method === "POST" ? { "Idempotency-Key": key } : {};
  if (method === "POST") unanswered.set(asked, key);
  let response, text;
  if (method !== "GET") changes += 1;
  try {
    response = await fetch(url, {
      method,
      headers: { ...csrfHeader, ...retrying, "Content-Type": "application/json" },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    text = await response.text();
  } catch {
    throw new Error(words.no_connection);
  } finally {
    if (method !== "GET") setTimeout(() => (changes -= 1), PATIENCE_MS);
  }
  if (response.status < 500) unanswered.delete(asked);
  if (response.headers.has("WWW-Authenticate")) location.reload(); // The sign-in has expired.
  if (!response.ok) throw new Error(problemIn(text));
  return text ? JSON.parse(text) : null;
}

/** A proxy's error page is not JSON. */
export function problemIn(text) {
  try {
    return JSON.parse(text).detail;
  } catch {
    return words.no_connection;
  }
}

/** Runs `action` in place of submitting the form, once at a time, and shows its error. */
export function onSubmit(form, action) {
  const button = form.querySelector("button");
  const problem = form.querySelector(".problem");
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    button.disabled = true;
    if (problem) problem.value = "";
    try {
      await action(Object.fromEntries(new FormData(form)));
    } catch (error) {
      if (problem) problem.value = error.message;
      else alert(error.message);
    } finally {
      button.disabled = false;
    }
  });
}

/** Binds single keys, such as { j: next }. They rest while someone types or a dialog is open. */
export function onKeys(actions) {
  document.addEventListener("keydown", (event) => {
    const busy = event.target.closest("input, select, textarea, dialog") || event.ctrlKey || event.metaKey || event.altKey;
    if (busy || !Object.hasOwn(actions, event.key)) return;
    event.preventDefault();
    actions[event.key](event);
  });
}

/** Wraps an async task so that calls made while it runs lead to one more run, not to a pile of them. */
export function oneAtATime(task) {
  let running = false;
  let again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    try {
      while (again) {
        again = false;
        await task();
      }
    } finally {
      running = false;
    }
  };
}
