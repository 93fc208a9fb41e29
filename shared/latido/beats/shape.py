"""What the shape network reads: each beat beside the same person's other beats."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from latido.arrays import FloatArray, median, moved, running_median
from latido.signal.conditioning import RATE_HZ

SHAPE_CHANNELS = 4
SHAPE_SAMPLES = 72
SHAPE_CONTEXT = 27
_BEFORE = 30
_QRS = slice(_BEFORE - 9, _BEFORE + 13)
_T_WAVE = slice(_BEFORE + 13, _BEFORE + 36)
_P_WAVE = slice(_BEFORE - 27, _BEFORE - 7)
_RAMP = np.linspace(-1, 1, _P_WAVE.stop - _P_WAVE.start, dtype=np.float32)
_RAMP /= np.linalg.norm(_RAMP)


def beat_shapes(ecg: FloatArray, time_s: FloatArray) -> FloatArray:
    """A row for each beat, from 0.3 s before it to 0.42 s after, aligned between samples."""
    at = time_s[:, None] * RATE_HZ
    whole = at.astype(np.int64)
    t = (at - whole).astype(np.float32)
    wide = ecg.take(whole + np.arange(-_BEFORE - 1, SHAPE_SAMPLES - _BEFORE + 2), mode="clip")
    a, b, c, d = (wide[:, shift : shift + SHAPE_SAMPLES] for shift in range(4))
    rows = b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
    return np.asarray(rows - rows[:, _BEFORE - 14 : _BEFORE - 7].mean(axis=1, keepdims=True))


def p_wave_likeness(shapes: FloatArray) -> FloatArray:
    """How well the stretch before each QRS matches that before the four nearest: near 1 with P waves."""
    stretch = shapes[:, _P_WAVE]
    unit = _unit(stretch - (stretch @ _RAMP)[:, None] * _RAMP)
    padded = np.zeros((len(unit) + 4, unit.shape[1]), dtype=np.float32)
    padded[2:-2] = unit
    return np.asarray(np.sum(unit * _unit(padded[:-4] + padded[1:-3] + padded[3:-1] + padded[4:]), axis=1))


def shape_inputs(
    shapes: FloatArray, rr_s: FloatArray, p_strength: FloatArray, qrs_strength: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The waveforms and the numbers for each beat.

    One beat says little, so each also carries the averages of the beats that look like it: a family of
    beats that comes early and without P waves is ventricular.
    """
    early, late, usual_rr = _timing(rr_s)
    qrs = shapes[:, _QRS] - shapes[:, _QRS].mean(axis=1, keepdims=True)
    energy = np.sum(qrs**2, axis=1) + 1e-4
    both = energy[:, None] + energy
    distance = np.maximum(1 - 2 * (qrs @ qrs.T) / both, 0)
    alike = np.exp(np.maximum(distance * np.float32(-1 / 0.07), -20))
    size = alike.sum(axis=1)
    family = alike / size[:, None]
    width = np.log(energy / (np.sum(np.diff(qrs, axis=1) ** 2, axis=1) + 1e-4)) / 2
    traits = np.column_stack([early, late, p_strength, width]).astype(np.float32)
    family_traits = family @ traits

    # The usual beat is the commonest, preferring the family that is on time, narrow and follows a P wave.
    # To come after a pause earns nothing, or one odd beat could outrank a hundred.
    on_time = 4 * np.minimum(family_traits[:, 0], 0.1) - np.maximum(family_traits[:, 1], -0.1)
    usual = int(np.argmax(np.log(size) + on_time + 1.5 * (family_traits[:, 2] - family_traits[:, 3])))
    family_log_rr = family @ (early + np.log(usual_rr)).astype(np.float32)
    template = family[usual] @ shapes
    scale = max(float(np.abs(template[_QRS]).max()), 0.1)
    channels = [shapes, family @ shapes, template, shapes - template]
    apart = np.sqrt(distance[usual])
    with_template = np.concatenate([shapes, template[None]])
    units = [_unit(with_template[:, part]) for part in (_P_WAVE, _QRS, _T_WAVE)]
    context = [
        3 * early,
        3 * late,
        3 * moved(early, 1),
        np.log(usual_rr),
        3 * median(np.abs(early)),
        p_strength,
        qrs_strength,
        3 * apart,
        3 * moved(apart, 1),
        3 * moved(apart, -1),
        3 * median(apart),
        np.log(energy / energy[usual]) / 2,
        2 * width,
        3 * (width - family_traits[usual, 3]),
        np.log(size) / 3,
        size / len(shapes),
        *(family_traits * [3, 3, 1, 2]).T,
        3 * family_traits[usual, 0],
        family_traits[usual, 2],
        3 * (family_log_rr - family_log_rr[usual]),
        *(unit[:-1] @ unit[-1] for unit in units),
        np.log1p(np.std(np.diff(shapes[:, _P_WAVE], axis=1), axis=1) * 30 / scale),
    ]
    return _side_by_side(channels)[:, :, None] / np.float32(scale), _side_by_side(context)


def _side_by_side(columns: Sequence[Any]) -> FloatArray:
    """As `np.stack` along axis 1, with columns that are the same for every beat given only once."""
    table = np.empty((len(columns), *columns[0].shape), dtype=np.float32)
    for number, column in enumerate(columns):
        table[number] = column
    return table.swapaxes(0, 1)


def _timing(rr_s: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The log of the intervals before and after each beat over the usual one, and the usual one."""
    known = np.isfinite(rr_s)
    filled = np.where(known, rr_s, median(rr_s[known]) if known.any() else 0.8).clip(0.15, 3)
    following = moved(filled, -1)
    # Pairs are averaged first, so that bigeminy's usual interval lies between its short and its long.
    usual = running_median((filled + following) / 2, 5)
    return np.log(filled / usual), np.log(following / usual), usual


def _unit(rows: FloatArray) -> FloatArray:
    centred = rows - rows.sum(axis=1, keepdims=True) / rows.shape[1]
    return np.asarray(centred / (np.sqrt(np.vecdot(centred, centred))[:, None] + 1e-6))
