// The device's API, and the page's words.

export const $ = (selector) => document.querySelector(selector);
export const all = (selector) => [...document.querySelectorAll(selector)];

export const catalogue = await (await fetch("/api/catalogue")).json();
export let language = null;

export function t(key, values = {}) {
  const [section, name] = key.split(".");
  return catalogue.words[language][section][name].replace(/{(\w+)}/g, (_, field) => values[field]);
}

/** With no language chosen, the browser's. */
export function speak(chosen) {
  const before = language;
  language = chosen ?? (navigator.language.startsWith("es") ? "es" : "en");
  if (language === before) return;
  document.documentElement.lang = language;
  for (const node of all("[data-text]")) node.textContent = t(node.dataset.text);
  for (const node of all("[data-label]")) node.setAttribute("aria-label", t(node.dataset.label));
}

/** Only a change is written, so that a screen reader does not repeat it five times a second. */
export function write(selector, text) {
  if ($(selector).textContent !== text) $(selector).textContent = text;
}

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function duration(seconds) {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} d`;
}

export async function post(action, body = {}) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(`/api/${action}`, { method: "POST", headers, body: JSON.stringify(body) });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.detail);
  return answer;
}

export function confirmed(question, action) {
  const dialog = $("dialog");
  write("dialog h1", t(question));
  write("dialog .primary", t(action));
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}
