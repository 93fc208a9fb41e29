// Signs the recording off, or takes that back.

import { call, onSubmit } from "../api.js";
import { refreshFigures } from "./editing.js";
import { address, byId, say, state, tell } from "./state.js";

export const openSigning = () => byId("open-signing")?.click();

onSubmit(byId("signing-form"), async ({ conclusion, refer, comment }) => {
  try {
    await call("POST", `${address}/sign-off`, { conclusion, comment, refer: Boolean(refer), version: state.facts.version });
  } catch (error) {
    refreshFigures();
    throw error;
  }
  location.reload();
});

document.addEventListener("click", async ({ target }) => {
  if (target.matches("a[data-dated]")) {
    const url = new URL(target.href);
    url.searchParams.set("time_zone", Intl.DateTimeFormat().resolvedOptions().timeZone);
    target.href = url;
  }
  if (target.id !== "withdraw" || !confirm(say("withdraw_question"))) return;
  try {
    await call("DELETE", `${address}/sign-off`);
    location.reload();
  } catch (error) {
    tell(error.message, true);
  }
});
