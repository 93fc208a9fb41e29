// Uploads a stick's files one at a time, so that a broken connection costs only one of them.

import { csrfHeader, onSubmit, problemIn, words } from "../api.js";

const form = document.getElementById("transfer");
const progress = form.querySelector("progress");
const receipt = document.getElementById("receipt");
const done = new Set();
const stored = new Set();
const lines = new Map();

function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

function show(file, ...parts) {
  const line = element("li");
  line.append(element("strong", { textContent: file.name }), ...parts);
  lines.get(file.name)?.remove();
  lines.set(file.name, line);
  document.getElementById("outcomes").append(line);
}

function problem(text) {
  return element("span", { textContent: text, className: "problem" });
}

function post(file, onProgress) {
  const request = new XMLHttpRequest();
  request.open("POST", form.action);
  Object.entries(csrfHeader).forEach((header) => request.setRequestHeader(...header));
  request.upload.onprogress = ({ loaded }) => onProgress(loaded / file.size);
  request.send(file);
  return new Promise((resolve, reject) => {
    request.onloadend = () => (request.status === 200 ? resolve(JSON.parse(request.responseText)) : reject(new Error(problemIn(request.responseText))));
  });
}

async function upload(file, onProgress) {
  if (file.size > form.dataset.maxBytes) throw new Error(words.too_large);
  const result = await post(file, onProgress);
  const summary = words.transfer_stored.replace("{device}", () => result.device_name).replace("{count}", result.recordings.length);
  const problems = Object.entries(result.problems).map(([reason, count]) => problem(`${words.transfer_not_stored} (${count}): ${reason}`));
  const [first, ...others] = result.recordings;
  const href = others.length ? "/recordings" : `/recordings/${first}`;
  const links = first && form.dataset.mayOpen ? [element("a", { textContent: words.open, href })] : [];
  show(file, element("span", { textContent: summary }), ...links, ...problems);
  for (const digest of result.stored) stored.add(digest);
  return problems.length === 0;
}

function offerReceipt() {
  const link = receipt.querySelector("a");
  URL.revokeObjectURL(link.href);
  link.href = URL.createObjectURL(new Blob([[receipt.dataset.title, ...stored, ""].join("\n")], { type: "application/octet-stream" }));
  link.download = `latido-${Date.now()}${receipt.dataset.suffix}`;
  receipt.hidden = stored.size === 0;
}

onSubmit(form, async () => {
  const files = [...form.elements.files.files].sort((a, b) => a.name.localeCompare(b.name));
  const key = (file) => `${file.name} ${file.size}`;
  progress.hidden = false;
  progress.max = files.length;
  for (const [index, file] of files.entries()) {
    progress.value = index;
    try {
      if (!done.has(key(file)) && (await upload(file, (share) => (progress.value = index + share)))) done.add(key(file));
    } catch (error) {
      show(file, problem(`${words.transfer_not_stored}: ${error.message}`));
    }
    offerReceipt();
  }
  progress.hidden = true;
  if (!files.every((file) => done.has(key(file)))) throw new Error(words.transfer_again);
  form.reset();
});
