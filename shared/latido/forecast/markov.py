"""The seven-state Markov chain of Sáez and Herrera (2015).

What they leave open is settled here: the window is 120 transitions, a fall is sustained after 30 s, a
beat with no P wave has a normal PR, and a state that was never left moves as the window does on the whole.
"""

import numpy as np
from pydantic import BaseModel, Field

from latido.arrays import FloatArray, IntArray
from latido.forecast.fading import fading_sums

STATES = {
    "A": "RR normal",
    "B": "RR short, PR short",
    "C": "RR long, PR normal",
    "D": "RR long, PR long",
    "E": "RR short, PR long",
    "F": "RR short, PR normal",
    "G": "RR long, PR short",
}
ALARM_BELOW = 0.95
SUSTAINED_S = 30
_WINDOW = 120
_FEWEST_TRANSITIONS = 20
_POWER = 20
_SHORT, _NORMAL, _LONG = range(3)
_STATE_BY_RR_AND_PR = np.array([[1, 5, 4], [0, 0, 0], [6, 2, 3]])


def long_run(counts: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The stationary distribution and the ergodicity coefficient of each 7 by 7 table of transitions.

    They are row A of the matrix's 20th power, and half the largest L1 distance between two of its rows.
    """
    # Sending such a state to A instead would give P(A) = 1 in bigeminy, which never visits A.
    never_left = counts.sum(axis=-1, keepdims=True) == 0
    rows = np.where(never_left, counts.sum(axis=-2, keepdims=True), counts)
    power = np.linalg.matrix_power(rows / rows.sum(axis=-1, keepdims=True), _POWER)
    one, other = np.triu_indices(len(STATES), 1)
    return power[..., 0, :], np.abs(power[..., one, :] - power[..., other, :]).sum(axis=-1).max(axis=-1) / 2


class _RunningMean(BaseModel):
    mean: float | None = None

    def classify(self, intervals: FloatArray) -> IntArray:
        """Each interval against the mean that includes it. NaN is normal, and leaves the mean alone."""
        kinds, known = np.full(len(intervals), _NORMAL), np.isfinite(intervals)
        if len(values := intervals[known]):
            before = values[0] if self.mean is None else self.mean
            means = fading_sums(0.25 * values, 0.75, before)
            kinds[known] = np.select(
                [values <= 0.85 * means, values > 1.15 * means], [_SHORT, _LONG], _NORMAL
            )
            self.mean = float(means[-1])
        return kinds


class Chain(BaseModel):
    rr: _RunningMean = Field(default_factory=_RunningMean)
    pr: _RunningMean = Field(default_factory=_RunningMean)
    states: list[int] = Field(default_factory=list)
    """Those still in the window, as positions in `STATES`."""

    def add(self, rr_s: FloatArray, pr_ms: FloatArray, arrived: IntArray) -> tuple[FloatArray, FloatArray]:
        """`long_run` for each second, by whose end `arrived` of these beats have come. NaN at first."""
        new = _STATE_BY_RR_AND_PR[self.rr.classify(rr_s), self.pr.classify(pr_ms)]
        states, size = np.concatenate([np.array(self.states, dtype=np.int64), new]), len(STATES)
        seen = np.zeros((max(len(states), 1), size * size), dtype=np.int32)
        seen[np.arange(1, len(states)), states[:-1] * size + states[1:]] = 1
        seen = seen.cumsum(axis=0)
        last = len(self.states) + arrived - 1
        self.states = states[-_WINDOW - 1 :].tolist()

        stationary, ergodicity = np.full((len(arrived), size), np.nan), np.full(len(arrived), np.nan)
        ready = last >= _FEWEST_TRANSITIONS
        counts = seen[last[ready]] - seen[np.maximum(last[ready] - _WINDOW, 0)]
        # The table seldom changes in a steady rhythm, and its power is the costly step.
        changed = np.diff(counts, axis=0, prepend=-1).any(axis=1)
        found = long_run(counts[changed].reshape(-1, size, size).astype(np.float64))
        stationary[ready], ergodicity[ready] = (values[changed.cumsum() - 1] for values in found)
        return stationary, ergodicity
