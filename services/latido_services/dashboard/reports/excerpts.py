"""Chooses the stretches of signal that a report shows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from latido.analysis.outline import landmarks
from latido_services.dashboard.reports.reading import Reading

ROW_S = 7
"""What fits across an upright page at 25 mm/s."""
_SHOWN_WHOLE_S = 9 * ROW_S
_MOST_EPISODES, _MOST_SYMPTOMS, _MOST_ROWS = 3, 8, 4


@dataclass(frozen=True)
class Excerpt:
    kind: str
    start_s: float
    end_s: float
    value: float = 0
    """A landmark's."""


def excerpts(reading: Reading) -> list[Excerpt]:
    """All of a short strip. Only stretches whose signal is stored are chosen."""
    recording = reading.recording
    if (fs := recording.origin.fs) is None:
        return []
    length_s = recording.length_s
    chosen = [Excerpt("whole", 0, length_s)]
    if length_s > _SHOWN_WHOLE_S:
        chosen = []
        for kind, at_s, rows, value in _telling(reading):
            start_s = min(max(math.floor(at_s), 0), math.floor(length_s) - rows * ROW_S)
            chosen.append(Excerpt(kind, start_s, start_s + rows * ROW_S, value))
    return [
        one for one in chosen if recording.coverage.within(round(one.start_s * fs), round(one.end_s * fs))
    ]


def first_readable_s(reading: Reading) -> float:
    """The start of the first row's worth of readable signal, or else 0."""
    start_s = 0.0
    for span in reading.findings.unreadable:
        if span.start_s - start_s >= ROW_S:
            break
        start_s = span.end_s
    return start_s if start_s + ROW_S <= reading.findings.duration_s else 0


def _telling(reading: Reading) -> Iterator[tuple[str, float, int, float]]:
    """The kind, where it starts, how many rows it needs, and its value."""
    findings = reading.findings
    longest = sorted(findings.episodes, key=lambda one: one.start_s - one.end_s)[:_MOST_EPISODES]
    for episode in sorted(longest, key=lambda one: one.start_s):
        yield "af_start" if episode.start_s >= 1 else "af", episode.start_s - 4, 2, 0
        if episode is longest[0] and episode.confirmed and episode.end_s < findings.duration_s - ROW_S:
            yield "af_end", episode.end_s - ROW_S, 2, 0
    if findings.evidence and "possible_af" in findings.review and not longest:
        yield "doubtful", findings.evidence.start_s + 8, 2, 0
    for mark in landmarks(reading.beats, findings):
        if mark.kind in ("fastest", "slowest"):
            yield mark.kind, mark.time_s + 1, 1, mark.value
        else:
            lasts_s = mark.value if mark.kind == "pause" else 0.4 * mark.value
            yield mark.kind, mark.time_s - 2, min(math.ceil((lasts_s + 3.5) / ROW_S), _MOST_ROWS), mark.value
    for symptom in reading.symptoms[:_MOST_SYMPTOMS]:
        yield "symptom", symptom.at_s - 10, 2, 0  # People press the button after they feel it.
    yield "opening", first_readable_s(reading), 1, 0
