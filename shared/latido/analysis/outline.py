"""A whole recording at a glance: its course over time, and the moments that a reader looks at first."""

import math
from typing import Literal

import numpy as np
from pydantic import BaseModel

from latido.analysis.beat_tally import PAUSE_COUNTED_S, RATE_EPOCH_S, epoch_rates
from latido.analysis.results import Findings, Verdict
from latido.analysis.revision import pauses_across_unreadable, readable_af_s, readable_until_s
from latido.arrays import FloatArray, true_runs
from latido.beats import Beats

_RUN_BEATS = 3


class Trend(BaseModel):
    """Value `i` is of the `step_s` that begin at `i * step_s`. The extreme rates are over 10 s."""

    step_s: int
    min_bpm: list[int | None]
    mean_bpm: list[int | None]
    max_bpm: list[int | None]
    readable_s: list[int]
    af_s: list[int]
    supraventricular: list[int]
    ventricular: list[int]
    pauses: list[int]


class Landmark(BaseModel):
    kind: Literal["fastest", "slowest", "pause", "ventricular_run", "supraventricular_run", "ventricular"]
    time_s: float
    value: float
    """Beats a minute for a rate, seconds for a pause, and otherwise beats."""


def trend(beats: Beats, findings: Findings, step_s: int) -> Trend:
    """`step_s` should be a multiple of 10."""
    steps = max(math.ceil(findings.duration_s / step_s), 1)
    edges_s = np.minimum(np.arange(steps + 1.0) * step_s, findings.duration_s)

    def total(time_s: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        return np.bincount(np.minimum(time_s // step_s, steps - 1).astype(int), weights, steps) * 1.0

    time_s, rr_s = _intervals(beats)
    covered_s = total(time_s, rr_s)
    mean = 60 * total(time_s) / np.where(covered_s > 0, covered_s, np.nan)
    least, most = mean.copy(), mean.copy()
    epoch_s, bpm = epoch_rates(time_s, rr_s)
    step = np.minimum(epoch_s // step_s, steps - 1).astype(int)
    np.fmin.at(least, step, bpm)
    np.fmax.at(most, step, bpm)
    columns = {
        "min_bpm": least,
        "mean_bpm": mean,
        "max_bpm": most,
        "readable_s": np.diff(readable_until_s(findings, edges_s)),
        "af_s": np.ceil(readable_af_s(findings.episodes, findings, edges_s).round(3)),
        "supraventricular": total(beats.time_s[beats.label == "S"]),
        "ventricular": total(beats.time_s[beats.is_ventricular]),
        "pauses": total(pauses(beats, findings)[:, 0]),
    }
    whole = {name: [None if math.isnan(x) else round(x) for x in values] for name, values in columns.items()}
    return Trend.model_validate({"step_s": step_s, **whole})


def pauses(beats: Beats, findings: Findings) -> FloatArray:
    """A row of start and end for each pause that the summary counts, in order."""
    late = np.flatnonzero(beats.rr_s >= PAUSE_COUNTED_S)
    measured = np.column_stack([beats.time_s[late - 1], beats.time_s[late]])
    return np.sort(np.concatenate([measured, pauses_across_unreadable(beats, findings)]), axis=0)


def landmarks(beats: Beats, findings: Findings) -> list[Landmark]:
    """The extreme of each kind that occurs, the gravest kind first."""
    found = []
    if len(spans := pauses(beats, findings)):
        start_s, end_s = spans[np.argmax(np.diff(spans))]
        found.append(Landmark(kind="pause", time_s=start_s, value=round(end_s - start_s, 2)))
    if run := _longest_run(beats, "V"):
        kind: Literal["ventricular_run", "ventricular"] = (
            "ventricular_run" if run[1] >= _RUN_BEATS else "ventricular"
        )
        found.append(Landmark(kind=kind, time_s=run[0], value=run[1]))
    if (run := _longest_run(beats, "S")) and run[1] >= _RUN_BEATS:
        found.append(Landmark(kind="supraventricular_run", time_s=run[0], value=run[1]))
    epoch_s, bpm = epoch_rates(*_intervals(beats))
    if len(bpm) > 1 and findings.duration_s > 6 * RATE_EPOCH_S:
        # Rounded as the summary is, and then as pages round that.
        found.append(Landmark(kind="fastest", time_s=epoch_s[bpm.argmax()], value=round(round(bpm.max(), 1))))
        found.append(Landmark(kind="slowest", time_s=epoch_s[bpm.argmin()], value=round(round(bpm.min(), 1))))
    return found


def verdict_at(findings: Findings | None, time_s: float) -> Verdict | None:
    """What was found at one moment, such as that of a symptom. None if it is not analysed yet."""
    if findings is None or time_s > findings.duration_s:
        return None
    if any(episode.start_s <= time_s <= episode.end_s for episode in findings.episodes):
        return "af"
    return "unreadable" if any(s.start_s <= time_s <= s.end_s for s in findings.unreadable) else "no_af"


def _intervals(beats: Beats) -> tuple[FloatArray, FloatArray]:
    known = np.isfinite(rr_s := beats.rr_s)
    return beats.time_s[known], rr_s[known]


def _longest_run(beats: Beats, label: str) -> tuple[float, int] | None:
    marked = beats.label == label
    if not marked.any():
        return None
    joined = true_runs(marked[:-1] & marked[1:] & ~beats.gap_after[:-1])
    first, last = joined[np.argmax(np.diff(joined))] if len(joined) else [np.argmax(marked)] * 2
    return float(beats.time_s[first]), int(last - first + 1)
