// The live trace, swept from left to right as on a bedside monitor. Each stretch keeps the colour it had.

const SECONDS = 6;
const BASELINE_S = 0.5;
const ERASED_S = 0.25;
const MOST_LAG_S = 0.8;
const FRAME_MS = 50;

export const canvas = document.createElement("canvas");
const pen = canvas.getContext("2d");
let fs, values, tones, waiting, at, baseline, top, bottom, drawnAt;

export function clear(rate = fs ?? 250) {
  fs = rate;
  values = new Float32Array(Math.round(SECONDS * fs)).fill(NaN);
  tones = new Array(values.length);
  [waiting, at, baseline, top, bottom, drawnAt] = [[], 0, null, 0, 0, performance.now()];
}

export function add(samples, rate, tone) {
  if (rate !== fs) clear(rate);
  for (const sample of samples) {
    baseline ??= sample;
    if (sample !== null) baseline += (sample - baseline) / (BASELINE_S * fs);
    waiting.push([sample === null ? NaN : sample - baseline, tone]);
  }
  sweep(waiting.length - MOST_LAG_S * fs);
}

function sweep(count) {
  for (const [value, tone] of waiting.splice(0, Math.max(count, 0))) {
    [values[at], tones[at]] = [value, tone];
    at = (at + 1) % values.length;
    values[(at + Math.round(ERASED_S * fs)) % values.length] = NaN;
  }
}

/** Samples come in bursts, and are let out evenly. */
function draw() {
  const now = performance.now();
  sweep(Math.ceil(((now - drawnAt) / 1000) * fs));
  drawnAt = now;
  if (!canvas.offsetParent) return;
  const width = (canvas.width = canvas.clientWidth * devicePixelRatio);
  const height = (canvas.height = canvas.clientHeight * devicePixelRatio);
  const known = values.filter((value) => !Number.isNaN(value));
  // The scale opens at once and closes slowly. It has a floor, so that a flat line's noise does not look like beats.
  top = Math.max(0.97 * top, 0.25, ...known);
  bottom = Math.min(0.97 * bottom, -0.15, ...known);
  pen.fillStyle = "#1c252b";
  for (let second = 1; second < SECONDS; second++) pen.fillRect(Math.round((second * width) / SECONDS), 0, 1, height);
  pen.lineWidth = Math.max(width / 260, 1.5);
  pen.lineJoin = "round";
  const colours = getComputedStyle(canvas);
  const point = (index) => [(index * width) / values.length, height * (0.16 + (0.78 * (top - values[index])) / (top - bottom))];
  for (const tone of new Set(tones.filter(Boolean))) {
    pen.strokeStyle = colours.getPropertyValue(`--${tone}`);
    pen.beginPath();
    for (let index = 1; index < values.length; index++) {
      if (tones[index] !== tone || Number.isNaN(values[index] + values[index - 1])) continue;
      if (index === 1 || tones[index - 1] !== tone || Number.isNaN(values[index - 2])) pen.moveTo(...point(index - 1));
      pen.lineTo(...point(index));
    }
    pen.stroke();
  }
}

clear();
setInterval(draw, FRAME_MS);
