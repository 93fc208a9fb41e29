"""Takes the QRST complexes out of an ECG, which leaves the atria's signal."""

from enum import StrEnum

import numpy as np

from latido.arrays import BoolArray, FloatArray, IntArray
from latido.atrial.filters import RATE_HZ, high_pass
from latido.signal.filters import bridge_gaps
from latido.signal.peaks import around


class Cancellation(StrEnum):
    SVD = "svd"
    """A template for each beat, from the beats most like it, through to the end of the T wave."""
    PUBLISHED = "published"
    """Those templates without the last fit, and cut at 0.7 of the shortest RR interval."""
    AVERAGE = "average"
    """One mean beat for each shape of QRS complex: the baseline."""


# Lengths are in samples, which at RATE_HZ are milliseconds.
_BEFORE, _AFTER, _QRS_REACH, _MOST_SHIFT, _BLEND, _SLOPE = 110, 480, 60, 30, 30, 10
_SIMILAR_BEATS = 30
_LEAST_GROUP = 3
_SAME_SHAPE, _USUAL_MISFITS = 0.8, 2.5


def cancel_qrst(ecg: FloatArray, beats_s: FloatArray, method: Cancellation = Cancellation.SVD) -> FloatArray:
    """`ecg` is a cleaned lead. The result is NaN over a beat whose shape is too rare to have a template."""
    peaks: IntArray = np.unique(np.round(beats_s * RATE_HZ).astype(np.int64))
    peaks = peaks[(peaks >= 0) & (peaks < len(ecg))]
    if len(peaks) < _LEAST_GROUP:
        return np.full_like(ecg, np.nan)
    peaks, groups = _aligned_groups(ecg, peaks)
    before, after = _window(peaks, method)
    at = peaks[:, None] + np.arange(-before, after)
    own = (at >= 0) & (at < np.append(peaks[1:] - before, len(ecg))[:, None])
    own[:, : before + _QRS_REACH] = ((at >= 0) & (at < len(ecg)))[:, : before + _QRS_REACH]
    rows, templates = around(ecg, peaks, before, after), np.zeros(at.shape)
    for group in groups:
        templates[group] = _mean_beat(rows[group], own[group])
    if method is not Cancellation.AVERAGE:
        # Each beat as it would be without its neighbours, whose waves overlap it at fast rates.
        alone = templates + own * around(ecg - _laid_out(templates, at, len(ecg)), peaks, before, after)
        for group in groups:
            level = _levelled(alone[group])
            singular = _singular_templates(level, before)
            templates[group] = _blended(
                _refined(singular, level, before) if method is Cancellation.SVD else singular
            )
    atrial = ecg - _laid_out(templates, at, len(ecg))
    rare = np.setdiff1d(np.arange(len(peaks)), np.concatenate([np.empty(0, np.int64), *groups]))
    lost = np.zeros(len(ecg), dtype=bool)
    lost[at[rare][own[rare]]] = True
    return np.where(lost, np.nan, high_pass(bridge_gaps(np.where(lost, np.nan, atrial))))


def _window(peaks: IntArray, method: Cancellation) -> tuple[int, int]:
    """Percentiles stand for the extremes, so that one false interval changes nothing."""
    shortest, long = np.percentile(np.diff(peaks), [5, 80], method="higher").clip(250, 2000)
    if method is Cancellation.PUBLISHED:
        return round(0.3 * shortest), round(0.7 * shortest)
    return _BEFORE, min(_AFTER, int(long) - _BEFORE)


def _aligned_groups(ecg: FloatArray, peaks: IntArray) -> tuple[IntArray, list[IntArray]]:
    """Gathers the beats by the shape of their QRS complex, and moves each to fit its group's best."""
    peaks, left, groups = peaks.copy(), np.arange(len(peaks)), list[IntArray]()
    reach = _QRS_REACH + _MOST_SHIFT
    wide = _slopes(around(ecg, peaks, reach + _SLOPE // 2, reach + _SLOPE // 2))
    shifted = np.lib.stride_tricks.sliding_window_view(wide, 2 * _QRS_REACH, axis=1)[:, :, ::4]
    while len(left) >= _LEAST_GROUP:
        shapes = shifted[left, _MOST_SHIFT]
        alike = _unit(shapes) @ _unit(shapes).T > _SAME_SHAPE
        commonest = alike[alike.sum(axis=1).argmax()]
        if groups and commonest.sum() < _LEAST_GROUP:
            break
        usual = shapes[commonest].mean(axis=0)
        fit = _unit(shifted[left]) @ _unit(usual)
        joins = commonest | (fit.max(axis=1) > _SAME_SHAPE)
        peaks[left[joins]] += fit[joins].argmax(axis=1) - _MOST_SHIFT
        if not groups:  # A small complex among large f waves correlates badly, yet is no other shape.
            misfit = np.linalg.norm(shapes - usual, axis=1)
            joins |= misfit <= _USUAL_MISFITS * np.percentile(misfit, 25)
        if joins.sum() < _LEAST_GROUP:
            break
        groups.append(left[joins])
        left = left[~joins]
    return peaks.clip(0, len(ecg) - 1), groups


def _slopes(rows: FloatArray) -> FloatArray:
    """A QRS complex is steep and f waves are not, so what is fitted to slopes leaves the f waves alone."""
    return np.asarray(rows[..., _SLOPE:] - rows[..., :-_SLOPE])


def _unit(rows: FloatArray) -> FloatArray:
    centred = rows - rows.mean(axis=-1, keepdims=True)
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-300))


