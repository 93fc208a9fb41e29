// A workshop's desk: adding people one after another, and finding them again.

import { call, oneAtATime, onKeys, words } from "../api.js";

const add = document.getElementById("add");
const search = document.getElementById("search");
const matches = document.getElementById("matches");

function match({ id, code, name, phone }) {
  const item = document.createElement("li");
  const link = Object.assign(document.createElement("a"), { href: `/participants/${id}`, textContent: `${code} ${name ?? ""}` });
  item.append(link, phone ?? "");
  return item;
}

function remark(text) {
  return Object.assign(document.createElement("li"), { textContent: text, className: "muted" });
}

const find = oneAtATime(async () => {
  const text = search.elements.text.value.trim();
  if (!text) return matches.replaceChildren();
  try {
    const { items, total } = await call("POST", search.action, { text });
    matches.replaceChildren(...items.map(match));
    if (!total || total > items.length) matches.append(remark(total ? words.more_matches : words.no_matches));
  } catch (error) {
    matches.replaceChildren(remark(error.message));
  }
});

search.addEventListener("input", find);
search.addEventListener("submit", (event) => {
  event.preventDefault();
  matches.querySelector("a")?.focus();
});
add.addEventListener("answered", ({ detail }) => {
  const added = document.getElementById("added");
  added.hidden = false;
  added.querySelector("strong").textContent = `${detail.code} · ${detail.name ?? ""}`.replace(/ · $/, "");
  add.elements.name.focus();
});
onKeys({ n: () => add.elements.name.focus(), "/": () => search.elements.text.focus() });
