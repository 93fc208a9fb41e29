"""What a reader looks for in a heartprint.

The risk marks are published (Lerma and others 2013). The rules for coupling and patterns are Latido's own,
because the authors judged those by eye.
"""

import numpy as np

from latido.arrays import BoolArray, FloatArray, true_runs
from latido.heartprint.intervals import Intervals
from latido.heartprint.results import ConcealedBigeminy, Coupling, Pattern, Patterns, RiskMark

ABOUT_A_DAY_H = (20, 28)
_FEWEST = 10
_BAND_MS = 80
_FIXED_SHARE = 0.65
_DOMINANT_SHARE = 0.3
_CONCEALED_NIB = (2, 20)
_CONCEALED_SHARE = 0.8


def judge_coupling(intervals: Intervals) -> Coupling | None:
    ci_ms = np.sort(1000 * intervals.ci_s[np.isfinite(intervals.ci_s)]).round(3)
    if len(ci_ms) < _FEWEST:
        return None
    within = np.searchsorted(ci_ms, ci_ms + _BAND_MS, side="right") - np.arange(len(ci_ms))
    share, lowest_ms = round(within.max() / len(ci_ms), 3), round(ci_ms[within.argmax()])
    return Coupling(
        kind="fixed" if share >= _FIXED_SHARE else "variable",
        share=share,
        band_ms=(lowest_ms, lowest_ms + _BAND_MS),
        slope=_slope(intervals.preceding_nn_s, intervals.ci_s),
    )


def find_patterns(intervals: Intervals, snib: int) -> Patterns:
    nib = intervals.nib[np.isfinite(intervals.nib)]
    mode_share = round(snib / len(nib), 3) if len(nib) else None

    def pattern(sinus_beats: int, fewest: int, most: float = np.inf) -> Pattern:
        return _pattern((intervals.nib == sinus_beats) & intervals.only_sinus_between, fewest, most)

    return Patterns(
        repetitive=mode_share >= _DOMINANT_SHARE if mode_share and len(nib) >= _FEWEST else None,
        nib_mode_share=mode_share,
        bigeminy=pattern(1, 3),
        trigeminy=pattern(2, 3),
        couplets=pattern(0, 2, 2),
        runs=pattern(0, 3),
        concealed_bigeminy=_concealed_bigeminy(nib),
    )


def risk_marks(
    pvc_per_hour: float | None, snib: int, ci_sd_ms: float | None, *, apply: bool
) -> list[RiskMark]:
    marks = [
        RiskMark(name="pvc_per_hour", value=pvc_per_hour, threshold=10, met=None),
        RiskMark(name="snib", value=snib, threshold=83, met=None),
        RiskMark(name="ci_sd_ms", value=ci_sd_ms, threshold=80, met=None),
    ]
    return [_judged(mark) for mark in marks] if apply else marks


def _judged(mark: RiskMark) -> RiskMark:
    if mark.value is None:
        return mark
    met = mark.value <= mark.threshold if mark.name == "ci_sd_ms" else mark.value >= mark.threshold
    return mark.model_copy(update={"met": met})


def _slope(x: FloatArray, y: FloatArray) -> float | None:
    known = np.isfinite(x + y)
    if known.sum() < _FEWEST or x[known].std() < 0.005:
        return None
    return round(float(np.polyfit(x[known], y[known], 1)[0]), 3)


def _pattern(goes_on: BoolArray, fewest: int, most: float) -> Pattern:
    """Chains of `fewest` to `most` ventricular beats, each of which `goes_on` from the one before."""
    beats = np.diff(true_runs(goes_on))[:, 0] + 1
    beats = beats[(beats >= fewest) & (beats <= most)]
    return Pattern(count=len(beats), share=round(beats.sum() / max(len(goes_on), 1), 3))


def _concealed_bigeminy(nib: FloatArray) -> ConcealedBigeminy:
    """A focus that fires every other beat, and is not always seen, leaves only odd numbers of sinus beats."""
    nib = nib[(nib >= _CONCEALED_NIB[0]) & (nib <= _CONCEALED_NIB[1])].astype(np.int64)
    if not len(nib):
        return ConcealedBigeminy(present=False, odd_share=None, count=0)
    odd_share = round(float(np.mean(nib % 2)), 3)
    varied = np.bincount(nib).max() <= 0.95 * len(nib)  # all 3s would be plain quadrigeminy
    present = len(nib) >= 2 * _FEWEST and odd_share >= _CONCEALED_SHARE and bool(varied)
    return ConcealedBigeminy(present=present, odd_share=odd_share, count=len(nib))
