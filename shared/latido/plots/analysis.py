"""An analysis on an A4 page: the verdict, the whole recording's RR intervals, and strips on ECG paper."""

import math
import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MultipleLocator

from latido.analysis import Analysis, Findings, phrases
from latido.analysis.results import DISCLAIMER
from latido.arrays import FloatArray, true_runs
from latido.beats import Beats
from latido.plots.files import save
from latido.plots.paper import ROW_MM, ROW_S, draw_paper, fitting_gain
from latido.recording import Recording
from latido.signal import display_filter

_WIDTH_MM, _LEFT_MM = 297, 20
_HEAD_MM, _ROW_STEP_MM = 72, 36
_MOST_ROWS = 6
_AF, _LOST = "#c0392b", "#6b7280"
_MARKS = {"N": ("#334155", "."), "S": ("#0e7490", "^"), "V": ("#a21caf", "v"), "Q": ("#a16207", "x")}


def plot_analysis(source: Recording | Beats, analysis: Analysis, path: Path, title: str = "") -> None:
    """A recording of a minute or less is drawn whole, and a longer one by its most telling strips."""
    rows = _choose_rows(analysis) if isinstance(source, Recording) else []
    height_mm = _HEAD_MM + len(rows) * _ROW_STEP_MM + 10
    figure = Figure(figsize=(_WIDTH_MM / 25.4, height_mm / 25.4))

    def place(top_mm: float, size_mm: tuple[float, float]) -> Axes:
        bottom = 1 - (top_mm + size_mm[1]) / height_mm
        return figure.add_axes((_LEFT_MM / _WIDTH_MM, bottom, size_mm[0] / _WIDTH_MM, size_mm[1] / height_mm))

    def write(top_mm: float, text: str, size: float, colour: str = "#111827") -> None:
        figure.text(
            _LEFT_MM / _WIDTH_MM,
            1 - top_mm / height_mm,
            text,
            size=size,
            color=colour,
            va="top",
            parse_math=False,
        )

    findings = analysis.findings
    simulated = "SIMULATED SIGNAL · " if isinstance(source, Recording) and source.simulated else ""
    write(
        7, simulated + phrases.VERDICTS[findings.verdict], 15, _AF if findings.verdict == "af" else "#111827"
    )
    write(14.5, "\n".join(textwrap.shorten(line, 175) for line in _heading(title, analysis)), 8.5)
    _draw_overview(place(34, (ROW_MM[0], 26)), analysis)
    scale = ""
    if isinstance(source, Recording) and rows:
        strips = [_strip(source, analysis.lead_index or 0, start_s) for start_s, _ in rows]
        gain, centre = fitting_gain(np.concatenate([samples for _, samples in strips]), source.in_millivolts)
        height = f"{gain:g} mm/mV" if source.in_millivolts else "height not calibrated"
        scale = f"25 mm/s, {height}, 0.5 to 43 Hz. "
        for row, ((start_s, why), (time_s, samples)) in enumerate(zip(rows, strips, strict=True)):
            axes = place(_HEAD_MM + row * _ROW_STEP_MM, ROW_MM)
            draw_paper(axes, start_s, gain if source.in_millivolts else None)
            axes.plot(time_s, (samples - centre) * gain, color="black", lw=0.7)
            _mark(axes, analysis, start_s)
            write(_HEAD_MM + row * _ROW_STEP_MM - 3.8, f"{phrases.clock(start_s)}  {why}", 8)
    write(height_mm - 9, f"{scale}Model {findings.model_version}. {DISCLAIMER}", 7.5, _LOST)
    save(figure, path)


def _heading(title: str, analysis: Analysis) -> list[str]:
    findings = analysis.findings
    facts = [
        title,
        f"lead {analysis.lead}" if analysis.lead else "list of beats",
        phrases.clock(findings.duration_s),
    ]
    if findings.heart_rate_bpm is not None:
        facts += [f"{findings.heart_rate_bpm:.0f} bpm", f"AF burden {findings.af_burden:.1%}"]
    if findings.verdict == "unreadable":
        facts.append(phrases.UNREADABLE[findings.unreadable[0].reason])
    lines = [" · ".join(filter(None, facts))]
    if findings.review:
        lines.append("Review for: " + phrases.review_text(findings.review))
    if findings.evidence:
        lines.append("Evidence: " + phrases.evidence_text(findings.evidence))
    return lines


