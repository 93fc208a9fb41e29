"""How well a forecast ranks and alerts, with 95% intervals that treat the patient as the unit."""

from collections.abc import Sequence

import numpy as np

from latido.arrays import FloatArray
from latido.evaluation.metrics import quote, score
from latido.forecast import HORIZON_S

_RESAMPLES = 2000
_DAY_S = 86_400


def _draws(patients: int) -> FloatArray:
    """How often each patient is counted: once each in the first row, and resampled in the rest."""
    drawn = np.random.default_rng(0).multinomial(patients, np.full(patients, 1 / patients), _RESAMPLES)
    return np.vstack([np.ones(patients), drawn])


def _ratio(top: FloatArray, bottom: FloatArray, places: int) -> str:
    if not bottom[0]:
        return "undefined"
    low, high = np.percentile(top[bottom > 0] / bottom[bottom > 0], [2.5, 97.5])
    return quote(top[0] / bottom[0], low, high, places)


def auc(before_af: Sequence[FloatArray], far_from_af: Sequence[FloatArray]) -> str:
    """From each patient's values of both kinds. An onset with no value counts as the lowest of all."""
    onsets = [np.nan_to_num(values, nan=-np.inf) for values in before_af]
    far = [np.sort(values[np.isfinite(values)]) for values in far_from_af]
    wins = np.array(
        [[(np.searchsorted(b, a) + np.searchsorted(b, a, "right")).sum() / 2 for b in far] for a in onsets]
    )
    draws = _draws(len(far))
    pairs = (draws @ [len(a) for a in onsets]) * (draws @ [len(b) for b in far])
    return _ratio(((draws @ wins) * draws).sum(axis=1), pairs, 3)


def per_day(counts: Sequence[int], lengths_s: Sequence[float]) -> str:
    draws, days = _draws(len(counts)), np.array(lengths_s) / _DAY_S
    return f"{_ratio(draws @ counts, draws @ days, 2)}; {sum(counts)} in {days.sum():.1f} days"


def hits(by_patient: Sequence[Sequence[bool] | FloatArray]) -> str:
    counts = [(float(np.sum(found)), 0.0, float(len(found) - np.sum(found)), 0.0) for found in by_patient]
    total, right = sum(map(len, by_patient)), sum(count[0] for count in counts)
    return f"{quote(*score(counts, 'Se'), 2)}; {right:.0f} of {total}"


def lead_times_s(warnings_s: FloatArray, onsets_s: FloatArray) -> FloatArray:
    """From the first warning in the half-hour before each onset; NaN if there is none."""
    lead_s = onsets_s - np.append(warnings_s, np.inf)[np.searchsorted(warnings_s, onsets_s - HORIZON_S)]
    return np.where(lead_s > 0, lead_s, np.nan)


def median_lead(by_patient: Sequence[FloatArray]) -> str:
    minutes = np.concatenate(by_patient) / 60
    if np.isnan(minutes).all():
        return "undefined"
    return "{1:.1f} min (quartiles {0:.1f} and {2:.1f})".format(*np.nanpercentile(minutes, [25, 50, 75]))
