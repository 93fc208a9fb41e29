// Moves through a recording: by the overview, by episode, by page, or following a live device.

import { call, oneAtATime, words } from "./api.js";
import { offer, pickedS, pickNear } from "./correction.js";
import { clock, Paper } from "./paper.js";

const LEAD_IN_S = 4; // An episode is shown with the beats before it.
const byId = (id) => document.getElementById(id);
const { dataset: facts } = byId("viewer");
const canvas = byId("paper");
const paper = new Paper(canvas);
const ROWS = 3;

// The overview is replaced as the recording grows, so it is read afresh each time.
const lengthS = () => Number(byId("spans").dataset.length);
const receiving = () => byId("spans").dataset.status === "receiving";
const viewsOf = (starts) => starts.split(" ").filter(Boolean).map((start) => Math.max(Math.floor(start) - LEAD_IN_S, 0));
const episodeViews = () => viewsOf(byId("spans").dataset.starts);
const pageS = () => ROWS * paper.secondsPerRow();
const lastPageS = () => Math.max((Math.ceil(lengthS() / paper.secondsPerRow()) - ROWS) * paper.secondsPerRow(), 0);

let chosenS = null; // Until the reader chooses, the view follows a live device or opens on its first AF.

function wantedS() {
  if (chosenS !== null) return chosenS;
  return receiving() ? lastPageS() : (viewsOf(byId("spans").dataset.opening)[0] ?? episodeViews()[0] ?? 0);
}
const shownS = () => Math.min(wantedS(), lastPageS());
const previousEpisode = () => episodeViews().findLast((start) => start < shownS());
const nextEpisode = () => episodeViews().find((start) => start > shownS() && shownS() < lastPageS());

const redraw = oneAtATime(async () => {
  const [startS, rowS] = [shownS(), paper.secondsPerRow()];
  try {
    const trace = await call("GET", `/api/v1/recordings/${facts.recording}/trace?start_s=${startS}&duration_s=${ROWS * rowS}`);
    offer(trace.beats);
    const spans = [
      ...trace.unreadable.map((span) => ({ ...span, name: words.unreadable, colour: "#566170", tint: "#56617026" })),
      ...trace.episodes.map((span) => ({ ...span, name: words.af, colour: "#b4232c", tint: "#b4232c0a" })),
    ];
    paper.draw(trace, { startS, endS: trace.length_s, rows: ROWS, spans, pickedS: pickedS(), calibrated: "calibrated" in facts, stamp: "simulated" in facts ? words.simulated : "" });
    byId("shown").value = `${clock(startS)} – ${clock(Math.min(startS + ROWS * rowS, trace.length_s))}`;
    byId("trace-problem").value = "";
  } catch (error) {
    byId("trace-problem").value = error.message;
  }
});

function update() {
  const share = (timeS) => `${(100 * Math.min(timeS, lengthS())) / (lengthS() || 1)}%`;
  Object.assign(byId("cursor").style, { left: share(shownS()), width: share(Math.min(pageS(), lengthS() - shownS())) });
  Object.assign(byId("position"), { max: Math.ceil(lengthS()), value: shownS(), ariaValueText: clock(shownS()) });
  Object.assign(byId("follow"), { hidden: !receiving(), ariaPressed: chosenS === null });
  byId("back").disabled = shownS() <= 0;
  byId("forward").disabled = shownS() >= lastPageS();
  byId("previous-episode").disabled = previousEpisode() === undefined;
  byId("next-episode").disabled = nextEpisode() === undefined;
  redraw();
}

function go(startS) {
  chosenS = startS === null ? null : Math.max(Math.floor(startS), 0);
  history.replaceState(null, "", chosenS === null ? location.pathname : `#t=${chosenS + LEAD_IN_S}`);
  update();
}

function followAddress() {
  const timeS = /^#t=(\d+)$/.exec(location.hash)?.[1];
  go(timeS === undefined ? null : timeS - LEAD_IN_S);
}

byId("position").addEventListener("input", ({ target }) => go(Number(target.value)));
byId("back").addEventListener("click", () => go(shownS() - pageS()));
byId("forward").addEventListener("click", () => go(shownS() + pageS()));
byId("previous-episode").addEventListener("click", () => go(previousEpisode()));
byId("next-episode").addEventListener("click", () => go(nextEpisode()));
byId("follow").addEventListener("click", () => go(chosenS === null ? shownS() : null));
document.addEventListener("keydown", (event) => {
  const button = { ArrowLeft: "back", ArrowRight: "forward" }[event.key];
  if (!button || event.altKey || event.metaKey || event.target.closest("form")) return;
  event.preventDefault();
  byId(button).click();
});
byId("viewer").parentElement.addEventListener("click", ({ target }) => {
  if (target.matches("a[href^='#t=']")) byId("viewer").scrollIntoView({ behavior: "smooth" });
});
canvas.addEventListener("click", (event) => pickNear(paper.pointAt(event).timeS));
byId("correcting").addEventListener("toggle", ({ target }) => target.open && go(shownS())); // A live trace holds still.
for (const change of ["refreshed", "picked", "corrected"]) document.addEventListener(change, update);
addEventListener("hashchange", followAddress);
addEventListener("resize", update);
followAddress();
