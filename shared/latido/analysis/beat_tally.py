"""Heart rate, ectopy, pauses and variability, as running sums that take beats a block at a time."""

import math
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel, Field

from latido.analysis.danger import PAUSE_S
from latido.analysis.results import BeatSummary, Ectopy, Hrv, UnreadableReason
from latido.arrays import BoolArray, FloatArray, true_runs
from latido.beats import Beats

PAUSE_COUNTED_S = 2.0
RATE_EPOCH_S = 10
_HRV_EPOCH_S = 300
_NN_RANGE_S = (0.3, 2.0)
_FEWEST_NN = 10
_LONGEST_PAUSE_S = 120
"""A longer silence after which the rhythm returns is a lead that came off."""


def epoch_rates(time_s: FloatArray, rr_s: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The start and the rate of each 10 s that is at least half covered by these intervals."""
    epochs, epoch = np.unique(time_s // RATE_EPOCH_S, return_inverse=True)
    beats, covered_s = np.bincount(epoch), np.bincount(epoch, rr_s)
    full = covered_s >= RATE_EPOCH_S / 2
    return epochs[full] * RATE_EPOCH_S, 60 * beats[full] / covered_s[full]


def long_pauses(
    time_s: FloatArray, unreadable: Sequence[tuple[float, float, UnreadableReason]]
) -> FloatArray:
    """A row of start and end for each pause whose middle is too far from any beat to count as readable.

    What tells it from noise or a loose lead is the readable silence on both sides.
    """
    length_s, found = np.diff(time_s), []
    for at in np.flatnonzero((length_s > 2 * PAUSE_S) & (length_s <= _LONGEST_PAUSE_S)):
        start_s, end_s = time_s[at : at + 2]
        first = bisect_left(unreadable, start_s, key=lambda span: span[1])
        lost = unreadable[first : bisect_left(unreadable, end_s, key=lambda span: span[0])]
        only_noise = {reason for *_, reason in lost} == {"noise"}
        if only_noise and min(lost[0][0] - start_s, end_s - lost[-1][1]) >= PAUSE_S:
            found.append((start_s, end_s))
    return np.reshape(found, (-1, 2))


class _Moments(BaseModel):
    count: int = 0
    total: float = 0.0
    squares: float = 0.0

    def add(self, values: FloatArray) -> None:
        self.count += len(values)
        self.total += float(values.sum())
        self.squares += float(values @ values)

    @property
    def mean(self) -> float:
        return self.total / self.count

    @property
    def sd(self) -> float:
        return math.sqrt(max(self.squares - self.total * self.mean, 0) / (self.count - 1))


class _Runs(BaseModel):
    """How many runs of one label had each length."""

    lengths: dict[int, int] = Field(default_factory=dict)
    open: int = 0

    def add(self, marked: BoolArray, follows: BoolArray) -> None:
        # A false slot goes before each beat that follows a gap, so that the gap ends the run.
        slots = np.concatenate(
            [np.ones(self.open, dtype=bool), np.insert(marked, np.flatnonzero(~follows), False)]
        )
        lengths = np.diff(true_runs(slots))[:, 0].tolist()
        self.open = lengths.pop() if slots[-1] else 0
        for length in lengths:
            self.lengths[length] = self.lengths.get(length, 0) + 1

    def ectopy(self, beats: int) -> Ectopy:
        runs = [*self.lengths.items(), (self.open, 1)]
        count = sum(length * times for length, times in runs)
        return Ectopy(
            count=count,
            burden=round(count / max(beats, 1), 4),
            couplets=sum(times for length, times in runs if length == 2),
            runs=sum(times for length, times in runs if length > 2),
            longest_run=max(length for length, _ in runs),
        )


class _Variability(BaseModel):
    nn: _Moments = Field(default_factory=_Moments)
    steps: _Moments = Field(default_factory=_Moments)
    steps_over_50: int = 0
    last_nn_ms: float | None = None
    epoch: int = 0
    epoch_nn: _Moments = Field(default_factory=_Moments)
    epoch_means: _Moments = Field(default_factory=_Moments)
    epoch_sds: _Moments = Field(default_factory=_Moments)

    def add(self, time_s: FloatArray, nn_ms: FloatArray) -> None:
        """`nn_ms` is NaN for each beat that does not end a sinus interval."""
        steps = np.diff(nn_ms, prepend=np.nan if self.last_nn_ms is None else self.last_nn_ms)
        steps, known = steps[np.isfinite(steps)], np.isfinite(nn_ms)
        self.last_nn_ms = float(nn_ms[-1]) if known[-1] else None
        self.nn.add(nn_ms[known])
        self.steps.add(steps)
        self.steps_over_50 += int(np.sum(np.abs(steps) > 50 + 1e-6))
        epochs = time_s // _HRV_EPOCH_S
        for epoch in range(int(epochs[0]), int(epochs[-1]) + 1):
            if epoch != self.epoch:
                if self.epoch_nn.total >= _HRV_EPOCH_S * 1000 / 2:
                    self.epoch_means.add(np.array([self.epoch_nn.mean]))
                    self.epoch_sds.add(np.array([self.epoch_nn.sd]))
                self.epoch, self.epoch_nn = epoch, _Moments()
            self.epoch_nn.add(nn_ms[known & (epochs == epoch)])

    def hrv(self) -> Hrv | None:
        if self.nn.count < _FEWEST_NN:
            return None
        steps, epochs = self.steps.count, self.epoch_means.count
        return Hrv(
            nn_count=self.nn.count,
            mean_nn_ms=round(self.nn.mean, 1),
            sdnn_ms=round(self.nn.sd, 1),
            rmssd_ms=round(math.sqrt(self.steps.squares / steps), 1) if steps else None,
            pnn50=round(self.steps_over_50 / steps, 4) if steps else None,
            sdann_ms=round(self.epoch_means.sd, 1) if epochs > 1 else None,
            sdnn_index_ms=round(self.epoch_sds.mean, 1) if epochs else None,
        )


class BeatTally(BaseModel):
    count: int = 0
    unclassified: int = 0
    last_s: float | None = None
    """The last beat's time; None if a gap follows it."""
    last_is_sinus: bool = False
    rr: _Moments = Field(default_factory=_Moments)
    slowest_bpm: float | None = None
    fastest_bpm: float | None = None
    pauses: int = 0
    longest_pause_s: float | None = None
    supraventricular: _Runs = Field(default_factory=_Runs)
    ventricular: _Runs = Field(default_factory=_Runs)
    variability: _Variability = Field(default_factory=_Variability)

    def add(self, beats: Beats, in_af: BoolArray) -> None:
        if not len(beats):
            return
        rr_s = beats.rr_s
        rr_s[0] = np.nan if self.last_s is None else beats.time_s[0] - self.last_s
        follows, sinus = np.isfinite(rr_s), beats.is_sinus & ~in_af
        self.count += len(beats)
        self.unclassified += int(np.sum(beats.label == "Q"))
        self.rr.add(rr_s[follows])
        self._add_rates(beats.time_s[follows], rr_s[follows])
        self.add_pauses(rr_s[rr_s >= PAUSE_COUNTED_S])
        self.supraventricular.add(beats.label == "S", follows)
        self.ventricular.add(beats.is_ventricular, follows)
        is_nn = (
            sinus
            & np.append(self.last_is_sinus, sinus[:-1])
            & (rr_s >= _NN_RANGE_S[0])
            & (rr_s <= _NN_RANGE_S[1])
        )
        self.variability.add(beats.time_s, np.where(is_nn, rr_s * 1000, np.nan))
        self.last_s, self.last_is_sinus = (
            None if beats.gap_after[-1] else float(beats.time_s[-1]),
            bool(sinus[-1]),
        )

    def add_pauses(self, length_s: FloatArray) -> None:
        if len(length_s):
            self.pauses += len(length_s)
            self.longest_pause_s = max(self.longest_pause_s or 0, round(float(length_s.max()), 2))

    def break_off(self) -> None:
        """No interval reaches from the beats so far to the next."""
        self.last_s = None

    def _add_rates(self, time_s: FloatArray, rr_s: FloatArray) -> None:
        if bpm := epoch_rates(time_s, rr_s)[1].tolist():
            self.slowest_bpm = min([*bpm, self.slowest_bpm or math.inf])
            self.fastest_bpm = max([*bpm, self.fastest_bpm or 0])

    def summary(self) -> BeatSummary:
        mean = 60 / self.rr.mean if self.rr.count else None
        return BeatSummary(
            beat_count=self.count,
            min_heart_rate_bpm=round(min(self.slowest_bpm or mean, mean), 1) if mean else None,
            mean_heart_rate_bpm=round(mean, 1) if mean else None,
            max_heart_rate_bpm=round(max(self.fastest_bpm or mean, mean), 1) if mean else None,
            supraventricular=self.supraventricular.ectopy(self.count),
            ventricular=self.ventricular.ectopy(self.count),
            unclassified_count=self.unclassified,
            pause_count=self.pauses,
            longest_pause_s=self.longest_pause_s,
            hrv=self.variability.hrv(),
        )
