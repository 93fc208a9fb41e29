// One key labels the item in view and shows the next. Nothing here waits for the server.

import { findingOf, showOpinions } from "./opinions.js";
import { send, unsent } from "./outbox.js";
import { HeartprintSheet, StripSheet } from "./sheet.js";
import { get, Shelf } from "./shelf.js";

const GLANCE_MS = 200; // A key that comes sooner than this was meant for the item before.
const UNDOS = 20;
const byId = (id) => document.getElementById(id);
const [work, words] = ["work", "desk-words"].map((id) => JSON.parse(byId(id).textContent));
const [form, details, user] = [byId("form"), byId("details"), byId("outbox").dataset.user];
const answerButtons = [...byId("keys").children];
const sheet = new (work.kind === "strip" ? StripSheet : HeartprintSheet)(words.desk);
const shelf = new Shelf(load, show);
const labelsUrl = (id) => `${work.url}/${id}/labels`;
const pastKey = `latido.labelled.1:${user}:${work.stage}:${location.pathname}${location.search.match(/case=\w+/) ?? ""}`;

const queue = waitingIds();
/** What can be undone, oldest first: `{ id, answer, before }`. It outlives a reload. */
const past = JSON.parse(sessionStorage.getItem(pastKey) ?? "[]").filter(({ id }) => !queue.includes(id));
const total = work.adjudicating ? queue.length + past.length : work.total;
/** What an undo put back, by id. The server may not have heard of it yet. */
const restored = new Map();
let shown = null;
let glance = null;

/** The server's list, with the labels that it has not had yet. */
function waitingIds() {
  const ids = [...work.ids];
  for (const { url, answer } of unsent().filter((entry) => entry.url.startsWith(`${work.url}/`))) {
    const id = url.split("/").at(-2);
    if (ids.includes(id)) ids.splice(ids.indexOf(id), 1);
    if (!answer) ids.unshift(id);
  }
  return ids;
}

async function load(id) {
  const url = `${work.url}/${id}`;
  const [exhibit, about] = await Promise.all([sheet.load(url), work.adjudicating && get(url).then((answer) => answer.json())]);
  return { exhibit, about };
}

function show() {
  const item = shelf.get(queue[0]);
  const ready = item?.exhibit ? item : null;
  byId("done").hidden = queue.length > 0;
  byId("waiting").hidden = !queue.length || Boolean(ready);
  byId("waiting").textContent = item?.problem ? words.desk.cannot_show.replace("{reason}", item.problem) : shelf.failing ? words.desk.retrying : words.desk.loading;
  if (ready === shown) return;
  shown = ready;
  byId("sheet").hidden = byId("side").hidden = !ready;
  for (const button of answerButtons) button.disabled = !ready;
  if (ready?.about) showOpinions(ready.about, work, words);
  sheet.show(ready?.exhibit);
  warnOfMore();
  clearTimeout(glance);
  byId("keys").ariaBusy = true;
  if (ready) glance = setTimeout(() => (byId("keys").ariaBusy = false), GLANCE_MS);
}

/** The keys can cover the last row exactly, and the strip would then look complete. */
function warnOfMore() {
  byId("more").hidden = byId("sheet").getBoundingClientRect().bottom < byId("answers").getBoundingClientRect().top + 20;
}

/** Goes to the head of the queue, with the form blank or as it was for an `answer` that was undone. */
function moveOn(message, answer = {}) {
  for (const field of form.elements) field.value = answer[field.name] ?? "";
  if ([...form.elements].some((field) => field.value)) details.open = true;
  document.activeElement?.blur();
  byId("last").value = message;
  Object.assign(byId("progress"), { max: total || 1, value: total - queue.length });
  byId("count").textContent = words.desk.count.replace("{done}", total - queue.length).replace("{total}", total);
  byId("undo").disabled = !past.length;
  byId("later").disabled = queue.length < 2;
  shelf.stock(queue.slice(0, sheet.ahead), past.slice(-sheet.ahead).map(({ id }) => id));
  show();
  scrollTo({ top: Math.min(scrollY, byId("desk").offsetTop) });
  sessionStorage.setItem(pastKey, JSON.stringify(past));
}

function label(finding) {
  if (byId("keys").ariaBusy !== "false") return;
  const filled = [...new FormData(form)].filter(([, value]) => value.trim()).map(([name, value]) => [name, value.toWellFormed?.() ?? value]);
  const answer = { ...Object.fromEntries(filled), ...finding };
  const ownRuling = shown.about?.opinions?.find(({ author, source }) => author === user && source === "adjudication");
  const before = restored.has(queue[0]) ? restored.get(queue[0]) : (ownRuling?.answer ?? null);
  send(labelsUrl(queue[0]), answer);
  past.push({ id: queue.shift(), answer, before });
  past.splice(0, past.length - UNDOS);
  moveOn(words.desk.last.replace("{answer}", findingOf(answer, words)));
}

function undo() {
  const { id, answer, before } = past.at(-1);
  send(labelsUrl(id), before);
  restored.set(id, before);
  past.pop();
  queue.unshift(id);
  moveOn(words.desk.undone.replace("{answer}", findingOf(answer, words)), answer);
}

function later() {
  queue.push(queue.shift());
  moveOn("");
}

function onClick(button, action) {
  button.addEventListener("click", () => {
    try {
      action();
    } catch (error) {
      byId("last").value = error.message;
    }
  });
}

for (const button of answerButtons) onClick(button, () => label(JSON.parse(button.dataset.answer)));
onClick(byId("undo"), undo);
onClick(byId("later"), later);

// The digits also work from the form's lists, so that a reader can tab through it and label without the mouse.
document.addEventListener("keydown", (event) => {
  const key = event.key === "Backspace" ? "u" : event.key.toLowerCase();
  if (key === "escape") document.activeElement.blur();
  const typing = event.target.closest(/\d/.test(key) ? "textarea" : "textarea, select");
  if (typing || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  const button = [...document.querySelectorAll("[data-key]")].find((one) => one.dataset.key === key);
  if (button || key === "f") event.preventDefault();
  button?.click();
  if (key === "f" && (details.open = !details.open)) form.elements[0].focus();
});
document.addEventListener("outbox", ({ detail: count }) => {
  byId("saved").textContent = count ? words.desk.sending.replace("{count}", count) : past.length ? words.desk.saved : "";
});
addEventListener("scroll", warnOfMore);
addEventListener("resize", warnOfMore);
new ResizeObserver(warnOfMore).observe(byId("desk"));
details.open = sessionStorage.getItem("latido.label-form") === "true";
details.addEventListener("toggle", () => sessionStorage.setItem("latido.label-form", details.open));
moveOn("");
