"""Premature beats and sinus variability, from beat times alone, so that no labels are needed."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from latido.arrays import FloatArray

_REFERENCE = 10
LOOK_BACK = _REFERENCE + 2
"""How many earlier intervals the marks of one need."""
EVENTS = ("uneven", "off_beat", "atrial", "compensated", "run", "long_run")
MARKS = ("beat", *EVENTS, "steady", "log_rr", "step")


def mark_beats(rr_s: FloatArray) -> FloatArray:
    """A row of `MARKS` for each interval after the first `LOOK_BACK`.

    A row describes the beat before the newest, because the pause after a beat tells what it was.
    """
    # The mean of two neighbours is near the sinus interval even in bigeminy.
    pairs = (rr_s[1:] + rr_s[:-1]) / 2
    usual = np.median(sliding_window_view(pairs[:-2], _REFERENCE - 1), axis=1)
    before, own, after = (rr_s[_REFERENCE + k : len(rr_s) - 2 + k] / usual[1:] for k in range(3))
    split_by_noise = (np.abs(own + after - 1) < 0.2) | (np.abs(before + own - 1) < 0.2)
    early = (own < 0.88) & (own < 0.88 * before) & ~split_by_noise
    alone = early & (after > 1.15 * own) & (after > 0.92)
    # An atrial beat resets the sinus node, so its pause is less than compensatory.
    resets = own + after < 1.92
    steady = np.abs(np.array([before, own, after]) - 1).max(axis=0) < 0.15
    marks = {
        "beat": np.ones_like(own),
        "uneven": ~steady,
        "off_beat": np.abs(own - 1) > 0.15,
        "atrial": alone & resets,
        "compensated": alone & ~resets,
        "run": early & (after < 0.85),
        "long_run": (np.max([before, own, after], axis=0) * usual[1:] < 0.8 * usual[:-1]) & ~split_by_noise,
        "steady": steady,
        "log_rr": steady * np.log(rr_s[LOOK_BACK:]),
        "step": steady * np.abs(after - own),
    }
    return np.column_stack([marks[name] for name in MARKS])
