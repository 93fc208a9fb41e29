// Fetches the next items while the reader looks at this one, and keeps trying when the connection fails.

import { oneAtATime, problemIn } from "../api.js";

const RETRY_MS = 2000;
const PATIENCE_MS = 45_000;

/** An answer that asking again will not change. */
class Refused extends Error {}

export async function get(url) {
  const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (response.headers.has("WWW-Authenticate")) location.reload(); // The sign-in has expired.
  if (response.ok) return response;
  const problem = problemIn(await response.text());
  throw [403, 404, 409].includes(response.status) ? new Refused(problem) : new Error(problem);
}

export class Shelf {
  #items = new Map();
  #wanted = [];
  #timer = null;
  #fill;
  failing = false;

  /** `load(id)` gives an item, and `changed()` is called after each attempt. */
  constructor(load, changed) {
    this.#fill = oneAtATime(async () => {
      clearTimeout(this.#timer);
      for (let id; (id = this.#wanted.find((one) => !this.#items.has(one))); changed()) {
        try {
          this.#items.set(id, await load(id));
          this.failing = false;
        } catch (error) {
          if (error instanceof Refused) {
            this.#items.set(id, { problem: error.message });
            continue;
          }
          this.failing = true;
          this.#timer = setTimeout(this.#fill, RETRY_MS);
          return changed();
        }
      }
    });
  }

  /** Undefined until it has arrived. One that cannot be had has a `problem`. */
  get(id) {
    return this.#items.get(id);
  }

  /** Fetches the `wanted` in order, and drops all others but the `kept`. */
  stock(wanted, kept) {
    this.#wanted = wanted;
    for (const [id, item] of this.#items) {
      if (item.problem ? id !== wanted[0] : !wanted.includes(id) && !kept.includes(id)) this.#items.delete(id);
    }
    this.#fill();
  }
}
