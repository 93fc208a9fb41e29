// Draws a trace on ECG paper, in rows. Lengths are millimetres. It imports nothing and knows no page.

export const SPEEDS = [12.5, 25, 50];
export const GAINS = [2.5, 5, 10, 20];
export const CSS_PX_PER_MM = 96 / 25.4;
const LONGEST_ROW = 250;
const HEAD = 10; // Holds the spans' names and the beats' labels.
const INK = "#16202b";
const ACCENT = "#0f6b6b";
const LABEL_COLOURS = { N: "#596675", S: "#1358b0", V: "#7d2aa8", Q: "#6b4700" };

export function clock(timeS) {
  const [hours, minutes, seconds] = [timeS / 3600, (timeS / 60) % 60, timeS % 60].map(Math.floor);
  const pad = (part) => String(part).padStart(2, "0");
  return hours ? `${hours}:${pad(minutes)}:${pad(seconds)}` : `${minutes}:${pad(seconds)}`;
}

/** A browser cannot know a screen's true size, so its user may measure it, once for every page. */
export const screenScale = {
  get: () => Number(localStorage.getItem("latido.px-per-mm")) || CSS_PX_PER_MM,
  set: (pxPerMm) => localStorage.setItem("latido.px-per-mm", pxPerMm),
};

const marginAt = (speed) => (speed > 25 ? 15 : 10); // Holds the calibration pulse.

export class Paper {
  #canvas;
  #sheet = null;

  /** The canvas takes its size from the paper, within the width of its parent, which must have no padding. */
  constructor(canvas) {
    this.#canvas = canvas;
  }

  secondsPerRow(speed = 25) {
    const room = this.#canvas.parentElement.clientWidth / screenScale.get() - marginAt(speed);
    return Math.max(Math.floor(Math.min(room, LONGEST_ROW) / speed), 1);
  }

  /** The time and the voltage under a pointer event, which may have left the paper. */
  pointAt({ clientX, clientY }) {
    const { startS, rowS, rows, margin, height, baseline, speed, mmPerMv } = this.#sheet;
    const box = this.#canvas.getBoundingClientRect();
    const [x, y] = [clientX - box.left, clientY - box.top].map((px) => px / screenScale.get());
    const row = Math.min(Math.max(Math.floor(y / height), 0), rows - 1);
    const intoS = Math.min(Math.max((x - margin) / speed, 0), rowS);
    return { timeS: startS + row * rowS + intoS, mv: (row * height + baseline - y) / mmPerMv };
  }

