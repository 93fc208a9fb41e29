// Forms that call the API, including those that a live part brings in later.
//
// data-api is the method. Afterwards the page goes to data-go ({id} is the answer's; empty reloads), or
// else its live parts are refreshed. The form then gets an "answered" event with the answer.

import { call } from "../api.js";
import { refresh } from "../page.js";

function fieldsOf(form, submitter) {
  const fields = {};
  for (const [name, value] of new FormData(form, submitter)) {
    if (form.querySelector(`[name=${name}][data-many]`)) (fields[name] ??= []).push(value);
    else if (value.trim()) fields[name] = value.trim();
  }
  return fields;
}

async function submit(form, submitter) {
  const { api, go } = form.dataset;
  const answer = await call(api, form.getAttribute("action"), api === "DELETE" ? undefined : fieldsOf(form, submitter));
  if (go === "") return location.reload();
  if (go) return location.assign(go.replace("{id}", answer?.id));
  if (!("keeps" in form.dataset)) form.reset();
  form.closest("dialog")?.close();
  form.dispatchEvent(new CustomEvent("answered", { detail: answer, bubbles: true }));
  refresh();
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.api) return;
  event.preventDefault();
  if (form.ariaBusy || (form.dataset.question && !confirm(form.dataset.question))) return;
  const problem = form.querySelector(".problem");
  if (problem) problem.value = "";
  form.ariaBusy = "true";
  try {
    await submit(form, event.submitter);
  } catch (error) {
    if (problem) problem.value = error.message;
    else alert(error.message);
  } finally {
    form.ariaBusy = null;
  }
});

document.addEventListener("click", ({ target }) => {
  const opener = target.closest("[data-opens][data-action]");
  if (!opener) return;
  const form = document.getElementById(opener.dataset.opens).querySelector("form");
  form.setAttribute("action", opener.dataset.action);
  form.elements.code.value = opener.dataset.code ?? "";
});

const now = new Date();
const offset = -now.getTimezoneOffset();
const defaults = { offset, today: new Date(now.getTime() + offset * 60_000).toISOString().slice(0, 10) };
for (const input of document.querySelectorAll("[data-default]")) input.value ||= defaults[input.dataset.default];
