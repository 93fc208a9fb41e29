// The models' buttons and forms. Most lie in parts that are replaced live, so the document listens for them.

import { call, csrfHeader, onSubmit, problemIn, words } from "../api.js";
import { refresh } from "../page.js";

const outcome = document.getElementById("outcome");
const upload = document.getElementById("bundle");

function say(text) {
  outcome.value = text;
  outcome.hidden = !text;
  if (text) outcome.scrollIntoView({ block: "nearest" });
}

document.addEventListener("click", async ({ target }) => {
  const { post, question } = target.dataset;
  if (!post || (question && !confirm(question))) return;
  target.disabled = true;
  try {
    const { recordings } = await call("POST", post);
    say(recordings === undefined ? "" : `${words.reanalysis_queued} ${recordings}`);
  } catch (error) {
    say(error.message);
  }
  target.disabled = false;
  refresh();
});

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.approve) return;
  event.preventDefault();
  const problem = form.querySelector(".problem");
  const canaries = new FormData(form).getAll("canaries");
  try {
    if (form.elements.canaries && !canaries.length) throw new Error(problem.dataset.none);
    await call("POST", form.dataset.approve, { canaries });
    location.assign("/models");
  } catch (error) {
    if (problem.isConnected) problem.value = error.message;
    else say(error.message);
  }
});

if (upload) {
  onSubmit(upload, async ({ bundle }) => {
    const headers = { ...csrfHeader, "Content-Type": "application/zip" };
    const response = await fetch(upload.action, { method: "POST", headers, body: bundle }).catch(() => {
      throw new Error(words.no_connection);
    });
    if (!response.ok) throw new Error(problemIn(await response.text()));
    location.assign(`/models/${(await response.json()).version}`);
  });
}
