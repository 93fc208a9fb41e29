// What each screen shows of the device's state. Those with a trace return its colour.

import { $, all, duration, language, t, write } from "./device.js";

const TONES = { no_af: "clear", possible_af: "af", review: "review", unreadable: "unreadable" };
const reasonsIn = (reasons) => reasons.map((reason) => t(`reason.${reason}`)).join(", ");

function contact({ signal, is_repeat }) {
  write("#signal", t(`signal.${signal}`) + (is_repeat && ["good", "settling"].includes(signal) ? ` · ${t("contact.repeat")}` : ""));
  $("#signal").dataset.tone = { good: "clear", settling: "unreadable" }[signal] ?? "review";
  // A poor signal only warns: it may be the heart, and the recording will say.
  $("#start").disabled = ["lead_off", "no_adc"].includes(signal);
  return "ink";
}

function screening({ contact, elapsed_s, screening_s }) {
  write("#instruction", t(contact === "good" ? "screening.still" : `signal.${contact}`));
  write("#countdown", `${Math.ceil(screening_s - elapsed_s)} s`);
  $("progress").value = elapsed_s / screening_s;
  return "ink";
}

function result({ result: { outcome, reasons, urgent, heart_rate_bpm, saved, earlier } }) {
  const unreadable = outcome === "unreadable";
  $("#result .banner").dataset.tone = TONES[earlier ?? outcome];
  write("#outcome", t(`result.${earlier ?? outcome}`));
  write("#pulse", heart_rate_bpm ? `${Math.round(heart_rate_bpm)} ${t("monitoring.bpm")}` : "");
  const why = earlier ? t("result.earlier_stands", { result: t(`result.${outcome}`) }) : unreadable ? t(`signal.${reasons[0]}`) : reasonsIn(reasons);
  write("#reasons", saved ? why : t("result.not_saved"));
  write("#next-step", t(`result.next_${urgent ? "urgent" : (earlier ?? outcome)}`));
  $("#retry").classList.toggle("primary", unreadable && !earlier);
  $("#next-person").classList.toggle("primary", !unreadable || Boolean(earlier));
}

/** Green is only for a signal that can be read and shows nothing to review. */
function rhythmOf({ contact, tick }) {
  if (contact !== "good") return ["unreadable", t(`signal.${contact}`)];
  const dangers = (tick?.review ?? []).filter((reason) => reason !== "flat_line");
  if (tick?.in_af && !tick.unreadable) return ["af", t("monitoring.af") + (dangers.length ? `: ${reasonsIn(dangers)}` : "")];
  if (dangers.length) return ["review", `${t("monitoring.review")}: ${reasonsIn(dangers)}`];
  if (!tick || tick.unreadable) return ["unreadable", t(`signal.${tick?.unreadable ?? "too_short"}`)];
  return ["clear", t("monitoring.no_af")];
}

function monitoring(state) {
  const [tone, text] = rhythmOf(state);
  const bpm = tone !== "unreadable" && state.tick.heart_rate_bpm;
  $("#monitoring .banner").dataset.tone = tone;
  write("#rhythm", text);
  write("#rate", `${bpm ? Math.round(bpm) : "–"} ${t("monitoring.bpm")}`);
  write("#elapsed", duration(state.elapsed_s));
  return tone;
}

export function header({ code, simulated, replayed, connection, backlog, events_only }) {
  write("#who", code ?? "Latido");
  write("#origin", t(simulated ? "page.simulated" : "page.replayed"));
  $("#origin").hidden = !simulated && !replayed;
  const waiting = backlog.signal_s ? t("connection.waiting", { time: duration(backlog.signal_s) }) : backlog.messages && t("connection.sending");
  const parts = [
    t(`connection.${connection}`),
    backlog.refused ? t("connection.refused", { count: backlog.refused }) : waiting || (connection === "connected" && !events_only && t("connection.all_sent")),
    events_only && t("connection.events_only"),
    backlog.unreported_losses && t("connection.lost", { time: duration(backlog.lost_s) }),
  ];
  write("#connection", parts.filter(Boolean).join(" · "));
  $("#connection").dataset.state = connection;
}

export function tally({ tally: { no_af, possible_af, review, unreadable } }) {
  const counts = [no_af + possible_af + review + unreadable, no_af, possible_af + review, unreadable];
  all("#tally dd").forEach((node, index) => (node.textContent = counts[index].toLocaleString(language)));
}

export const phases = { contact, screening, result, monitoring };