  /**
   * `trace` has `fs` and `samples` (mV, null where missing), and may have `start_s` and `beats`.
   * A span is `{ start_s, end_s, name, colour, tint, low, handles }`, a mark `{ time_s, name }`,
   * and the calipers two points like those of `pointAt`. Without `rows`, the whole trace is drawn.
   */
  draw(trace, options = {}) {
    const { speed = 25, gain = 10, invert = false, calibrated = true, stamp = "", times = true } = options;
    const { startS = trace.start_s ?? 0, spans = [], marks = [], pickedS = null, calipers = null } = options;
    const endS = options.endS ?? (trace.start_s ?? 0) + trace.samples.length / trace.fs;
    const rowS = this.secondsPerRow(speed);
    const rows = options.rows ?? Math.max(Math.ceil((endS - startS) / rowS - 0.01), 1);
    const [height, baseline] = gain > 10 ? [70, 45] : [45, 30];
    const [margin, mmPerMv] = [marginAt(speed), invert ? -gain : gain];
    this.#sheet = { startS, rowS, rows, margin, height, baseline, speed, mmPerMv };

    const width = margin + rowS * speed;
    const pen = this.#blank(width, rows * height);
    const eachRow = (paint) => {
      for (let index = 0; index < rows && startS + index * rowS < endS; index++) {
        const fromS = startS + index * rowS;
        const toS = Math.min(fromS + rowS, endS);
        const x = (timeS) => margin + (timeS - fromS) * speed;
        const holds = (timeS) => timeS !== null && timeS >= fromS && timeS <= toS;
        pen.save();
        pen.translate(0, index * height);
        paint({ ...this.#sheet, fromS, toS, x, y: (mv) => baseline - mv * mmPerMv, holds });
        pen.restore();
      }
    };
    eachRow((row) => {
      for (const span of spans) drawSpan(pen, span, row);
      drawBeats(pen, trace, row);
      if (row.holds(pickedS)) stroke(pen, ACCENT, 0.5, () => pen.rect(row.x(pickedS) - 3, HEAD - 5.5, 6, height - HEAD + 4));
      if (trace.fs && calibrated) drawCalibration(pen, row);
      if (times) write(pen, clock(row.fromS), 0.4, height - 1.2, INK, { size: 2.6 });
      if (stamp) write(pen, stamp, width - 1, height - 6.2, "#56429a", { align: "right", bold: true });
    });
    // The signal goes on late, so that a tall wave that reaches the next row is not covered.
    if (trace.fs) eachRow((row) => drawSignal(pen, trace, row));
    for (const mark of marks) eachRow((row) => drawMark(pen, mark, row));
    if (calipers) eachRow((row) => drawCalipers(pen, calipers, options.march, row));
  }

  #blank(width, height) {
    const [canvas, pxPerMm] = [this.#canvas, screenScale.get()];
    const scale = pxPerMm * devicePixelRatio;
    Object.assign(canvas, { width: Math.round(width * scale) + 1, height: Math.round(height * scale) + 1 });
    Object.assign(canvas.style, { width: `${canvas.width / devicePixelRatio}px`, height: `${canvas.height / devicePixelRatio}px` });
    const pen = canvas.getContext("2d");
    pen.fillStyle = "#fffcfb";
    pen.fillRect(0, 0, canvas.width, canvas.height);
    for (const [step, colour] of [[1, "#fbeae7"], [5, "#f0bfb9"]]) {
      pen.fillStyle = colour;
      for (let x = 0; x <= width; x += step) pen.fillRect(Math.round(x * scale), 0, 1, canvas.height);
      for (let y = 0; y <= height; y += step) pen.fillRect(0, Math.round(y * scale), canvas.width, 1);
    }
    pen.setTransform(scale, 0, 0, scale, 0.5, 0.5);
    pen.lineJoin = "round";
    return pen;
  }
}

function write(pen, text, x, y, colour, { size = 2.9, align = "left", bold = false } = {}) {
  pen.font = `${bold ? 700 : 400} ${size}px system-ui, sans-serif`;
  pen.textAlign = align;
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

function stroke(pen, colour, width, path, dashes = []) {
  pen.beginPath();
  path();
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.setLineDash(dashes);
  pen.stroke();
}

function upright(pen, x, top, bottom) {
  pen.moveTo(x, top);
  pen.lineTo(x, bottom);
}

function drawSpan(pen, { start_s: startS, end_s: endS, name, colour, tint, low, handles }, row) {
  const [from, to] = [Math.max(startS, row.fromS), Math.min(endS ?? Infinity, row.toS)].map(row.x);
  if (to <= from) return;
  const top = low ? row.height - 5 : 0;
  if (tint) {
    pen.fillStyle = tint;
    pen.fillRect(from, 0, to - from, row.height);
  }
  pen.fillStyle = colour;
  pen.fillRect(from, top, to - from, 4);
  if (to - from > 1.7 * name.length + 4) write(pen, name, from + 2.5, top + 3, tint ? "#fff" : INK, { bold: Boolean(tint) });
  for (const edgeS of handles ? [startS, endS].filter(row.holds) : []) {
    stroke(pen, colour, 0.5, () => upright(pen, row.x(edgeS), 0, row.height));
    pen.fillStyle = colour;
    pen.fillRect(row.x(edgeS) - 1.5, row.height - 12, 3, 6);
  }
}

function drawMark(pen, { time_s: timeS, name }, row) {
  if (!row.holds(timeS)) return;
  const [x, late] = [row.x(timeS), timeS - row.fromS > row.rowS / 2];
  stroke(pen, "#1358b0", 0.4, () => upright(pen, x, HEAD, row.height), [1.5, 1]);
  const width = 1.8 * name.length + 6;
  const left = late ? x - width : x;
  pen.fillStyle = "#1358b0";
  pen.fillRect(left, row.height - 9.2, width, 4);
  write(pen, `▲ ${name}`, left + 1, row.height - 6.2, "#fff", { bold: true });
}

function drawBeats(pen, { beats = [], fs }, row) {
  for (const { time_s: timeS, label, rr_ms: rrMs, corrected } of beats) {
    if (!row.holds(timeS)) continue;
    const x = row.x(timeS);
    write(pen, label, x, HEAD - 2, LABEL_COLOURS[label], { size: 3.1, align: "center", bold: label !== "N" });
    if (corrected) stroke(pen, LABEL_COLOURS[label], 0.35, () => pen.rect(x - 1.3, HEAD - 1.2, 2.6, 0));
    const between = row.x(timeS - rrMs / 2000);
    const fits = (rrMs * row.speed) / 1000 > 8.5 && between > row.margin;
    if (fits) write(pen, rrMs, between, HEAD - 2.2, "#596675", { size: 2.5, align: "center" });
    const rise = Math.min((rrMs ?? 100) / 100, row.baseline - HEAD);
    if (!fs) stroke(pen, INK, 0.4, () => upright(pen, x, row.baseline - rise, row.baseline));
  }
}

function drawSignal(pen, { samples, fs, start_s: startS = 0 }, row) {
  const first = Math.max(Math.ceil((row.fromS - startS) * fs), 0);
  const stop = Math.min(Math.ceil((row.toS - startS) * fs), samples.length);
  stroke(pen, INK, 0.28, () => {
    for (let index = first; index < stop; index++) {
      if (samples[index] === null) continue;
      const point = [row.x(startS + index / fs), row.y(samples[index])];
      if (index === first || samples[index - 1] === null) pen.moveTo(...point);
      else pen.lineTo(...point);
    }
  });
}

/** 1 mV for 200 ms. It turns over with an inverted trace. */
function drawCalibration(pen, row) {
  const end = 2.5 + 0.2 * row.speed;
  const corners = [[1, 0], [2.5, 0], [2.5, 1], [end, 1], [end, 0], [end + 1.5, 0]];
  stroke(pen, INK, 0.28, () => corners.forEach(([x, mv]) => pen.lineTo(x, row.y(mv))));
}

/** To `march` repeats the interval across the paper, which shows at once whether a rhythm is regular. */
function drawCalipers(pen, legs, march, row) {
  const [fromS, toS] = legs.map(({ timeS }) => timeS).sort((one, other) => one - other);
  const stepS = toS - fromS;
  if (march && stepS >= 0.1) {
    const firstS = fromS + Math.ceil((row.fromS - fromS) / stepS) * stepS;
    const ticks = () => {
      for (let atS = firstS; atS <= row.toS; atS += stepS) upright(pen, row.x(atS), HEAD, row.height - 5);
    };
    stroke(pen, ACCENT, 0.25, ticks, [1, 1]);
  }
  stroke(pen, ACCENT, 0.4, () => {
    for (const { timeS, mv } of legs.filter((leg) => row.holds(leg.timeS))) {
      upright(pen, row.x(timeS), HEAD, row.height - 2);
      pen.rect(row.x(timeS) - 2, row.y(mv), 4, 0);
    }
    const [from, to] = [Math.max(fromS, row.fromS), Math.min(toS, row.toS)].map(row.x);
    if (to > from) pen.rect(from, row.height - 5, to - from, 0);
  });
}
