// Uploading many files, one recording at a time, with progress and a result or a reason for each.

import { call, csrfHeader, onSubmit, problemIn, words } from "./api.js";
import { recordingsIn, stem } from "./review/grouping.js";

const AT_ONCE = 2;
const ASK_EVERY_MS = 1500;
const form = document.getElementById("upload");
const list = document.getElementById("outcomes");
const workshop = form.elements.workshop_id;
/** Those not stored yet: { files, item, code, state, failed }. One that fails stays, to be sent again. */
let lines = [];
let codes = new Set();
let choosing = Promise.resolve();
let sending = false;
let stored = 0;
/** The badges that wait for a result, each with its recording's id. Two may have the same. */
const analysing = new Map();

function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

function lineOf(files) {
  const item = document.getElementById("line").content.firstElementChild.cloneNode(true);
  const line = { files, item, code: item.querySelector("input"), state: item.querySelector(".state") };
  item.querySelector("strong").textContent = files.map(({ name }) => name).join(", ");
  item.querySelector("button").onclick = () => drop(line);
  line.code.removeAttribute("name");
  return line;
}

function drop(line) {
  lines = lines.filter((other) => other !== line);
  line.item.remove();
  show();
}

/** New files join those waiting, so that a header can be added to its signal file afterwards. */
async function choose(files) {
  const waiting = lines.filter((line) => !line.busy);
  const kept = waiting.flatMap((line) => line.files).filter((old) => !files.some(({ name }) => name === old.name));
  const groups = await recordingsIn([...kept, ...files]);
  const same = (line, group) => line.files.length === group.length && group.every((file) => line.files.includes(file));
  for (const line of waiting) if (!groups.some((group) => same(line, group))) drop(line);
  const fresh = groups.filter((group) => !waiting.some((line) => same(line, group))).map(lineOf);
  lines.push(...fresh);
  list.prepend(...fresh.map(({ item }) => item));
  show();
}

/** A file is taken to be a participant's only if its whole name is their code. */
function show() {
  for (const { files, code } of lines) {
    const named = stem(files[0].name).toUpperCase();
    code.parentElement.hidden = !workshop?.value;
    code.disabled = !workshop?.value;
    if (!code.value && codes.has(named)) code.value = named;
  }
  const failed = lines.filter((line) => line.failed).length;
  const counts = { stored, failed, waiting: lines.length - failed };
  document.getElementById("tally").textContent = words.upload_tally.replace(/{(\w+)}/g, (_, name) => counts[name]);
}

async function loadCodes() {
  for (const { code } of lines) code.value = "";
  codes = new Set(workshop?.value ? await call("GET", `/api/v1/workshops/${workshop.value}/codes`).catch(() => []) : []);
  show();
}

/** fetch cannot report an upload's progress. */
function post(body, progress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", form.action);
    for (const header of Object.entries(csrfHeader)) request.setRequestHeader(...header);
    request.upload.onprogress = ({ loaded, total }) => (progress.value = loaded / total);
    request.upload.onload = () => progress.removeAttribute("value");
    request.onerror = () => reject(new Error(words.no_connection));
    request.onload = () => {
      const { items } = [201, 422].includes(request.status) ? JSON.parse(request.responseText) : {};
      if (!items) reject(new Error(problemIn(request.responseText)));
      else if (items.some(({ id }) => id)) resolve(items);
      else reject(new Error(items.map(({ error }) => error).join("; ")));
    };
    request.send(body);
  });
}

function problem(reason) {
  return element("span", { textContent: `${words.not_read}: ${reason}`, className: "problem" });
}

function resultOf({ file, id, error, participant_id, code, repeated }) {
  if (!id) return problem(`${file}: ${error}`);
  const [result, badge] = [element("span", { className: "result" }), element("span", { textContent: words.analysing })];
  result.append(badge);
  if (repeated) result.append(element("span", { textContent: words.repeated, className: "muted" }));
  if (code) result.append(element("a", { textContent: code, href: `/participants/${participant_id}` }));
  if ("clinical" in form.dataset) result.append(element("a", { textContent: words.open, href: `/recordings/${id}` }));
  analysing.set(badge, id);
  return result;
}

async function send(line, fields) {
  const [progress, remove] = ["progress", "button"].map((part) => line.item.querySelector(part));
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) body.append(name, value);
  if (fields.workshop_id) body.append("code", line.code.value);
  for (const file of line.files) body.append("files", file);
  [progress.hidden, progress.value, remove.hidden, line.busy, line.failed] = [false, 0, true, true, false];
  line.state.replaceChildren();
  try {
    if (line.files.reduce((sum, { size }) => sum + size, 0) > form.dataset.maxMb * 1e6) throw new Error(words.too_large);
    line.state.append(...(await post(body, progress)).map(resultOf));
    line.code.parentElement.remove();
    lines = lines.filter((other) => other !== line);
    stored += 1;
  } catch (error) {
    line.state.append(problem(error.message));
    [remove.hidden, line.failed] = [false, true];
  }
  [progress.hidden, line.busy] = [true, false];
  show();
}

/** Recordings are analysed in turn, so it is enough to ask after the first few. */
async function followAnalyses() {
  for (const [badge, id] of [...analysing].slice(0, 8)) {
    const screening = await call("GET", `/api/v1/screenings/${id}`).catch(() => null);
    analysing.delete(badge);
    if (["complete", "failed"].includes(screening?.status)) {
      const outcome = screening.status === "failed" ? "failed" : screening.urgent ? "urgent" : screening.outcome;
      badge.replaceWith(document.getElementById("badges").content.querySelector(`[data-outcome=${outcome}]`).cloneNode(true));
    } else analysing.set(badge, id);
  }
  setTimeout(followAnalyses, ASK_EVERY_MS);
}

onSubmit(form, async ({ files: _, started_at, ...fields }) => {
  await choosing;
  if (!lines.length) throw new Error(words.choose_files);
  if (started_at) fields.started_at = new Date(started_at).toISOString();
  const queue = [...lines];
  sending = true;
  const sender = async () => {
    for (let line; (line = queue.shift()); ) if (lines.includes(line)) await send(line, fields);
  };
  await Promise.all(Array.from({ length: AT_ONCE }, sender));
  sending = false;
});

function take(files) {
  choosing = choosing.then(() => choose(files)).catch((error) => (form.querySelector(".problem").value = error.message));
}

function takeChosen() {
  take([...form.elements.files.files]);
  form.elements.files.value = "";
}

form.elements.files.addEventListener("change", takeChosen);
takeChosen(); // On a slow link, files can be chosen before this script arrives.
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  event.preventDefault();
  take([...event.dataTransfer.files]);
});
window.addEventListener("beforeunload", (event) => sending && event.preventDefault());
workshop?.addEventListener("change", loadCodes);
loadCodes();
followAnalyses();
