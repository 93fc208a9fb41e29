// Managing users and tokens.

import { call, onSubmit } from "../api.js";
import { refresh } from "../page.js";

const dialog = document.getElementById("secret");
const secret = document.getElementById("secret-text");
const userUrl = (username) => `/api/v1/users/${encodeURIComponent(username)}`;

function reveal(issued) {
  document.getElementById("secret-owner").textContent = issued.password ? `${issued.name} (${issued.username})` : issued.name;
  secret.textContent = issued.password ?? issued.token;
  dialog.showModal();
}

const actions = {
  password: async ({ user }) => reveal(await call("POST", `${userUrl(user)}/password`)),
  signOut: ({ user }) => call("DELETE", `${userUrl(user)}/sign-ins`),
  disable: ({ user }) => call("PATCH", userUrl(user), { disabled: true }),
  enable: ({ user }) => call("PATCH", userUrl(user), { disabled: false }),
  revoke: ({ token }) => call("DELETE", `/api/v1/tokens/${token}`),
};

function settle(request) {
  request.catch((error) => alert(error.message)).then(refresh);
}

for (const form of document.querySelectorAll("#add-user, #add-token")) {
  onSubmit(form, async (fields) => {
    reveal(await call("POST", form.action, fields));
    form.reset();
    refresh();
  });
}
dialog.addEventListener("close", () => (secret.textContent = ""));
document.addEventListener("click", ({ target: { dataset } }) => {
  if (dataset.does && (!dataset.question || confirm(dataset.question))) settle(actions[dataset.does](dataset));
});
document.addEventListener("change", ({ target }) => {
  if (!target.dataset.user) return;
  call("PATCH", userUrl(target.dataset.user), { role: target.value }).catch((error) => {
    target.value = target.querySelector("[selected]").value;
    alert(error.message);
  });
});
