// The forms and buttons of the cohort and patient pages.

import { call, csrfHeader, onSubmit, problemIn, words } from "../api.js";
import { refresh } from "../page.js";

/** With progress, which fetch cannot report, and with no limit on the wait. */
function upload(form) {
  const body = new FormData(form);
  const bytes = [...body.values()].reduce((sum, part) => sum + (part.size ?? 0), 0);
  if (bytes > form.dataset.maxMb * 1e6) throw new Error(form.dataset.tooLarge);
  const [request, progress] = [new XMLHttpRequest(), form.querySelector("progress")];
  progress.hidden = false;
  return new Promise((resolve, reject) => {
    request.upload.onprogress = (sent) => (progress.value = sent.loaded / sent.total);
    request.upload.onload = () => progress.removeAttribute("value");
    request.onloadend = () => {
      progress.hidden = true;
      if (request.status >= 200 && request.status < 300) resolve(JSON.parse(request.responseText));
      else reject(new Error(request.status ? problemIn(request.responseText) : words.no_connection));
    };
    request.open("POST", form.getAttribute("action"));
    Object.entries(csrfHeader).forEach(([name, value]) => request.setRequestHeader(name, value));
    request.send(body);
  });
}

function showImported(imported) {
  const texts = {
    ...imported,
    columns: Object.keys(imported.columns),
    unreadable: Object.entries(imported.unreadable).map((pair) => pair.join(": ")).join("\n"),
  };
  for (const line of document.querySelectorAll("#imported div")) {
    const text = [texts[line.dataset.part]].flat().join("; ");
    line.querySelector("dd").textContent = text;
    line.hidden = !text;
  }
  document.getElementById("imported").hidden = false;
}

/** Only the fields that were changed, so that a colleague's changes meanwhile are kept. */
function changesIn(fields, before) {
  const change = { clinical: {} };
  for (const [name, value] of Object.entries(fields)) {
    if (value === before[name]) continue;
    if (name.startsWith("clinical.")) change.clinical[name.slice("clinical.".length)] = value || null;
    else change[name] = value || null;
  }
  return change;
}

for (const form of document.querySelectorAll("form[data-upload=patient]")) {
  onSubmit(form, async () => location.assign(`/surgery/patients/${(await upload(form)).id}`));
}
for (const form of document.querySelectorAll("form[data-upload=table]")) {
  onSubmit(form, async () => {
    document.getElementById("imported").hidden = true;
    showImported(await upload(form));
    refresh();
  });
}
for (const form of document.querySelectorAll("#new-cohort form")) {
  onSubmit(form, async (fields) => {
    const variables = fields.variables.split(";").filter((name) => name.trim());
    const cohort = await call("POST", form.action, { ...fields, variables });
    location.assign(`/surgery/cohorts/${cohort.id}`);
  });
}
for (const form of document.querySelectorAll("#edit form")) {
  const before = Object.fromEntries(new FormData(form));
  onSubmit(form, async (fields) => {
    await call("PATCH", form.action, changesIn(fields, before));
    location.reload();
  });
}

document.addEventListener("click", async ({ target }) => {
  const { call: request, question, kind, leave } = target.closest("[data-call]")?.dataset ?? {};
  if (!request || (question && !confirm(question))) return;
  const problem = document.getElementById("problem");
  problem.value = "";
  try {
    await call(...request.split(" "), kind && { kind });
    if (leave) location.assign(leave);
    else refresh();
  } catch (error) {
    problem.value = error.message;
    problem.scrollIntoView({ block: "nearest" });
  }
});
