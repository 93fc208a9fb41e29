// The cursor on the paper, and the calipers, one leg of which follows it.

import { clock } from "../paper.js";
import { holdStill, isMoving, turn } from "./navigation.js";
import { byId, change, inView, number, on, say, state } from "./state.js";

const REACH_S = 0.075;
const NUDGE_S = 0.01;

/** None while another page is on its way, so that a quick key cannot land on the wrong beat. */
export const cursorS = () => (inView(state.cursorS) && !isMoving() ? state.cursorS : null);

export function beatNear(timeS, reachS = REACH_S) {
  const away = (beat) => Math.abs(beat.time_s - timeS);
  return timeS === null ? undefined : state.trace.beats.filter((beat) => away(beat) <= reachS).sort((one, other) => away(one) - away(other))[0];
}

function onTrace(timeS) {
  const { samples, fs, start_s: startS } = state.trace;
  return { timeS, mv: samples[Math.round((timeS - startS) * fs)] ?? 0 };
}

export function moveTo(timeS) {
  const { calipers, draft } = state;
  holdStill();
  change({ cursorS: timeS, calipers: calipers && [calipers[0], onTrace(timeS)], draft: draft && { ...draft, movingS: timeS } });
}

export async function stepBeat(direction) {
  if (isMoving()) return;
  const fromS = cursorS() ?? (direction > 0 ? state.fromS - 0.01 : state.toS);
  const next = () => {
    const times = state.trace.beats.map((beat) => beat.time_s);
    return direction > 0 ? times.find((s) => s > fromS + 0.001) : times.findLast((s) => s < fromS - 0.001);
  };
  if (next() === undefined) await turn(direction);
  if (next() !== undefined) moveTo(next());
}

export function nudge(direction) {
  const lastS = Math.min(state.toS, state.facts.length_s) - 0.001;
  if (!isMoving()) moveTo(Math.min(Math.max((cursorS() ?? state.fromS) + direction * NUDGE_S, state.fromS), lastS));
}

/** With a cursor, the first leg is put down there at once. */
export function toggleCalipers() {
  const [using, atS] = [state.tool !== "calipers", cursorS()];
  change({ tool: using ? "calipers" : "select", draft: null, calipers: using && atS !== null ? [onTrace(atS), onTrace(atS)] : null });
}

export const letGo = () => change({ tool: "select", cursorS: null, calipers: null, draft: null });

function measured([one, other]) {
  const ms = 1000 * Math.abs(other.timeS - one.timeS);
  const hasVolts = state.facts.in_millivolts && state.trace.fs;
  const parts = [`${number(ms)}\u00a0ms`, ms >= 150 && say("rate", { rate: number(60_000 / ms) }), hasVolts && `${number(Math.abs(other.mv - one.mv), 2)}\u00a0mV`];
  return parts.filter(Boolean).join(" · ");
}

function described() {
  if (state.calipers) return measured(state.calipers);
  if (state.tool !== "select") return say(`hint_${state.tool}`);
  if (cursorS() === null) return say("hint_select");
  const beat = beatNear(cursorS());
  const timeS = beat?.time_s ?? cursorS();
  const position = clock(timeS) + number(Math.floor((timeS % 1) * 100) / 100, 2).slice(1);
  if (!beat) return `${position} · ${say("no_beat")}`;
  const parts = [position, `${beat.label}: ${say(beat.label)}`, beat.rr_ms && `RR ${beat.rr_ms} ms`, beat.pr_ms && `PR ${beat.pr_ms} ms`];
  return parts.filter(Boolean).join(" · ");
}

on("changed", () => {
  byId("reading").value = described();
  byId("calipers").ariaPressed = state.tool === "calipers";
  byId("march").ariaPressed = state.march;
});
byId("calipers").addEventListener("click", toggleCalipers);
byId("march").addEventListener("click", () => change({ march: !state.march }));
