"""What the risk model knows about each second. Nothing in it comes from a later second."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import BaseModel, Field

from latido.af.episodes import CONFIRMED_S, EpisodeTracker
from latido.analysis import Tally
from latido.arrays import BoolArray, FloatArray, IntArray
from latido.beats import Beats
from latido.forecast.fading import fading_sums
from latido.forecast.markov import Chain
from latido.forecast.timing import EVENTS, LOOK_BACK, MARKS, mark_beats

HORIZON_S = 1800
FEATURES = "forecast-1"
"""A model reads one version of the features, so any change to them needs a new name."""
_MEMORIES_S = {"instant": 4, "now": 15, "recent": 150, "lately": 900, "baseline": 4 * 3600}
_AF_MEMORIES_S = {"af_just_before": 600, "af_earlier": 3 * 3600}
AF_NAMES = tuple(_AF_MEMORIES_S)
NAMES = (
    "markov",
    *(f"{name}_{memory}" for memory in _MEMORIES_S for name in (*EVENTS, "rr", "hrv")),
    *AF_NAMES,
)
_RR_RANGE_S = (0.2, 3.0)
_JUDGED_OVER_S = 30
_READABLE_AT_LEAST_S = 16
_FEWEST_BEATS = 45
_RARE = 0.005
"""Added to a share of beats before its logarithm, so that the first event does not count for too much."""


@dataclass(frozen=True, eq=False)
class Seconds:
    """One row a second, as known at its end."""

    features: FloatArray
    stationary: FloatArray
    ergodicity: FloatArray
    in_af: BoolArray
    since_af_s: FloatArray
    unreadable: BoolArray
    too_short: BoolArray

    @property
    def defined(self) -> BoolArray:
        return ~(self.in_af | self.unreadable | self.too_short)


class History(BaseModel):
    seconds: int = 0
    held: list[tuple[float, bool, float | None]] = Field(default_factory=list)
    """The time, gap and PR of beats that came ahead of their second."""
    last_beat_s: float | None = None
    intervals: int = 0
    last_rr_s: list[float] = Field(default_factory=list)
    chain: Chain = Field(default_factory=Chain)
    sums: dict[str, list[float]] = Field(default_factory=dict)
    """The marks, fading as each memory does."""
    episodes: EpisodeTracker = Field(default_factory=lambda: Tally().tracker)
    """Set as the analysis sets it, so that the two agree on what is AF."""
    last_readable: list[bool] = [True] * (_JUDGED_OVER_S - 1)
    af_ended_s: int | None = None

    def add(self, beats: Beats, af_probability: FloatArray) -> Seconds:
        """Take the next seconds, one or more, NaN where unreadable, and their beats."""
        end_s = self.seconds + 1 + np.arange(len(af_probability))
        self.seconds = int(end_s[-1])
        in_af, unreadable = self._in_af(end_s, af_probability), self._unreadable(af_probability)
        since_af_s = self._since_af_s(end_s, in_af)

        time_s, rr_s, pr_ms = self._intervals(beats)
        arrived = np.searchsorted(time_s, end_s)
        too_short = self.intervals + arrived < _FEWEST_BEATS
        self.intervals += len(rr_s)
        stationary, ergodicity = self.chain.add(rr_s, pr_ms, arrived)
        stationary[unreadable], ergodicity[unreadable] = np.nan, np.nan

        marks = np.zeros((len(end_s), len(MARKS)))
        np.add.at(marks, time_s.astype(np.int64) - end_s[0] + 1, self._marks(rr_s))
        marks[in_af] = 0
        features = np.column_stack(
            [
                np.log(1 - stationary[:, 0] + 4 * _RARE),
                *(_describe(self._remember(memory, marks)) for memory in _MEMORIES_S),
                *(np.exp(-since_af_s / memory_s) for memory_s in _AF_MEMORIES_S.values()),
            ]
        )
        return Seconds(features, stationary, ergodicity, in_af, since_af_s, unreadable, too_short)

    def _in_af(self, end_s: IntArray, af_probability: FloatArray) -> BoolArray:
        """From the moment an episode is confirmed until the evidence turns against it."""
        sure = af_probability.astype(np.float64).clip(1e-6, 1 - 1e-6)
        tracker, in_af = self.episodes, []
        for at_s, logit in zip(end_s.tolist(), np.log(sure / (1 - sure)).tolist(), strict=True):
            tracker.step(at_s - 1.0, float(at_s), None if math.isnan(logit) else logit)
            in_af.append(tracker.in_af and tracker.lead >= 0 and at_s - tracker.start_s >= CONFIRMED_S)
        return np.array(in_af)

    def _unreadable(self, af_probability: FloatArray) -> BoolArray:
        readable = np.concatenate([self.last_readable, np.isfinite(af_probability)])
        self.last_readable = readable[len(af_probability) :].tolist()
        return np.asarray(sliding_window_view(readable, _JUDGED_OVER_S).sum(axis=1) < _READABLE_AT_LEAST_S)

    def _since_af_s(self, end_s: IntArray, in_af: BoolArray) -> FloatArray:
        latest_s = np.maximum.accumulate(np.where(in_af, end_s, self.af_ended_s or -np.inf))
        self.af_ended_s = int(latest_s[-1]) if np.isfinite(latest_s[-1]) else None
        return np.asarray(end_s - latest_s)

    def _intervals(self, beats: Beats) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The time, RR and PR of each beat that is due and ends a believable interval."""
        given = np.column_stack([beats.time_s, beats.gap_after, beats.pr_ms])
        rows = np.concatenate([np.array(self.held, dtype=np.float64).reshape(-1, 3), given])
        due = rows[:, 0] < self.seconds
        self.held = [(at_s, bool(gap), None if np.isnan(pr) else pr) for at_s, gap, pr in rows[~due].tolist()]
        time_s, gap_after, pr_ms = rows[due].T
        rr_s = Beats.rr_between(time_s, gap_after > 0)
        if len(time_s):
            rr_s[0] = np.nan if self.last_beat_s is None else time_s[0] - self.last_beat_s
            self.last_beat_s = None if gap_after[-1] else float(time_s[-1])
        believable = (rr_s >= _RR_RANGE_S[0]) & (rr_s <= _RR_RANGE_S[1])
        return time_s[believable], rr_s[believable], pr_ms[believable]

    def _marks(self, rr_s: FloatArray) -> FloatArray:
        known = np.concatenate([self.last_rr_s, rr_s])
        self.last_rr_s = known[-LOOK_BACK:].tolist()
        marks = np.zeros((len(rr_s), len(MARKS)))
        if len(known) > LOOK_BACK:
            marks[LOOK_BACK - len(known) :] = mark_beats(known)
        return marks

    def _remember(self, memory: str, marks: FloatArray) -> FloatArray:
        kept = np.exp(-1 / _MEMORIES_S[memory])
        sums = fading_sums(marks, kept, np.array(self.sums.get(memory, [0.0] * len(MARKS))))
        self.sums[memory] = sums[-1].tolist()
        return sums


def _describe(sums: FloatArray) -> FloatArray:
    """Each event's share of the beats, the sinus interval and its variability, as logarithms.

    One ordinary beat is added to the sums, which keeps them sensible when they hold next to nothing.
    """
    column = dict(zip(MARKS, sums.T, strict=True))
    shares = [np.log(column[event] / (column["beat"] + 1) + _RARE) for event in EVENTS]
    steady = column["steady"] + 1
    variability = np.log((column["step"] + 0.02) / steady + _RARE)
    return np.column_stack([*shares, (column["log_rr"] + np.log(0.8)) / steady, variability])
