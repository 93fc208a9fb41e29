// Starting a campaign and its main round, and counting what waits for an adjudicator.

import { call, onSubmit } from "../api.js";

const [design, going] = ["design", "going"].map((id) => document.getElementById(id));

function readersOf(form) {
  const readers = new FormData(form).getAll("readers");
  if (!readers.length) throw new Error(form.querySelector(".problem").dataset.noReaders);
  return readers;
}

function enableWhatApplies() {
  const { kind, order, per_recording: perRecording, specialist, calibration_strips: calibration } = design.elements;
  order.disabled = perRecording.disabled = kind.value === "heartprint";
  calibration.disabled = !specialist.value;
  for (const box of design.querySelectorAll("[name=readers]")) box.disabled = box.value === specialist.value;
}

if (design) {
  enableWhatApplies();
  design.addEventListener("change", enableWhatApplies);
  onSubmit(design, async (fields) => {
    const { id } = await call("POST", "/api/v1/labelling/campaigns", {
      ...Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== "")),
      readers: readersOf(design),
      overlap: fields.overlap / 100,
      repeats: fields.repeats / 100,
    });
    location.assign(`/labelling/campaigns/${id}`);
  });
}

if (going) {
  onSubmit(going, async () => {
    await call("POST", going.action, { readers: readersOf(going) });
    location.assign(location.pathname);
  });
}

for (const link of document.querySelectorAll("[data-count]")) {
  const { total } = await call("GET", link.dataset.count).catch(() => ({ total: "?" }));
  if (total) link.textContent = total;
  else link.replaceWith("0");
}
