// The atrial panel of a recording's page.

import { call, oneAtATime } from "../api.js";

const ASK_EVERY_MS = 2000;
const panel = document.getElementById("atrial");
const [content, problem] = panel.children;
const address = `/api/v1/recordings/${panel.dataset.recording}/atrial`;
let shown = { status: "unfinished" };

const load = oneAtATime(async () => {
  try {
    const state = await call("GET", `${address}/panel${location.search}`);
    if (state.html !== shown.html) content.innerHTML = state.html;
    shown = state;
    problem.value = "";
  } catch (error) {
    problem.value = error.message;
  }
});

content.addEventListener("click", async ({ target }) => {
  if (!target.closest("button")) return;
  try {
    await call("POST", address);
    await load();
  } catch (error) {
    problem.value = error.message;
  }
});
document.addEventListener("refreshed", () => shown.status === "unfinished" && load());
document.addEventListener("corrected", load);
setInterval(() => !document.hidden && (shown.status === "pending" || problem.value) && load(), ASK_EVERY_MS);
load();
