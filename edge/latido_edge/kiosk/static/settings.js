// The settings screen.

import { $, all, catalogue, confirmed, element, language, post, t, write } from "./device.js";

const select = $("#model");
let changing = 0;

async function change(settings) {
  changing++;
  try {
    await post("settings", settings);
  } finally {
    setTimeout(() => changing--, 500); // Until the state that is on its way has passed.
  }
}

export function showSettings({ model, model_version, events_only, now, clock }) {
  const label = model ? t("settings.from_site") : `${t("settings.from_site")} (${model_version})`;
  write("#model option", label);
  if (model && ![...select.options].some((option) => option.value === model)) select.add(new Option(model_version, model));
  if (!changing && select.value !== (model ?? "")) select.value = model ?? "";
  if (!changing) $("#events-only").checked = events_only;
  write("#set-clock", new Date(now).toLocaleString(language, { dateStyle: "medium", timeStyle: "short" }));
  $("#set-clock").title = t("settings.clock");
  $("#set-clock").disabled = clock === "verified";
}

select.append(...["", ...catalogue.models].map((value) => element("option", { value, textContent: value })));
select.onchange = () => change({ model: select.value || null });
$("#events-only").onchange = ({ target }) => change({ events_only: target.checked });
for (const button of all(".language")) button.onclick = () => post("settings", { language: language === "es" ? "en" : "es" });

$("#new-workshop").onclick = async () => {
  if (await confirmed("settings.new_workshop_question", "settings.new_workshop")) await post("new-workshop");
};

$("#export").onclick = async () => {
  $("#export").disabled = true;
  write("#note", t("settings.copying"));
  try {
    const { files } = await post("export");
    write("#note", t(`settings.${files === null ? "no_stick" : files ? "copied" : "nothing_to_copy"}`, { count: files }));
  } catch (error) {
    write("#note", `${t("page.failed")}: ${error.message}`);
  }
  $("#export").disabled = false;
};