def _mean_beat(rows: FloatArray, own: BoolArray) -> FloatArray:
    counts = own.sum(axis=0)
    mean = (rows * own).sum(axis=0) / np.maximum(counts, 1)
    return _blended(_levelled(bridge_gaps(np.where(counts < min(_LEAST_GROUP, counts.max()), np.nan, mean))))


def _singular_templates(rows: FloatArray, peak: int) -> FloatArray:
    """For each beat, the first singular vector of the others most like it, scaled to its Q-to-R height."""
    qrs = slice(peak - _QRS_REACH, peak + _QRS_REACH)
    shapes = _unit(_slopes(rows[:, qrs]))
    likeness = shapes @ shapes.T
    np.fill_diagonal(likeness, -np.inf)  # A beat in its own template would cancel its own f waves.
    similar = np.argsort(-likeness, axis=1)[:, : min(_SIMILAR_BEATS, len(rows) - 1)]
    _, vectors = np.linalg.eigh((rows @ rows.T)[similar[:, :, None], similar[:, None, :]])
    weights = np.zeros_like(likeness)
    np.put_along_axis(weights, similar, vectors[:, :, -1], axis=1)
    templates = weights @ rows
    each, own, model = np.arange(len(rows)), rows[:, qrs], templates[:, qrs]
    height = own[each, model.argmax(axis=1)] - own[each, model.argmin(axis=1)]
    return np.asarray(templates * (height / np.maximum(np.ptp(model, axis=1), 1e-300))[:, None])


def _refined(templates: FloatArray, rows: FloatArray, peak: int) -> FloatArray:
    """Fits each QRS complex's height, time and width. The T wave does not follow those, so it is the mean."""
    in_qrs = ((_QRS_REACH + _BLEND - np.abs(np.arange(rows.shape[1]) - peak)) / _BLEND).clip(0, 1)
    templates = in_qrs * templates + (1 - in_qrs) * rows.mean(axis=0)
    steepness = np.gradient(templates, axis=1)
    changes = np.stack([templates, steepness, np.gradient(steepness, axis=1)], axis=1) * in_qrs
    slopes = _slopes(changes)
    amounts = (
        np.linalg.pinv(slopes @ slopes.transpose(0, 2, 1)) @ slopes @ _slopes(rows - templates)[..., None]
    )
    return _shrunk(templates + (amounts * changes).sum(axis=1), rows, in_qrs == 1)


def _shrunk(templates: FloatArray, rows: FloatArray, in_qrs: BoolArray) -> FloatArray:
    """A complex that is as near the mean as the f waves allow gets the mean, since a fit would eat them."""
    mean = rows.mean(axis=0)
    scatter = (rows - mean) ** 2
    background = max(np.median(scatter[:, ~in_qrs].mean(axis=0)), 1e-300)
    trust = 1 - background / np.maximum(scatter[:, in_qrs].mean(axis=1), background)
    return np.asarray(mean + (templates - mean) * trust[:, None])


def _levelled(rows: FloatArray) -> FloatArray:
    """Both ends at zero. Otherwise each subtraction leaves a step, and the steps beat with the heart."""
    first, last = rows[..., :_BLEND].mean(axis=-1), rows[..., -_BLEND:].mean(axis=-1)
    return np.asarray(rows - np.linspace(first, last, rows.shape[-1], axis=-1))


def _blended(rows: FloatArray) -> FloatArray:
    from_edge = np.minimum(np.arange(rows.shape[-1]), np.arange(rows.shape[-1])[::-1])
    return np.asarray(rows * np.sin(np.pi / 2 * np.minimum(from_edge / _BLEND, 1)) ** 2)


def _laid_out(templates: FloatArray, at: IntArray, size: int) -> FloatArray:
    inside = (at >= 0) & (at < size)
    return np.asarray(np.bincount(at[inside], templates[inside], size), dtype=np.float64)
