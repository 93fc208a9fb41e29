// Draws a trace on ECG paper, in rows. Lengths are millimetres of paper: 25 a second and 10 a millivolt.

import { words } from "./api.js";

export const ROWS = 3;
const MM_PER_S = 25;
const MM_PER_MV = 10;
const MARGIN = 10; // Holds the calibration pulse.
const HEAD = 10; // Holds the spans' names and the beats' labels.
const ROW = 45;
const BASELINE = 30;
const LEAST_PX_PER_MM = 3.6;
const INK = "#16202b";
const LABEL_COLOURS = { N: "#596675", S: "#1358b0", V: "#7d2aa8", Q: "#6b4700" };

export function secondsPerRow(canvas) {
  const fitting = Math.floor((canvas.clientWidth / LEAST_PX_PER_MM - MARGIN) / MM_PER_S);
  return Math.min(Math.max(fitting, 2), 10);
}

export function clock(timeS) {
  const [hours, minutes, seconds] = [timeS / 3600, (timeS / 60) % 60, timeS % 60].map(Math.floor);
  const pad = (part) => String(part).padStart(2, "0");
  return hours ? `${hours}:${pad(minutes)}:${pad(seconds)}` : `${minutes}:${pad(seconds)}`;
}

/** The time under a pointer event. */
export function timeAt(canvas, { offsetX, offsetY }, startS) {
  const rowS = secondsPerRow(canvas);
  const mmPerPx = (MARGIN + rowS * MM_PER_S) / canvas.clientWidth;
  return startS + Math.floor((offsetY * mmPerPx) / ROW) * rowS + (offsetX * mmPerPx - MARGIN) / MM_PER_S;
}

export function draw(canvas, trace, { startS, rowS, calibrated, simulated, pickedS }) {
  const width = MARGIN + rowS * MM_PER_S;
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  const scale = canvas.width / width;
  canvas.height = Math.round(ROWS * ROW * scale);
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  pen.lineJoin = "round";
  drawGrid(pen, width, scale);
  const eachRow = (paint) => {
    for (let index = 0; index < ROWS; index++) {
      const fromS = startS + index * rowS;
      const toS = Math.min(fromS + rowS, trace.length_s);
      if (toS <= fromS) break;
      pen.save();
      pen.translate(0, index * ROW);
      paint({ fromS, toS, x: (timeS) => MARGIN + (timeS - fromS) * MM_PER_S });
      pen.restore();
    }
  };
  eachRow((row) => {
    drawSpans(pen, trace, row);
    drawBeats(pen, trace, row);
    if (pickedS !== null && pickedS >= row.fromS && pickedS <= row.toS) {
      stroke(pen, "#0f6b6b", 0.5, () => pen.rect(row.x(pickedS) - 3, HEAD - 5.5, 6, ROW - HEAD + 4));
    }
    if (trace.fs && calibrated) drawCalibration(pen);
    write(pen, clock(row.fromS), 0.6, 3.4, INK, { size: 2.3 });
    if (simulated) write(pen, words.simulated, width - 1, ROW - 2, "#56429a", { align: "right", bold: true });
  });
  // The signal goes on last, so that a tall wave that reaches the next row is not covered.
  if (trace.fs) eachRow((row) => drawSignal(pen, trace, row));
}

function write(pen, text, x, y, colour, { size = 2.7, align = "left", bold = false } = {}) {
  pen.font = `${bold ? 700 : 400} ${size}px system-ui, sans-serif`;
  pen.textAlign = align;
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

function stroke(pen, colour, width, path) {
  pen.beginPath();
  path();
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.stroke();
}

function drawGrid(pen, width, scale) {
  const height = ROWS * ROW;
  const onPixel = (mm) => (Math.round(mm * scale) + 0.5) / scale;
  pen.fillStyle = "#fffcfb";
  pen.fillRect(0, 0, width, height);
  for (const [step, colour] of [[1, "#fbeae7"], [5, "#f0bfb9"]]) {
    stroke(pen, colour, 1 / scale, () => {
      for (let x = 0; x <= width; x += step) pen.rect(onPixel(x), -1, 0, height + 2);
      for (let y = 0; y <= height; y += step) pen.rect(-1, onPixel(y), width + 2, 0);
    });
  }
}

function drawSpans(pen, trace, row) {
  const band = (span, name, colour, top, tint) => {
    const [from, to] = [Math.max(span.start_s, row.fromS), Math.min(span.end_s ?? Infinity, row.toS)].map(row.x);
    if (to <= from) return;
    if (tint) {
      pen.fillStyle = tint;
      pen.fillRect(from, 0, to - from, ROW);
    }
    pen.fillStyle = colour;
    pen.fillRect(from, top, to - from, 4);
    const ink = tint ? "#fff" : INK;
    if (to - from > 1.7 * name.length + 2) write(pen, name, from + 1, top + 3, ink, { bold: Boolean(tint) });
  };
  band({ start_s: trace.analysed_s }, words.not_analysed, "#e3e7ea", 0);
  for (const span of trace.unreadable) band(span, words.unreadable, "#566170", 0, "#56617026");
  for (const span of trace.episodes) band(span, words.af, "#b4232c", 0, "#b4232c0a");
  for (const span of trace.alerts) band(span, words.flagged, "#f7cf85", ROW - 5);
}

function drawBeats(pen, trace, row) {
  for (const { time_s: timeS, label, rr_ms: rrMs } of trace.beats) {
    if (timeS < row.fromS || timeS > row.toS) continue;
    const x = row.x(timeS);
    write(pen, label, x, HEAD - 2, LABEL_COLOURS[label], { size: 3, align: "center", bold: label !== "N" });
    const between = row.x(timeS - rrMs / 2000);
    if (rrMs > 300 && between > MARGIN) write(pen, rrMs, between, HEAD - 2.2, "#6c7784", { size: 2.2, align: "center" });
    if (!trace.fs) stroke(pen, INK, 0.4, () => pen.rect(x, BASELINE, 0, -Math.min((rrMs ?? 100) / 100, BASELINE - HEAD)));
  }
}

function drawSignal(pen, { samples, fs, start_s: startS }, row) {
  const first = Math.max(Math.ceil((row.fromS - startS) * fs), 0);
  const stop = Math.min(Math.ceil((row.toS - startS) * fs), samples.length);
  stroke(pen, INK, 0.28, () => {
    for (let index = first; index < stop; index++) {
      if (samples[index] === null) continue;
      const point = [row.x(startS + index / fs), BASELINE - samples[index] * MM_PER_MV];
      if (index === first || samples[index - 1] === null) pen.moveTo(...point);
      else pen.lineTo(...point);
    }
  });
}

function drawCalibration(pen) {
  const corners = [[1, 0], [2.5, 0], [2.5, 1], [7.5, 1], [7.5, 0], [9, 0]];
  stroke(pen, INK, 0.28, () => corners.forEach(([x, mv]) => pen.lineTo(x, BASELINE - mv * MM_PER_MV)));
}
