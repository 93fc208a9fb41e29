// Corrects beats and episodes, and undoes that.

import { call } from "../api.js";
import { refresh } from "../page.js";
import { beatNear, cursorS } from "./cursor.js";
import { holdStill, reload } from "./navigation.js";
import { address, announce, byId, change, on, say, state, tell } from "./state.js";

let queue = Promise.resolve(); // Keys may come faster than answers, and their order matters.
let unsent = 0;

/** The page's figures are live only while they may change, so this wakes them. */
export function refreshFigures() {
  for (const part of document.querySelectorAll("[data-follows]")) part.dataset.live = "";
  refresh();
}

function send(path, body, done) {
  if (state.facts.signed && !confirm(say("signed_question"))) return change({ draft: null });
  state.facts.signed = false;
  holdStill();
  unsent++;
  tell(say("saving"));
  queue = queue.then(async () => {
    try {
      await call("POST", `${address}/corrections${path}`, body);
      if (byId("said").className !== "problem") tell(done);
    } catch (error) {
      tell(`${say("not_saved")} ${error.message}`, true);
    }
    await reload();
    if (--unsent) return;
    if (state.draft?.sent) change({ draft: null });
    announce("corrected");
    refreshFigures();
  });
}

export function label(name) {
  const beat = beatNear(cursorS());
  if (cursorS() === null || (!beat && name === "X")) return tell(say("pick_first"));
  const done = say(name === "X" ? "beat_removed" : beat ? "beat_labelled" : "beat_added", { label: name });
  send("", { time_s: beat?.time_s ?? cursorS(), label: name, missed: !beat }, done);
}

/** The one under the cursor, or else the nearest on the paper. */
function episode() {
  const away = ({ start_s: startS, end_s: endS }) => Math.max(startS - cursorS(), cursorS() - endS, 0);
  return cursorS() === null ? undefined : [...state.trace.episodes].sort((one, other) => away(one) - away(other))[0];
}

export function saveDraft() {
  const { fixedS, movingS, clear } = state.draft;
  const rounded = (timeS) => Math.min(Math.round(timeS * 100) / 100, state.facts.analysed_s);
  const mark = [fixedS, movingS].map((timeS) => (clear?.includes(timeS) ? timeS : rounded(timeS))).sort((one, other) => one - other);
  if (mark[1] - mark[0] < 1) {
    change({ tool: "select", draft: null });
    return tell(say("too_brief"), true);
  }
  change({ tool: "select", draft: { ...state.draft, sent: true } });
  send("/episodes", { clear, mark }, say(clear ? "episode_moved" : "episode_added"));
}

/** The first press begins an episode at the cursor, and the second ends it there. */
export function markAf() {
  const { draft, tool } = state;
  if (draft && !draft.sent && draft.fixedS !== draft.movingS) return saveDraft();
  const atS = tool === "af" ? null : cursorS();
  change({ tool: tool === "af" ? "select" : "af", calipers: null, draft: atS === null ? null : { fixedS: atS, movingS: atS } });
}

export function moveEdge(edge) {
  if (!episode()) return tell(say("pick_episode"));
  const { start_s: startS, end_s: endS } = episode();
  if (edge === "start" ? cursorS() >= endS : cursorS() <= startS) return tell(say("too_brief"), true);
  state.draft = { clear: [startS, endS], fixedS: edge === "start" ? endS : startS, movingS: cursorS() };
  saveDraft();
}

export function removeEpisode() {
  if (!episode()) return tell(say("pick_episode"));
  send("/episodes", { clear: [episode().start_s, episode().end_s] }, say("episode_removed"));
}

export const undo = (number) => send(number ? `/${number}/undo` : "/undo", undefined, say("undone"));

const EDITS = { label, "move-edge": moveEdge, "mark-af": markAf, "remove-episode": removeEpisode, undo };
document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-edit]");
  if (button) EDITS[button.dataset.edit](button.value);
});

on("changed", () => {
  const { verdict } = state.facts;
  const [readable, placed] = [verdict !== null && verdict !== "unreadable", cursorS() !== null];
  const usable = { label: placed, "move-edge": episode(), "mark-af": true, "remove-episode": episode(), undo: true };
  for (const button of byId("viewer").querySelectorAll("[data-edit]")) {
    button.disabled = !readable || !usable[button.dataset.edit] || (button.value === "X" && !beatNear(cursorS()));
  }
  byId("mark-af").ariaPressed = state.tool === "af";
});
addEventListener("beforeunload", (event) => unsent && event.preventDefault());
