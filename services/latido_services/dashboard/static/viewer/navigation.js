// Moves through a recording: by page, by finding, to a typed position, or following a live device.

import { call, oneAtATime } from "../api.js";
import { clock } from "../paper.js";
import { paper } from "./sheet.js";
import { address, announce, byId, change, inView, on, say, state, tell } from "./state.js";

const LEAD_IN_S = 4; // Anything is shown with the beats before it.
const PAGES_KEPT = 20;
const pages = new Map();
const timeOfDay = new Intl.DateTimeFormat(document.documentElement.lang, {
  weekday: "short", hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23",
});
let [asked, drawn] = [0, 0];
let chosenS = null; // Until the reader chooses, the view follows a live device or opens on its first AF.

const isLive = () => state.facts.status === "receiving";
const rowS = () => paper.secondsPerRow(state.speed);
const allRows = () => Math.max(Math.ceil(state.facts.length_s / rowS() - 0.01), 1);

function rows() {
  const fitting = (innerHeight > innerWidth ? 4 : 3) - (state.gain > 10 ? 1 : 0);
  return !isLive() && allRows() <= fitting + 1 ? allRows() : fitting; // A strip that nearly fits is shown whole.
}

export const pageS = () => rows() * rowS();
const lastPageS = () => Math.max(allRows() - rows(), 0) * rowS();

export function wantedS() {
  const { episodes } = state.facts;
  const [firstS = 0] = episodes.find(([startS, endS]) => endS - startS >= 30) ?? episodes[0] ?? [];
  const openingS = isLive() ? Infinity : Math.max(Math.floor(firstS) - LEAD_IN_S, 0);
  return Math.min(chosenS ?? openingS, lastPageS());
}

export const isMoving = () => !state.trace || (chosenS !== null && wantedS() !== state.fromS);

function pageAt(startS) {
  const url = `${address}/trace?start_s=${startS}&duration_s=${pageS()}&filter=${state.filter}`;
  if (!pages.has(url)) {
    pages.set(url, call("GET", url));
    pages.get(url).catch(() => pages.delete(url));
    if (pages.size > PAGES_KEPT) pages.delete(pages.keys().next().value);
  }
  return pages.get(url);
}

/** An answer that is overtaken by a later one is dropped. */
async function draw() {
  const [fromS, lengthS, ticket] = [wantedS(), pageS(), ++asked];
  byId("sheet").ariaBusy = isMoving();
  try {
    const trace = await pageAt(fromS);
    if (ticket < drawn) return;
    drawn = ticket;
    change({ trace, fromS, toS: fromS + lengthS });
    byId("shown").value = `${clock(fromS)} – ${clock(Math.min(state.toS, trace.length_s))}`;
    const { started_at: startedAt } = state.facts;
    byId("time-of-day").value = startedAt ? timeOfDay.format(Date.parse(startedAt) + 1000 * fromS) : "";
    byId("sheet").ariaBusy = isMoving();
    byId("trace-problem").value = "";
    announce("shown");
  } catch (error) {
    byId("trace-problem").value = error.message; // The paper stays dimmed if it is not the stretch asked for.
  }
}

const drawInTurn = oneAtATime(draw);

export function update() {
  Object.assign(byId("follow"), { hidden: !isLive(), ariaPressed: chosenS === null });
  byId("back").disabled = wantedS() <= 0;
  byId("forward").disabled = wantedS() >= lastPageS();
  announce("moved");
  drawInTurn();
}

/** Resolves once the paper shows the stretch as it now is. */
export function reload() {
  pages.clear();
  return draw();
}

export function go(startS) {
  chosenS = startS === null ? null : Math.min(Math.max(Math.floor(startS), 0), lastPageS());
  history.replaceState(null, "", location.pathname + location.search + (chosenS === null ? "" : `#t=${chosenS + LEAD_IN_S}`));
  update();
}

export const holdStill = () => chosenS === null && go(state.trace ? state.fromS : wantedS());
export const goNear = (timeS) => go(timeS - LEAD_IN_S);

/** The page after is fetched too, so that reading on does not wait for a slow link. */
export async function turn(direction) {
  go(wantedS() + direction * pageS());
  const aheadS = Math.min(Math.max(wantedS() + direction * pageS(), 0), lastPageS());
  await draw();
  if (!isLive()) pageAt(aheadS);
}

export async function find(direction) {
  const kind = byId("sought").value;
  const fromS = inView(state.cursorS) ? state.cursorS : state.fromS - (direction > 0 ? 0.001 : 0);
  try {
    let timeS;
    if (kind in state.facts) {
      const starts = state.facts[kind].map(([startS]) => startS);
      timeS = (direction > 0 ? starts.find((s) => s > fromS) : starts.findLast((s) => s < fromS)) ?? null;
    } else {
      ({ time_s: timeS } = await call("GET", `${address}/find?kind=${kind}&from_s=${Math.max(fromS, 0)}&back=${direction < 0}`));
    }
    tell(timeS === null ? say(direction > 0 ? "none_later" : "none_earlier") : "");
    if (timeS === null) return;
    if (inView(timeS)) holdStill();
    else goNear(timeS);
    change({ cursorS: timeS });
  } catch (error) {
    tell(error.message, true);
  }
}

function followAddress() {
  const timeS = /^#t=(\d+)$/.exec(location.hash)?.[1];
  go(timeS === undefined ? null : timeS - LEAD_IN_S);
}

export function start() {
  byId("back").addEventListener("click", () => turn(-1));
  byId("forward").addEventListener("click", () => turn(1));
  byId("find-back").addEventListener("click", () => find(-1));
  byId("find-forward").addEventListener("click", () => find(1));
  byId("follow").addEventListener("click", () => go(chosenS === null ? wantedS() : null));
  byId("go-to").addEventListener("submit", (event) => {
    event.preventDefault();
    const field = event.target.elements.position;
    go(field.value.split(":").reduce((total, part) => 60 * total + Number(part), 0));
    event.target.reset();
    field.blur();
  });
  document.addEventListener("click", ({ target }) => {
    if (target.closest("a[href^='#t=']")) byId("viewer").scrollIntoView({ behavior: "smooth" });
  });
  on("refreshed", () => (pages.clear(), update()));
  addEventListener("hashchange", followAddress);
  addEventListener("resize", update);
  followAddress();
}
