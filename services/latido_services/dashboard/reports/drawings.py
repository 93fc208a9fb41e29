"""A report's strips, on paper of true size, and its chart of the whole recording. Lengths are millimetres."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from reportlab.lib.colors import Color, HexColor, white
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from latido.analysis import Findings
from latido.analysis.outline import Trend
from latido.arrays import FloatArray, true_runs
from latido.plots.paper import MM_PER_S, PULSE_MM, fitting_gain
from latido_services.dashboard.language import Language, clock
from latido_services.dashboard.reports.excerpts import ROW_S, Excerpt
from latido_services.dashboard.reports.reading import Reading
from latido_services.dashboard.reports.sheets import ACCENT, AF, BOLD, INK, LINE, MUTED, REGULAR, WIDTH_MM
from latido_services.dashboard.trace import drawable
from latido_services.runtime.stores import Stores

_PAPER_MM, _LABELS_MM = 30, 7
_DRAWN_HZ = 360
_TICKS_S = (10, 30, 60, 300, 600, 1800, 3600, 10_800, 21_600, 43_200, 86_400, 172_800, 432_000)


class _Drawing(Flowable):
    def __init__(self, height_mm: float, paint: Callable[[Canvas], None]) -> None:
        super().__init__()
        self.width, self.height, self._paint = WIDTH_MM * mm, height_mm * mm, paint

    def draw(self) -> None:
        self.canv.scale(mm, mm)
        self.canv.setLineJoin(1)
        self._paint(self.canv)


@dataclass(frozen=True)
class Strip:
    excerpt: Excerpt
    samples: FloatArray
    fs: float
    gain: float
    """Millimetres a unit: 10 for millivolts, unless the trace would not fit."""
    level: float

    @classmethod
    def of(cls, stores: Stores, reading: Reading, excerpt: Excerpt) -> "Strip":
        samples, fs = drawable(stores, reading.recording, excerpt.start_s, excerpt.end_s, _DRAWN_HZ)
        return cls(excerpt, samples, fs or 1, *fitting_gain(samples, reading.recording.origin.in_millivolts))

    def rows(self, reading: Reading, language: Language, *, annotated: bool = True) -> list[Flowable]:
        def row(start_s: float) -> Flowable:
            def paint(pen: Canvas) -> None:
                _paper(pen, self.gain if reading.recording.origin.in_millivolts else None)
                if annotated:
                    _annotations(pen, reading, start_s, language)
                first = round((start_s - self.excerpt.start_s) * self.fs)
                piece = self.samples[first : first + round(ROW_S * self.fs)]
                heights = (_PAPER_MM / 2 + (piece - self.level) * self.gain).clip(-1, _PAPER_MM + 1)
                _curve(pen, PULSE_MM + np.arange(len(piece)) / self.fs * MM_PER_S, heights, INK)
                if reading.recording.origin.simulated:
                    _write(pen, language.say("script.simulated"), WIDTH_MM - 22, 1, MUTED, BOLD)

            return _Drawing(_PAPER_MM + (_LABELS_MM if annotated else 1), paint)

        count = max(math.ceil((self.excerpt.end_s - self.excerpt.start_s) / ROW_S - 0.01), 1)
        return [row(self.excerpt.start_s + index * ROW_S) for index in range(count)]


def course_chart(course: Trend, findings: Findings, language: Language) -> Flowable:
    """The heart rate, over a lane for AF and one for unreadable time."""
    left, foot, top = 18.0, 12.0, 37.0
    top_bpm = max(50 * math.ceil(max(filter(None, course.max_bpm), default=0) / 50), 100)
    per_s, per_bpm = (WIDTH_MM - left) / findings.duration_s, (top - foot) / top_bpm
    x = (
        left
        + np.minimum((np.arange(len(course.mean_bpm)) + 0.5) * course.step_s, findings.duration_s) * per_s
    )
    least, mean, most = (
        foot + per_bpm * np.array(rates, dtype=float)
        for rates in (course.min_bpm, course.mean_bpm, course.max_bpm)
    )

    def paint(pen: Canvas) -> None:
        for bpm in range(50, top_bpm + 1, 50):
            _lines(pen, [(left, foot + bpm * per_bpm, WIDTH_MM, foot + bpm * per_bpm)], LINE, 0.1)
            _write(pen, f"{bpm} {language.say('unit.bpm')}", 0, foot + bpm * per_bpm - 0.8)
        bars = np.column_stack([x, least, x, most])[np.isfinite(mean)]
        _lines(pen, bars.tolist(), HexColor("#b5d6d1"), course.step_s * per_s)
        _curve(pen, x, mean, ACCENT)
        lanes = (("af", findings.episodes, AF, 8), ("unreadable", findings.unreadable, MUTED, 4.5))
        for name, spans, colour, y in lanes:
            _write(pen, language.say(f"script.{name}"), 0, y + 0.4)
            _bar(pen, left, WIDTH_MM, y, HexColor("#f0f2f3"))
            for span in spans:
                _bar(pen, left + span.start_s * per_s, left + span.end_s * per_s, y, colour)
        step_s = next((one for one in _TICKS_S if one * per_s >= 20), _TICKS_S[-1])
        for at_s in range(0, math.ceil(findings.duration_s - 12 / per_s), step_s):
            _lines(pen, [(left + at_s * per_s, 1, left + at_s * per_s, 4)], MUTED, 0.1)
            _write(pen, clock(at_s), left + at_s * per_s + 0.6, 1)

    return _Drawing(top + 2, paint)


def _paper(pen: Canvas, pulse_mm: float | None) -> None:
    for step, colour, weight in ((1, "#f8dfdc", 0.08), (5, "#e9aca6", 0.16)):
        upright = [(x, 0, x, _PAPER_MM) for x in range(0, WIDTH_MM + 1, step)]
        level = [(0, y, WIDTH_MM, y) for y in range(0, _PAPER_MM + 1, step)]
        _lines(pen, [*upright, *level], HexColor(colour), weight)
    if pulse_mm:
        _curve(pen, np.array([1, 2.5, 2.5, 7.5, 7.5, 9]), 10 + pulse_mm * np.array([0.0, 0, 1, 1, 0, 0]), INK)


def _annotations(pen: Canvas, reading: Reading, start_s: float, language: Language) -> None:
    def x(time_s: float) -> float:
        return PULSE_MM + (min(max(time_s, start_s), start_s + ROW_S) - start_s) * MM_PER_S

    findings, y = reading.findings, _PAPER_MM + 0.7
    _write(pen, clock(start_s), 0.3, 0.8, INK, size=2)
    for name, spans, colour in (("af", findings.episodes, AF), ("unreadable", findings.unreadable, MUTED)):
        for left, right in ((x(span.start_s), x(span.end_s)) for span in spans):
            if right > left:
                _bar(pen, left, right, y + 2.7, colour)
                _write(
                    pen, language.say(f"script.{name}") * (right - left > 16), left + 1, y + 3.2, white, BOLD
                )
    beats = reading.beats.between(start_s - 30, start_s + ROW_S)
    for time_s, label, rr_s in zip(
        beats.time_s.tolist(), beats.label.tolist(), beats.rr_s.tolist(), strict=True
    ):
        if time_s >= start_s:
            _write(pen, label, x(time_s) - 0.8, y, INK, REGULAR if label == "N" else BOLD)
            if rr_s > 0.33 and time_s - rr_s / 2 > start_s:
                _write(pen, f"{1000 * rr_s:.0f}", x(time_s - rr_s / 2) - 2, y, size=1.9)
    for symptom in reading.symptoms:
        if start_s <= symptom.at_s < start_s + ROW_S:
            _write(pen, "▲", x(symptom.at_s) - 1.5, 0.5, ACCENT, size=4)


def _write(
    pen: Canvas, words: str, x: float, y: float, colour: Color = MUTED, font: str = REGULAR, size: float = 2.3
) -> None:
    pen.setFillColor(colour)
    pen.setFont(font, size)
    pen.drawString(x, y, words)


def _bar(pen: Canvas, left: float, right: float, y: float, colour: Color) -> None:
    pen.setFillColor(colour)
    pen.rect(left, y, max(right - left, 0.25), 2.6, stroke=0, fill=1)


def _lines(pen: Canvas, lines: list[tuple[float, float, float, float]], colour: Color, width: float) -> None:
    pen.setStrokeColor(colour)
    pen.setLineWidth(width)
    pen.lines(lines)


def _curve(pen: Canvas, x: FloatArray, y: FloatArray, colour: Color) -> None:
    """It breaks wherever `y` is NaN."""
    path = pen.beginPath()
    for start, stop in true_runs(np.isfinite(y)):
        path.moveTo(x[start], y[start])
        for point in np.column_stack([x, y])[start:stop].round(2).tolist():
            path.lineTo(*point)
    pen.setStrokeColor(colour)
    pen.setLineWidth(0.22)
    pen.drawPath(path)
