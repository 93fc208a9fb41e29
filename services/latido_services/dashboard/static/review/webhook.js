// Shows a new secret once, and how a test went.

import { words } from "../api.js";

const [secret, tried] = ["secret", "tried"].map((id) => document.getElementById(id));

document.addEventListener("answered", ({ target, detail }) => {
  if (target.id === "trial") {
    tried.textContent = detail.failure ? `${words.test_failed} ${detail.failure}` : words.test_arrived;
    return;
  }
  tried.textContent = words.webhook_saved;
  if (target.elements.new_secret) target.elements.new_secret.checked = false;
  if (detail.secret) {
    secret.hidden = false;
    secret.querySelector("code").textContent = detail.secret;
  }
});
