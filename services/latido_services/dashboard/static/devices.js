// Enrolling and revoking devices.

import { call, onSubmit } from "./api.js";

const form = document.getElementById("enrol");

onSubmit(form, async (fields) => {
  const enrolment = await call("POST", form.action, fields);
  const link = document.getElementById("enrolment-file");
  link.textContent = link.download = `latido-${enrolment.device_id}.json`;
  link.href = URL.createObjectURL(new Blob([JSON.stringify(enrolment, null, 2)], { type: "application/json" }));
  document.getElementById("enrolment-command").textContent =
    `latido edge run --enrolment ${link.download} --state-dir state-${enrolment.device_id} --simulate sinus`;
  document.getElementById("enrolled").hidden = false;
  form.reset();
  link.click();
});

document.addEventListener("click", ({ target: { dataset } }) => {
  if (dataset.revoke && confirm(dataset.question)) {
    call("DELETE", `${form.action}/${dataset.revoke}`).catch((error) => alert(error.message));
  }
});
