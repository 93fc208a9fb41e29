// Puts the trace, and everything that is known about it, on the paper.

import { words } from "../api.js";
import { Paper } from "../paper.js";
import { byId, on, say, state } from "./state.js";

export const AF = "#b4232c";
export const UNREADABLE = "#566170";
export const paper = new Paper(byId("paper"));

function spansOf({ analysed_s: analysedS, unreadable, omitted, episodes, alerts }) {
  const { draft } = state;
  const af = { name: words.af, colour: AF, tint: `${AF}0a`, handles: true };
  return [
    { start_s: analysedS + 0.01, name: words.not_analysed, colour: "#e3e7ea" },
    ...episodes.filter((episode) => episode.start_s !== draft?.clear?.[0]).map((span) => ({ ...span, ...af })),
    ...unreadable.map((span) => ({ ...span, name: say(`lost_${span.reason}`), colour: UNREADABLE, tint: `${UNREADABLE}26` })),
    ...omitted.map((span) => ({ ...span, name: say(`omitted_${span.reason}`), colour: "#e3e7ea", low: true })),
    ...alerts.map((span) => ({ ...span, name: words.flagged, colour: "#f7cf85", low: true })),
    ...(draft ? [{ ...af, start_s: Math.min(draft.fixedS, draft.movingS), end_s: Math.max(draft.fixedS, draft.movingS) + 0.001, tint: `${AF}22` }] : []),
  ];
}

on("changed", () => {
  const { trace, facts, fromS, toS, speed, gain, invert, calipers, march, cursorS } = state;
  if (!trace) return;
  paper.draw(trace, {
    speed, gain, invert, calipers, march,
    startS: fromS,
    endS: trace.length_s,
    rows: Math.max(Math.round((toS - fromS) / paper.secondsPerRow(speed)), 1),
    calibrated: facts.in_millivolts,
    stamp: [facts.simulated && words.simulated, invert && say("inverted")].filter(Boolean).join(" · "),
    spans: spansOf(trace),
    marks: trace.symptoms.map(({ at_s: atS, feelings }) => ({ time_s: atS, name: feelings.map((one) => say(one)).join(", ") || say("symptom") })),
    pickedS: calipers ? null : cursorS,
  });
});
