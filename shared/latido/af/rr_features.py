"""The RR features of Scavino, Estragó and others (2022).

The study kept 19 of these without saying which, so all are here. Intervals are in seconds.
"""

import numpy as np

from latido.af.stretch import Stretch
from latido.arrays import FloatArray, IntArray

RR_FEATURES = (
    "rr_mean",
    "rr_median",
    "rr_sd",
    "rr_mad",
    "rr_max",
    "rr_min",
    "rr_min_over_max",
    "rr_sd_over_mean",
    "rr_mad_over_mean",
    "rr_mean_over_median",
    "heart_rate_bpm",
    "step_mean",
    "step_sd",
    "step_mad",
    "step_rms",
    "step_signed_mean",
    "steps_over_50_ms",
    "poincare_ratio",
    "rr_above_p90",
    "rr_p50_to_p80",
    "rr_long_minus_middle",
)
_FEWEST_INTERVALS = 3


def rr_features(stretch: Stretch, windows: IntArray) -> FloatArray:
    rr_s = stretch.beats.rr_s
    rows = [
        describe_rr(rr_s[first + 1 : last]) for first, last in np.searchsorted(stretch.beats.time_s, windows)
    ]
    return np.reshape(rows, (len(windows), len(RR_FEATURES)))


def describe_rr(rr_s: FloatArray) -> FloatArray:
    """One value for each of `RR_FEATURES`, NaN where there are too few beats. A NaN interval is a gap."""
    values = np.full(len(RR_FEATURES), np.nan)
    rr = np.sort(rr_s[np.isfinite(rr_s)])
    if len(rr) < _FEWEST_INTERVALS:
        return values
    mean, sd, mad = rr.mean(), rr.std(ddof=1), _mad(rr)
    median, p80, p90 = np.interp([0.5, 0.8, 0.9], np.linspace(0, 1, len(rr)), rr)
    values[:11] = (
        mean,
        median,
        sd,
        mad,
        rr[-1],
        rr[0],
        rr[0] / rr[-1],
        sd / mean,
        mad / mean,
        mean / median,
        60 / mean,
    )
    paired = np.isfinite(rr_s[1:] + rr_s[:-1])
    steps, sums = np.diff(rr_s)[paired], (rr_s[1:] + rr_s[:-1])[paired]
    if len(steps) >= 2:
        size = np.abs(steps)
        values[11:16] = (
            np.array([size.mean(), size.std(ddof=1), _mad(size), np.sqrt(np.mean(steps**2)), steps.mean()])
            / mean
        )
        values[16] = np.mean(size > 0.05)
        minor, major = sorted([steps.std(), sums.std()])
        values[17] = minor / major if major > 1e-9 else np.nan
    middle = rr[(rr >= median) & (rr <= p80)]
    values[18:20] = rr[rr >= p90].mean(), middle.mean() if len(middle) else np.nan
    values[20] = values[18] - values[19]
    return values


def _mad(values: FloatArray) -> float:
    return float(np.abs(values - values.mean()).mean())
