// Working through the inbox from the keyboard. The row with the focus is the one acted on.

import { call, onKeys, onSubmit, words } from "../api.js";
import { refresh } from "../page.js";

const filters = document.getElementById("filters");
const noting = document.getElementById("note");
const [said, undoButton] = document.getElementById("done").children;
/** What this page has done, the latest last, as [recording, action]. */
const done = [];
const OPPOSITE = { acknowledge: "reopen", reopen: "acknowledge" };
let noted = null;
/** A recording to focus on as soon as it is listed again. */
let returning = null;

const rows = () => [...document.querySelectorAll("tr[data-id]:not([hidden])")];
const current = () => document.activeElement.closest("tr[data-id]");
const nameIn = (row) => row.querySelector(".opens").textContent.trim();
const focusOn = (id) => document.getElementById(`open-${id}`)?.focus();

function move(step) {
  returning = null;
  const all = rows();
  const row = current() ? all[all.indexOf(current()) + step] : all[0];
  focusOn(row?.dataset.id);
}

/** It sends the revision that was on the screen, so that nothing unseen is acknowledged. */
async function act(row, note) {
  const { id, revision } = row.dataset;
  returning = null;
  const action = row.querySelector("[data-act]").dataset.act;
  const all = rows();
  const index = all.findIndex((other) => other.dataset.id === id);
  try {
    await call("POST", `/api/v1/inbox/${id}/${action}`, { revision, note: note || null });
    if (!done.some(([other]) => other === id)) done.push([id, action, revision]);
    say(`${words[`${action}_done`]} ${nameIn(row)}`);
    noting.close();
    const stayed = !current() || current().dataset.id === id;
    if (stayed) focusOn((all[index + 1] ?? all[index - 1])?.dataset.id);
    document.querySelector(`tr[data-id="${id}"]`)?.toggleAttribute("hidden", true);
  } finally {
    refresh();
  }
}

async function undo() {
  if (!done.length) return;
  const [id, action, revision] = done.at(-1);
  await call("POST", `/api/v1/inbox/${id}/${OPPOSITE[action]}`, { revision });
  done.pop();
  say(words.undone);
  returning = id;
  refresh();
}

function say(text, isProblem = false) {
  said.textContent = text;
  said.className = isProblem ? "problem" : "";
  undoButton.hidden = isProblem || !done.length;
}

const complain = (error) => say(error.message, true);
const isOpen = (row) => row?.querySelector("[data-act=acknowledge]");
const tabs = [0, 1, 2, 3, 4, 5].map((index) => [index, () => document.getElementById(`tab-${index}`).click()]);

onKeys({
  j: () => move(1),
  k: () => move(-1),
  ArrowDown: () => move(1),
  ArrowUp: () => move(-1),
  a: ({ repeat }) => !repeat && isOpen(current()) && act(current()).catch(complain),
  n: () => {
    if (!isOpen((noted = current()))) return;
    noting.querySelector("h2").textContent = nameIn(noted);
    noting.querySelector("form").reset();
    noting.showModal();
  },
  u: ({ repeat }) => !repeat && undo().catch(complain),
  f: () => filters.elements.kind.focus(),
  ...Object.fromEntries(tabs),
});
onSubmit(noting.querySelector("form"), ({ note }) => act(noted, note.trim()));
document.addEventListener("refreshed", () => {
  focusOn(returning);
  if (current()?.dataset.id === returning) returning = null;
});
undoButton.addEventListener("click", () => undo().catch(complain));
filters.addEventListener("keydown", ({ key }) => key === "Enter" && filters.requestSubmit());
document.addEventListener("click", ({ target }) => target.dataset.act && act(target.closest("tr")).catch(complain));
