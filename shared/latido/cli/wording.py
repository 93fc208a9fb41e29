"""The readable summary that `latido analyze` prints."""

import math
from collections.abc import Iterator

from latido.analysis import Analysis, Findings, phrases
from latido.analysis.phrases import clock
from latido.analysis.results import BeatSummary, Ectopy
from latido.beats import Beats
from latido.cli.options import printable

_MOST_LISTED = 8


def summary_text(file: str, analysis: Analysis, simulated: bool, with_beats: bool) -> str:
    findings = analysis.findings
    verdict = phrases.VERDICTS[findings.verdict]
    if findings.verdict == "no_af" and findings.review:
        verdict += ", but it needs review"
    source = "list of beats" if analysis.lead is None else f"lead {analysis.lead}"
    rows = [("Recording", f"{clock(findings.duration_s)}, {source}{', SIMULATED' if simulated else ''}")]
    rows += [*_finding_rows(findings), *_beat_rows(findings.summary), ("Model", findings.model_version)]
    lines = [f"{file}: {verdict}", *(f"  {name:<16}{value}" for name, value in rows)]
    if with_beats:
        lines += _beat_lines(analysis.beats)
    return "\n".join(map(printable, lines)) + "\n"


def _finding_rows(findings: Findings) -> Iterator[tuple[str, str]]:
    if findings.review:
        yield "Review for", phrases.review_text(findings.review)
    if findings.af_probability is not None:
        yield "AF probability", f"{min(max(findings.af_probability, 0.01), 0.99):.2f}"
        yield "AF burden", f"{findings.af_burden:.1%} of {clock(findings.readable_s)} readable"
    yield from _listed(
        "Episodes",
        [
            f"{clock(e.start_s)} to {clock(e.end_s)}{'' if e.confirmed else ' (under 30 s)'}"
            for e in findings.episodes
        ],
    )
    yield from _listed(
        "Unreadable",
        [
            f"{clock(s.start_s)} to {clock(s.end_s)}, {phrases.UNREADABLE[s.reason]}"
            for s in findings.unreadable
        ],
    )
    if findings.evidence:
        yield "Evidence", phrases.evidence_text(findings.evidence)


def _listed(name: str, items: list[str]) -> Iterator[tuple[str, str]]:
    if len(items) > _MOST_LISTED:
        items = [
            *items[: _MOST_LISTED - 1],
            f"and {len(items) - _MOST_LISTED + 1} more; --json lists them all",
        ]
    for position, item in enumerate(items):
        yield "" if position else name, item


def _beat_rows(summary: BeatSummary) -> Iterator[tuple[str, str]]:
    if summary.mean_heart_rate_bpm is None:
        return
    extremes = f"{summary.min_heart_rate_bpm:.0f} to {summary.max_heart_rate_bpm:.0f}"
    yield "Heart rate", f"{summary.mean_heart_rate_bpm:.0f} bpm ({extremes}), {summary.beat_count:,} beats"
    for name, ectopy in (("Ventricular", summary.ventricular), ("Atrial ectopic", summary.supraventricular)):
        if ectopy.count:
            yield name, _ectopy_text(ectopy)
    if summary.pause_count:
        yield "Pauses", f"{summary.pause_count} of 2 s or more, the longest {summary.longest_pause_s:.1f} s"
    if hrv := summary.hrv:
        rmssd = "" if hrv.rmssd_ms is None else f", RMSSD {hrv.rmssd_ms:.0f} ms, pNN50 {hrv.pnn50:.0%}"
        yield "Sinus HRV", f"SDNN {hrv.sdnn_ms:.0f} ms{rmssd}"


def _ectopy_text(ectopy: Ectopy) -> str:
    longest = f" (the longest {ectopy.longest_run} beats)" if ectopy.runs else ""
    return f"{ectopy.count:,} ({ectopy.burden:.1%}); couplets {ectopy.couplets}, runs {ectopy.runs}{longest}"


def _beat_lines(beats: Beats) -> Iterator[str]:
    yield f"  {'Time (s)':>12}  Label  PR (ms)"
    for time_s, label, pr_ms in zip(
        beats.time_s.tolist(), beats.label.tolist(), beats.pr_ms.tolist(), strict=True
    ):
        yield f"  {time_s:12.3f}  {label:<5}  {'' if math.isnan(pr_ms) else round(pr_ms)}".rstrip()
