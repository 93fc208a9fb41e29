"""What the shape network reads: each beat beside the same person's other beats."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from latido.arrays import FloatArray
from latido.signal.conditioning import RATE_HZ

SHAPE_CHANNELS = 4
SHAPE_SAMPLES = 72
SHAPE_CONTEXT = 26
_BEFORE = 30
_QRS = slice(_BEFORE - 9, _BEFORE + 13)
_T_WAVE = slice(_BEFORE + 13, _BEFORE + 36)
_P_WAVE = slice(_BEFORE - 27, _BEFORE - 7)


def beat_shapes(ecg: FloatArray, time_s: FloatArray) -> FloatArray:
    """A row for each beat, from 0.3 s before it to 0.42 s after, aligned between samples."""
    at = time_s[:, None] * RATE_HZ + np.arange(-_BEFORE, SHAPE_SAMPLES - _BEFORE)
    whole = np.floor(at).astype(np.int64)
    t = (at - whole).astype(np.float32)
    a, b, c, d = (np.take(ecg, whole + shift, mode="clip") for shift in (-1, 0, 1, 2))
    rows = b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
    return np.asarray(rows - rows[:, _BEFORE - 14 : _BEFORE - 7].mean(axis=1, keepdims=True))


def p_wave_likeness(shapes: FloatArray) -> FloatArray:
    """How well the stretch before each QRS matches that before the four nearest: near 1 with P waves."""
    stretch = shapes[:, _P_WAVE]
    ramp = np.linspace(-1, 1, stretch.shape[1], dtype=np.float32)
    unit = _unit(stretch - np.outer(stretch @ ramp / (ramp @ ramp), ramp))
    padded = np.pad(unit, ((2, 2), (0, 0)))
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
    usual = int(np.argmax(np.log(size) + family_traits @ np.array([4, -1, 1.5, -1.5])))
    template = family[usual] @ shapes
    scale = max(float(np.abs(template[_QRS]).max()), 0.1)
    channels = [shapes, family @ shapes, np.broadcast_to(template, shapes.shape), shapes - template]
    apart = np.sqrt(distance[usual])
    beside = np.pad(apart, 1, mode="edge")
    context = [
        3 * early,
        3 * late,
        3 * np.roll(early, 1),
        np.log(usual_rr),
        np.full(len(shapes), 3 * np.median(np.abs(early))),
        p_strength,
        qrs_strength,
        3 * apart,
        3 * beside[:-2],
        3 * beside[2:],
        np.full(len(shapes), 3 * np.median(apart)),
        np.log(energy / energy[usual]) / 2,
        2 * width,
        3 * (width - family_traits[usual, 3]),
        np.log(size) / 3,
        size / len(shapes),
        *(family_traits * [3, 3, 1, 2]).T,
        *np.broadcast_to(family_traits[usual, [0, 2]] * [3, 1], (len(shapes), 2)).T,
        *(_unit(shapes[:, part]) @ _unit(template[None, part])[0] for part in (_P_WAVE, _QRS, _T_WAVE)),
        np.log1p(np.std(np.diff(shapes[:, _P_WAVE], axis=1), axis=1) * 30 / scale),
    ]
    return np.stack(channels, axis=1)[:, :, None] / np.float32(scale), np.column_stack(context).astype(
        np.float32
    )


def _timing(rr_s: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The log of the intervals before and after each beat over the usual one, and the usual one."""
    known = np.isfinite(rr_s)
    filled = np.clip(np.where(known, rr_s, np.median(rr_s[known]) if known.any() else 0.8), 0.15, 3)
    following = np.append(filled[1:], filled[-1])
    # Pairs are averaged first, so that bigeminy's usual interval lies between its short and its long.
    pairs = sliding_window_view(np.pad((filled + following) / 2, 5, mode="symmetric"), 11)
    usual = np.sort(pairs, axis=1)[:, 5]
    return np.log(filled / usual), np.log(following / usual), usual


def _unit(rows: FloatArray) -> FloatArray:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(centred / (np.sqrt(np.sum(centred**2, axis=1, keepdims=True)) + 1e-6))
