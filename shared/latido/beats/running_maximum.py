"""The P-wave detector of Sáez and Herrera (2015).

A running maximum as wide as the R-to-T interval hides each T wave behind its QRS. What still rises is
either a QRS, steeply, or the P wave before it, gently. The paper leaves the rest open. Here the width is
scaled to the heart rate, the P wave is the greatest rise between 400 and 70 ms before R and its peak is
where that rise ends, and PR runs from where the rise begins to where the QRS's begins.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from latido.arrays import FloatArray, true_runs
from latido.beats.waves import PWaves
from latido.signal.conditioning import RATE_HZ

_FURTHEST, _NEAREST = round(0.4 * RATE_HZ), round(0.07 * RATE_HZ)
_LEAST_RISE = 0.015  # of the QRS's height


def running_maximum_p_waves(ecg: FloatArray, time_s: FloatArray) -> PWaves:
    found = PWaves(np.full(len(time_s), np.nan), np.full(len(time_s), np.nan))
    if len(time_s) < 2:
        return found
    width = round(0.25 * np.sqrt(min(float(np.median(np.diff(time_s))), 1.5)) * RATE_HZ)
    envelope = sliding_window_view(np.pad(ecg, (width - 1, 0), mode="edge"), width).max(axis=1)
    starts, ends = true_runs(np.diff(envelope) > 0).T
    rise = envelope[ends] - envelope[starts]
    beats = time_s * RATE_HZ
    ranges = np.searchsorted(ends, np.column_stack([beats - _FURTHEST, beats - _NEAREST]))
    for i, (first, last) in enumerate(ranges):
        if first < last and rise[best := first + np.argmax(rise[first:last])] > _LEAST_RISE:
            qrs_onset = min(starts[min(last, len(starts) - 1)], beats[i])
            found.peak_s[i] = ends[best] / RATE_HZ
            found.pr_ms[i] = (max(qrs_onset, beats[i] - _NEAREST) - starts[best]) * 1000 / RATE_HZ
    return found
