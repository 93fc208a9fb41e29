// The five minutes around the paper: RR tachogram, the model's probability of AF, and Poincaré plot.

import { call, oneAtATime } from "../api.js";
import { clock } from "../paper.js";
import { go, pageS } from "./navigation.js";
import { ACCENT, begin, curve, INK, LINE, linear, MUTED, ticks } from "./plot.js";
import { AF, UNREADABLE } from "./sheet.js";
import { address, byId, on, say, state } from "./state.js";

const [SPAN_S, STEP_S, SETTLE_MS, AF_FROM] = [300, 60, 120, 0.4];
const [LEFT, RIGHT, AXIS, BAND] = [40, 8, 18, 44];
const COLOURS = { N: `${INK}b0`, S: "#1358b0", V: "#7d2aa8", Q: "#6b4700" };
let rhythm = null;
let loaded = null;
let timer = null;

const endS = () => Math.min(rhythm.start_s + SPAN_S, state.facts.length_s);

/** Conducted beats are dots, and the others their letters. */
function dot({ box, text }, label, x, y) {
  if (label === "N") box(x - 1.25, y - 1.25, 2.5, 2.5, COLOURS.N);
  else text(label, x, y, "center", COLOURS[label]);
}

function drawTachogram(topMs, levels) {
  const chart = begin(byId("tachogram"));
  const { pen, box, text, width, height } = chart;
  const [x, foot] = [linear(rhythm.start_s, endS(), LEFT, width - RIGHT), height - AXIS];
  const [y, chance] = [linear(200, topMs, foot - BAND - 8, 8), linear(0, 1, foot, foot - BAND + 12)];
  const shade = ([fromS, toS], top, tall, colour) => {
    const [from, to] = [Math.max(fromS, rhythm.start_s), Math.min(toS, endS())].map(x);
    if (to > from) box(from, top, to - from, tall, colour);
  };
  shade([state.fromS, state.toS], 0, foot, `${ACCENT}14`);
  for (const span of state.facts.unreadable) shade(span, 0, foot, `${UNREADABLE}30`);
  for (const span of state.facts.episodes) shade(span, 0, 3, AF);
  for (const ms of levels) {
    box(LEFT, Math.round(y(ms)), width - RIGHT - LEFT, 1, LINE);
    text(ms, LEFT - 5, y(ms));
  }
  rhythm.rr_ms.forEach((ms, index) => ms && dot(chart, rhythm.labels[index], x(rhythm.time_s[index]), y(Math.min(ms, topMs))));
  for (const share of [0, 1]) {
    box(LEFT, chance(share), width - RIGHT - LEFT, 1, LINE);
    text(`${100 * share} %`, LEFT - 5, chance(share));
  }
  for (let at = LEFT; at < width - RIGHT; at += 8) box(at, Math.round(chance(AF_FROM)), 4, 1, `${MUTED}80`);
  text(say("probability"), LEFT + 2, foot - BAND + 4, "left");
  curve(pen, rhythm.af_probability, (index) => x(rhythm.start_s + index + 0.5), chance, AF);
  for (const atS of ticks(rhythm.start_s, endS(), width - LEFT, 70)) text(clock(atS), x(atS), height - 6, x(atS) > width - 30 ? "right" : "center");
}

/** Each interval against the one before. The letter is of the beat between the two. */
function drawPoincare(topMs, levels) {
  const chart = begin(byId("poincare"));
  const { pen, box, text, width, height } = chart;
  const side = Math.min(width - LEFT - 16, height - AXIS - 8);
  const [x, y] = [linear(200, topMs, LEFT, LEFT + side), linear(200, topMs, 8 + side, 8)];
  for (const ms of levels) {
    box(LEFT, Math.round(y(ms)), side, 1, LINE);
    box(Math.round(x(ms)), 8, 1, side, LINE);
    text(ms, LEFT - 5, y(ms));
    text(ms, x(ms), height - 6, "center");
  }
  curve(pen, [200, topMs], (index) => x(index ? topMs : 200), y, LINE);
  rhythm.rr_ms.forEach((ms, index, all) => {
    if (ms && all[index - 1]) dot(chart, rhythm.labels[index - 1], x(Math.min(all[index - 1], topMs)), y(Math.min(ms, topMs)));
  });
}

function draw() {
  if (!rhythm) return;
  const topMs = Math.min(Math.max(Math.ceil(Math.max(...rhythm.rr_ms) / 500) * 500, 1500), 3000);
  const levels = topMs > 2000 ? [1000, 2000, 3000] : [500, 1000, 1500, 2000];
  for (const chart of [drawTachogram, drawPoincare]) chart(topMs, levels.filter((ms) => ms <= topMs));
}

const load = oneAtATime(async () => {
  const centredS = Math.round(((state.fromS + state.toS - SPAN_S) / 2) / STEP_S) * STEP_S;
  const startS = Math.max(Math.min(centredS, Math.ceil(state.facts.length_s) - SPAN_S), 0);
  const wanted = `${startS} ${state.facts.version}`;
  try {
    if (wanted !== loaded) rhythm = await call("GET", `${address}/rhythm?start_s=${startS}&duration_s=${SPAN_S}`);
    loaded = wanted;
    byId("rhythm").ariaBusy = false;
    draw();
  } catch {
    byId("rhythm").ariaBusy = true; // Dimmed, since it is not of the stretch on the paper.
  }
});

byId("tachogram").addEventListener("click", ({ offsetX, target }) => {
  if (rhythm) go(linear(LEFT, target.clientWidth - RIGHT, rhythm.start_s, endS())(offsetX) - pageS() / 2);
});
on("shown", () => {
  clearTimeout(timer);
  timer = setTimeout(load, SETTLE_MS); // The paper comes first while the reader is on the move.
});
