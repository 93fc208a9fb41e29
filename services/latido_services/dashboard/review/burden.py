"""A participant's AF burden over time, and where its chart draws it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from pydantic import BaseModel

from latido.analysis.results import Findings
from latido.arrays import FloatArray
from latido_services.runtime.inbox import Item
from latido_services.runtime.stores import Stores

_DAY_S = 86_400
_LATEST_RECORDINGS = 200
_LEFT, _RIGHT, _TOP, _BASE = 9.0, 95.0, 14, 150
"""Across in percent, and down in pixels, so that the words keep their size on any screen."""


class BurdenPoint(BaseModel):
    recording_id: str
    at: datetime
    start_s: float
    readable_s: float
    af_burden: float | None
    """Of the readable time. None if there was none."""
    simulated: bool


@dataclass(frozen=True)
class Mark:
    point: BurdenPoint
    x: float
    y: float


@dataclass(frozen=True)
class Chart:
    marks: list[Mark]
    levels: list[tuple[float, float]]
    """Each grid line's burden and height."""
    dates: list[Mark]
    """The marks that have room for their date."""


def burden_over_time(stores: Stores, newest_first: Sequence[Item]) -> list[BurdenPoint]:
    points = []
    for item in newest_first[:_LATEST_RECORDINGS]:
        recording, findings = (
            stores.recordings.get(item.recording_id),
            stores.recordings.findings(item.recording_id),
        )
        if not recording or not findings:
            continue
        for start_s, readable_s, burden in by_day(findings):
            points.append(
                BurdenPoint(
                    recording_id=item.recording_id,
                    at=item.recorded_at + timedelta(seconds=start_s),
                    start_s=start_s,
                    readable_s=readable_s,
                    af_burden=None if item.outcome == "unreadable" else burden,
                    simulated=recording.origin.simulated,
                )
            )
    return sorted(points, key=lambda point: point.at)


def chart(points: list[BurdenPoint]) -> Chart | None:
    if not points:
        return None
    highest = max(point.af_burden or 0 for point in points)
    top = next(level for level in (0.02, 0.1, 0.2, 0.5, 1) if highest <= level)
    span_s = (points[-1].at - points[0].at).total_seconds()

    def y(burden: float) -> float:
        return round(_BASE - (_BASE - _TOP) * burden / top, 1)

    marks: list[Mark] = []
    dates: list[Mark] = []
    for point in points:
        share = (point.at - points[0].at).total_seconds() / span_s if span_s else 0.5
        marks.append(Mark(point, round(_LEFT + (_RIGHT - _LEFT) * share, 2), y(point.af_burden or 0)))
    for mark in reversed(marks):
        if not dates or (dates[-1].x - mark.x > 14 and mark.point.at.date() != dates[-1].point.at.date()):
            dates.append(mark)
    return Chart(marks, [(level, y(level)) for level in (0, top / 2, top)], dates)


def by_day(findings: Findings) -> Iterable[tuple[float, float, float | None]]:
    """Each part's start, readable time and burden. Less than an hour left over joins the last part."""
    days = math.ceil((findings.duration_s - 3600) / _DAY_S)
    if days <= 1 or findings.af_burden is None:
        yield 0, findings.readable_s, findings.af_burden
        return
    edges_s = [0, *(at_s for span in findings.unreadable for at_s in (span.start_s, span.end_s))]
    lost_s = np.cumsum([0, *(s for span in findings.unreadable for s in (0, span.end_s - span.start_s))])
    episodes_s = np.array([(one.start_s, one.end_s) for one in findings.episodes]).reshape(-1, 2)

    def readable_within_s(spans_s: FloatArray) -> float:
        return float(np.diff(spans_s - np.interp(spans_s, edges_s, lost_s)).sum())

    for day in range(days):
        start_s, end_s = day * _DAY_S, findings.duration_s if day == days - 1 else (day + 1) * _DAY_S
        readable_s = readable_within_s(np.array([start_s, end_s], dtype=np.float64))
        af_s = readable_within_s(episodes_s.clip(start_s, end_s))
        yield start_s, readable_s, min(af_s / readable_s, 1) if readable_s >= 1 else None
