// A mouse, pen or finger on the paper.

import { screenScale } from "../paper.js";
import { beatNear, moveTo } from "./cursor.js";
import { saveDraft } from "./editing.js";
import { holdStill, isMoving, turn } from "./navigation.js";
import { paper } from "./sheet.js";
import { byId, change, inView, on, state } from "./state.js";

const GRAB_MM = 3;
const TAP_PX = 6;
const SWIPE_PX = 60;
const canvas = byId("paper");
let gesture = null;

const grabS = () => GRAB_MM / state.speed;
const isNear = (timeS, point) => inView(timeS) && Math.abs(timeS - point.timeS) <= grabS();

function pointAt(event) {
  const point = paper.pointAt(event);
  return { ...point, timeS: Math.min(point.timeS, state.facts.length_s) };
}

function edgeAt(point) {
  for (const { start_s: startS, end_s: endS } of state.tool === "select" ? state.trace.episodes : []) {
    if (isNear(startS, point)) return { clear: [startS, endS], fixedS: endS };
    if (isNear(endS, point)) return { clear: [startS, endS], fixedS: startS };
  }
}

function drawing(draft) {
  return { move: ({ timeS }) => change({ draft: { ...draft, movingS: timeS } }), end: saveDraft };
}

/** What dragging from this point does. A finger turns the page, unless it has a tool or holds an edge. */
function dragFrom(point, pointerType) {
  const held = state.calipers?.findLastIndex((leg) => isNear(leg.timeS, point)) ?? -1;
  if (state.tool === "af") return drawing({ fixedS: point.timeS });
  if (held < 0 && edgeAt(point)) return drawing(edgeAt(point));
  if (state.tool === "calipers" || pointerType !== "touch") {
    const fixed = held < 0 ? point : state.calipers[1 - held];
    return { move: (to) => change({ calipers: [fixed, to], cursorS: to.timeS }) };
  }
  return { end: (acrossPx) => Math.abs(acrossPx) >= SWIPE_PX && turn(acrossPx < 0 ? 1 : -1) };
}

/** Two taps do what a drag does, even on different pages. */
function tap(point) {
  const { tool, calipers, draft } = state;
  if (tool === "calipers") {
    const isOpen = calipers && calipers[0].timeS === calipers[1].timeS;
    return change({ calipers: [isOpen ? calipers[0] : point, point], cursorS: point.timeS });
  }
  if (tool === "af") {
    change({ draft: { fixedS: draft?.fixedS ?? point.timeS, movingS: point.timeS }, cursorS: point.timeS });
    return draft && saveDraft();
  }
  state.calipers = null;
  moveTo(beatNear(point.timeS, Math.max(grabS(), 0.15))?.time_s ?? point.timeS);
}

canvas.addEventListener("pointerdown", (event) => {
  if (isMoving() || event.button || !event.isPrimary) return;
  holdStill();
  canvas.setPointerCapture(event.pointerId);
  gesture = { x: event.clientX, y: event.clientY, moved: false, ...dragFrom(pointAt(event), event.pointerType) };
});
canvas.addEventListener("pointermove", (event) => {
  if (!state.trace || !event.isPrimary) return;
  canvas.classList.toggle("on-edge", Boolean(edgeAt(pointAt(event))));
  if (!gesture) return;
  gesture.moved ||= Math.hypot(event.clientX - gesture.x, event.clientY - gesture.y) > Math.max(TAP_PX, screenScale.get());
  if (gesture.moved) gesture.move?.(pointAt(event));
});
canvas.addEventListener("pointerup", (event) => {
  if (!gesture || !event.isPrimary) return;
  if (gesture.moved) gesture.end?.(event.clientX - gesture.x);
  else tap(pointAt(event));
  gesture = null;
});
canvas.addEventListener("pointercancel", () => {
  if (gesture?.moved) change({ draft: null });
  gesture = null;
});
// Left to the browser, a quick swipe becomes a fling, and the next tap only stops that.
canvas.addEventListener("touchmove", (event) => {
  const [{ clientX, clientY }, second] = event.touches;
  const isAcross = gesture && !second && Math.abs(clientX - gesture.x) > Math.abs(clientY - gesture.y);
  if (isAcross && event.cancelable) event.preventDefault();
}, { passive: false });
on("changed", () => (canvas.dataset.tool = state.tool));
