// Uploading files, with progress, and a link or a reason for each.

import { csrfHeader, onSubmit, problemIn, words } from "./api.js";

const form = document.getElementById("upload");
const progress = form.querySelector("progress");

/** fetch cannot report an upload's progress. */
function send(body) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", form.action);
    for (const header of Object.entries(csrfHeader)) request.setRequestHeader(...header);
    request.upload.onprogress = ({ loaded, total }) => (progress.value = loaded / total);
    request.upload.onload = () => progress.removeAttribute("value");
    request.onerror = () => reject(new Error(words.no_connection));
    request.onload = () => {
      if (request.status === 401) location.reload();
      const { items } = [201, 422].includes(request.status) ? JSON.parse(request.responseText) : {};
      if (items) resolve(items);
      else reject(new Error(problemIn(request.responseText)));
    };
    request.send(body);
  });
}

function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

function line({ file, id, error }) {
  const item = element("li");
  item.append(
    element("strong", { textContent: file }),
    id
      ? element("a", { textContent: words.open, href: `/recordings/${id}` })
      : element("span", { textContent: `${words.not_read}: ${error}`, className: "problem" }),
  );
  return item;
}

onSubmit(form, async () => {
  const bytes = [...form.elements.files.files].reduce((sum, file) => sum + file.size, 0);
  if (bytes > form.dataset.maxMb * 1e6) throw new Error(words.too_large);
  progress.hidden = false;
  try {
    const outcomes = await send(new FormData(form));
    document.getElementById("outcomes").prepend(...outcomes.map(line));
    if (outcomes.every(({ id }) => id)) form.reset();
  } finally {
    progress.hidden = true;
  }
});
