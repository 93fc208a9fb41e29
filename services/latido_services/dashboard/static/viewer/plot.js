// What the viewer's small charts share. Lengths are CSS pixels.

export const INK = "#1c2733";
export const MUTED = "#596675";
export const LINE = "#e1e4e6";
export const ACCENT = "#0f6b6b";
const TICKS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 43_200, 86_400, 172_800, 432_000];

/** Clears a canvas at the size that the style sheet gives it. */
export function begin(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  const box = (x, y, across, down, colour) => Object.assign(pen, { fillStyle: colour }).fillRect(x, y, across, down);
  const text = (words, x, y, textAlign = "right", fillStyle = MUTED) => Object.assign(pen, { textAlign, fillStyle }).fillText(words, x, y);
  return { pen, width, height, box, text };
}

export const linear = (from, to, first, last) => (value) => first + ((value - from) / (to - from || 1)) * (last - first);

/** Round times, at least `apartPx` apart. They are round after `offsetS` is added. */
export function ticks(fromS, toS, widthPx, apartPx, offsetS = 0) {
  const stepS = TICKS_S.find((one) => (one * widthPx) / (toS - fromS) >= apartPx) ?? TICKS_S.at(-1);
  const firstS = Math.ceil((fromS + offsetS) / stepS) * stepS - offsetS;
  return Array.from({ length: Math.max(Math.floor((toS - firstS) / stepS) + 1, 0) }, (_, index) => firstS + index * stepS);
}

/** A line that breaks wherever a value is null. */
export function curve(pen, values, x, y, colour) {
  pen.beginPath();
  values.forEach((value, index) => value !== null && pen[(values[index - 1] ?? null) === null ? "moveTo" : "lineTo"](x(index), y(value)));
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1.2 }).stroke();
}
