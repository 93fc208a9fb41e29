"""Scores, with 95% intervals that treat the patient as the unit."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from latido.arrays import BoolArray, FloatArray

Figures = dict[str, str]
"""Each figure's name, and its value as it is to be quoted."""
Counts = tuple[float, float, float, float]
"""True positives, false positives, false negatives and true negatives."""

_RESAMPLES = 2000
_SCORES: dict[str, Callable[..., tuple[FloatArray, FloatArray]]] = {
    "F1": lambda tp, fp, fn, tn: (2 * tp, 2 * tp + fp + fn),
    "Se": lambda tp, fp, fn, tn: (tp, tp + fn),
    "PPV": lambda tp, fp, fn, tn: (tp, tp + fp),
    "Sp": lambda tp, fp, fn, tn: (tn, tn + fp),
    "Accuracy": lambda tp, fp, fn, tn: (tp + tn, tp + fp + fn + tn),
}


def count(truth: ArrayLike, said: ArrayLike) -> Counts:
    true, called = np.asarray(truth, dtype=bool), np.asarray(said, dtype=bool)
    return (
        int(np.sum(true & called)),
        int(np.sum(~true & called)),
        int(np.sum(true & ~called)),
        int(np.sum(~true & ~called)),
    )


def score(by_patient: Sequence[Counts] | FloatArray, name: str) -> tuple[float, float, float]:
    """The score over all patients, and the ends of its bootstrap interval. NaN where it is undefined."""
    counts = np.asarray(by_patient, dtype=np.float64)
    rng = np.random.default_rng(0)
    draws = [
        np.bincount(rng.integers(len(counts), size=len(counts)), minlength=len(counts)) @ counts
        for _ in range(_RESAMPLES)
    ]
    top, bottom = _SCORES[name](*np.transpose([counts.sum(axis=0), *draws]))
    if not bottom[0]:
        return np.nan, np.nan, np.nan
    low, high = np.percentile(top[bottom > 0] / bottom[bottom > 0], [2.5, 97.5])
    return float(top[0] / bottom[0]), float(low), float(high)


def quote(value: float, low: float, high: float, places: int = 3) -> str:
    return "undefined" if np.isnan(value) else f"{value:.{places}f} ({low:.{places}f} to {high:.{places}f})"


def scores(title: str, by_patient: Sequence[Counts], *names: str, places: int = 3) -> Figures:
    return {f"{title} {name}": quote(*score(by_patient, name), places) for name in names}


def share(hits: BoolArray | Sequence[bool]) -> str:
    return f"{np.mean(hits):.1%} ({np.sum(hits)} of {len(hits)})" if len(hits) else "undefined"