def _choose_rows(analysis: Analysis) -> list[tuple[float, str]]:
    findings, beats = analysis.findings, analysis.beats
    if findings.duration_s < _MOST_ROWS * ROW_S + 2:
        return [
            (float(s), "")
            for s in range(0, min(math.ceil(findings.duration_s - 0.5), _MOST_ROWS * ROW_S), ROW_S)
        ]
    moments = []
    if findings.episodes:
        longest = max(findings.episodes, key=lambda episode: episode.end_s - episode.start_s)
        moments += [
            (longest.start_s, "Start of the longest AF episode"),
            (longest.end_s, "End of the longest AF episode"),
        ]
    if evidence := findings.evidence:
        moments.append(((evidence.start_s + evidence.end_s) / 2, "Most like AF"))
    if findings.summary.pause_count:
        last = int(np.nanargmax(beats.rr_s))
        moments.append((beats.time_s[last - 1 : last + 1].mean(), "Longest pause"))
    if len(runs := true_runs(beats.is_ventricular)):
        moments.append((beats.time_s[runs[np.argmax(runs[:, 1] - runs[:, 0]), 0]], "Ventricular beats"))
    rows: dict[float, str] = {}
    for middle_s, why in [*moments, (0, "Start of the recording")]:
        start_s = float(np.clip(round(middle_s - ROW_S / 2), 0, math.ceil(findings.duration_s) - ROW_S))
        rows.setdefault(start_s, why)
    return sorted(rows.items())


def _strip(recording: Recording, lead: int, start_s: float) -> tuple[FloatArray, FloatArray]:
    first = max(round((start_s - 3) * recording.fs), 0)
    samples = display_filter(
        recording.read(lead, first, round((start_s + ROW_S + 3) * recording.fs)), recording.fs
    )
    time_s = (first + np.arange(len(samples))) / recording.fs
    shown = (time_s >= start_s) & (time_s <= start_s + ROW_S)
    return time_s[shown], samples[shown]


def _shade(axes: Axes, findings: Findings, start_s: float, end_s: float, low: float, high: float) -> None:
    for spans, colour, hatch in ((findings.episodes, _AF, None), (findings.unreadable, _LOST, "///")):
        cut = [(max(span.start_s, start_s), min(span.end_s, end_s)) for span in spans]
        bars = [(a, b - a) for a, b in cut if b > a]
        axes.broken_barh(
            bars, (low, high - low), color=colour, alpha=0.16 if hatch else 0.07, hatch=hatch, lw=0
        )
        axes.broken_barh(bars, (low, (high - low) / 30), color=colour, lw=0)


def _mark(axes: Axes, analysis: Analysis, start_s: float) -> None:
    top = ROW_MM[1] / 2
    _shade(axes, analysis.findings, start_s, start_s + ROW_S, -top, top)
    for episode in analysis.findings.episodes:
        if episode.start_s < start_s + ROW_S and episode.end_s > start_s:
            axes.text(max(episode.start_s, start_s) + 0.04, 1.8 - top, "AF", color=_AF, size=9, weight="bold")
    beats = analysis.beats.between(start_s, start_s + ROW_S)
    for time_s, label in zip(beats.time_s, beats.label, strict=True):
        axes.text(
            time_s,
            top - 3,
            label,
            color=_MARKS[label][0],
            size=7,
            ha="center",
            weight=400 if label == "N" else 700,
        )
    for p_s in beats.p_s[beats.p_s >= start_s]:
        axes.text(p_s, top - 3, "p", color=_LOST, size=6, ha="center")


def _draw_overview(axes: Axes, analysis: Analysis) -> None:
    beats, duration_s = analysis.beats, max(analysis.findings.duration_s, 1)
    rr_s = beats.rr_s
    top = min(max(float(np.nanmax(rr_s, initial=0)) * 1.08, 1.5), 3)
    _shade(axes, analysis.findings, 0, duration_s, 0, top)
    size = 4 if len(beats) < 300 else 1.8 if len(beats) < 10_000 else 0.6
    for label, (colour, marker) in _MARKS.items():
        if (chosen := beats.label == label).any():
            axes.plot(
                beats.time_s[chosen],
                np.minimum(rr_s[chosen], top),
                marker,
                ms=size,
                color=colour,
                label=label,
                rasterized=True,
            )
    steps = (5, 10, 30, 60, 300, 600, 1800, 3600, 10_800, 21_600, 86_400, 604_800)
    axes.xaxis.set_major_locator(MultipleLocator(next(step for step in steps if duration_s / step <= 12)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda time_s, _: phrases.clock(time_s)))
    axes.set(xlim=(0, duration_s), ylim=(0, top))
    axes.set_ylabel("RR (s)", size=8)
    axes.tick_params(labelsize=7)
    axes.spines[["top", "right"]].set_visible(False)
    keys = [
        Patch(color=_AF, alpha=0.2, label="AF"),
        Patch(color=_LOST, alpha=0.2, hatch="///", label="Unreadable"),
    ]
    handles = [*axes.get_legend_handles_labels()[0], *keys]
    axes.legend(
        handles=handles,
        ncols=6,
        fontsize=7,
        frameon=False,
        loc="lower right",
        bbox_to_anchor=(1, 0.97),
        markerscale=4 / size,
    )
