// The whole recording in one band: its heart rate, and a lane for each kind of finding. A press goes there.

import { call, oneAtATime, words } from "../api.js";
import { clock } from "../paper.js";
import { go, pageS, wantedS } from "./navigation.js";
import { ACCENT, begin, curve, INK, LINE, linear, ticks } from "./plot.js";
import { AF, UNREADABLE } from "./sheet.js";
import { address, byId, number, on, say, state } from "./state.js";

const [LEFT, RIGHT, LANE, AXIS] = [74, 6, 12, 16];
const canvas = byId("overview");
const dayFormat = new Intl.DateTimeFormat(document.documentElement.lang, { weekday: "short", hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
let outline = null;
let outlineOf = null;

const across = () => linear(0, state.facts.length_s, LEFT, canvas.clientWidth - RIGHT);

function lanes() {
  const { episodes, unreadable, alerts, symptoms, length_s: lengthS } = state.facts;
  const { step_s: stepS, ...trend } = outline?.trend ?? {};
  const counted = (counts = []) => {
    const most = Math.max(...counts);
    return counts.flatMap((count, index) => (count ? [[index * stepS, Math.min((index + 1) * stepS, lengthS), 0.3 + (0.7 * count) / most]] : []));
  };
  const sometimes = [
    [say("lane_ventricular"), "#7d2aa8", counted(trend.ventricular)],
    [say("lane_pauses"), INK, counted(trend.pauses)],
    [say("lane_alerts"), "#d98a0b", alerts],
    [say("lane_symptoms"), "#1358b0", symptoms],
  ];
  return [[words.af, AF, episodes], [words.unreadable, UNREADABLE, unreadable], ...sometimes.filter(([, , spans]) => spans.length)];
}

function drawRates({ pen, box, text }, x, bottom) {
  const { step_s: stepS, min_bpm: least, mean_bpm: mean, max_bpm: most } = outline.trend;
  const topBpm = Math.max(Math.ceil(Math.max(...most) / 50) * 50, 100);
  const y = linear(20, topBpm, bottom, 6);
  const edge = (index) => x(Math.min(index * stepS, state.facts.analysed_s));
  for (const bpm of [50, topBpm]) {
    box(LEFT, Math.round(y(bpm)), x(state.facts.length_s) - LEFT, 1, LINE);
    text(bpm === topBpm ? say("rate", { rate: bpm }) : bpm, LEFT - 6, y(bpm));
  }
  most.forEach((bpm, index) => bpm !== null && box(edge(index), y(bpm), edge(index + 1) - edge(index) + 0.4, Math.max(y(least[index]) - y(bpm), 1), "#b5d6d1"));
  curve(pen, mean, (index) => (edge(index) + edge(index + 1)) / 2, y, ACCENT);
}

/** A long recording's axis gives the time of day, if that is known. */
function drawAxis({ box, text, width, height }, x) {
  const { length_s: lengthS, started_at: startedAt } = state.facts;
  const start = startedAt && lengthS > 7200 ? new Date(startedAt) : null;
  const offsetS = start ? start / 1000 - 60 * start.getTimezoneOffset() : 0;
  for (const atS of ticks(0, lengthS || 1, width - LEFT, 85, offsetS)) {
    box(Math.round(x(atS)), height - AXIS, 1, 4, UNREADABLE);
    text(start ? dayFormat.format(Math.round(+start + 1000 * atS)) : clock(atS), x(atS), height - 5, x(atS) > width - 35 ? "right" : "center");
  }
}

function draw() {
  const [{ length_s: lengthS, analysed_s: analysedS }, rows] = [state.facts, lanes()];
  canvas.style.height = `${50 + LANE * rows.length + AXIS}px`;
  const [chart, x] = [begin(canvas), across()];
  const top = chart.height - AXIS - LANE * rows.length;
  if (outline) drawRates(chart, x, top - 2);
  rows.forEach(([name, colour, spans], row) => {
    const [y, tall] = [top + row * LANE, LANE - 2];
    chart.text(name, LEFT - 6, y + tall / 2 + 0.5);
    chart.box(LEFT, y, x(analysedS) - LEFT, tall, "#f0f2f3");
    for (const [startS, endS, share = 1] of spans) {
      chart.box(x(startS), y + tall * (1 - share), Math.max(x(endS ?? lengthS) - x(startS), 1.5), tall * share, colour);
    }
  });
  if (x(lengthS) - x(analysedS) > 110) chart.text(words.not_analysed, x((analysedS + lengthS) / 2), top / 2, "center");
  drawAxis(chart, x);
  placeWindow();
}

function placeWindow() {
  const [x, fromS, lengthS] = [across(), wantedS(), state.facts.length_s];
  Object.assign(byId("window").style, { left: `${x(fromS) - 2}px`, width: `${x(Math.min(fromS + pageS(), lengthS)) - x(fromS) + 4}px` });
  Object.assign(canvas, { ariaValueMax: Math.ceil(lengthS), ariaValueNow: fromS, ariaValueText: clock(fromS) });
}

function listLandmarks() {
  const links = (outline?.landmarks ?? []).map(({ kind, time_s: timeS, value }) => {
    const textContent = say(kind, { value: number(value, kind === "pause" ? 1 : 0) });
    return Object.assign(document.createElement("a"), { href: `#t=${Math.floor(timeS)}`, textContent });
  });
  byId("landmarks").replaceChildren(...links);
}

const load = oneAtATime(async () => {
  const { version, updating } = state.facts;
  if (version === outlineOf || (updating && outline)) return;
  try {
    outline = await call("GET", `${address}/outline`);
    outlineOf = version;
    listLandmarks();
    draw();
  } catch (error) {
    byId("landmarks").textContent = error.message;
  }
});

function press({ clientX }) {
  const timeS = linear(LEFT, canvas.clientWidth - RIGHT, 0, state.facts.length_s)(clientX - canvas.getBoundingClientRect().left);
  go(timeS - pageS() / 2);
}

canvas.addEventListener("pointerdown", (event) => {
  canvas.setPointerCapture(event.pointerId);
  press(event);
});
canvas.addEventListener("pointermove", (event) => canvas.hasPointerCapture(event.pointerId) && press(event));
canvas.addEventListener("keydown", (event) => {
  const tenthS = Math.max(state.facts.length_s / 10, pageS());
  const toS = { Home: 0, End: Infinity, PageUp: wantedS() - tenthS, PageDown: wantedS() + tenthS }[event.key];
  if (toS === undefined) return;
  event.preventDefault();
  go(toS);
});
on("moved", placeWindow);
on("refreshed", () => (draw(), load()));
addEventListener("resize", draw);
draw();
load();
