"""What the default detector's head reads for each window: the encoder, the rhythm and the P waves."""

import numpy as np

from latido.af.stretch import Stretch, window_means
from latido.arrays import FloatArray, IntArray, moved
from latido.models.onnx import sigmoid

NAMES = (
    "encoder",
    "encoder_share",
    "noise",
    "rhythm",
    "rhythm_share",
    "irregularity",
    "regular_share",
    "log_rr",
    "v_share",
    "s_share",
    "q_share",
    "qrs_strength",
    "p_strength",
    "p_likeness",
    "p_absence_with_rhythm",
    "rhythm_when_clean",
)


def default_features(stretch: Stretch, windows: IntArray) -> FloatArray:
    """Each is a mean over the window, so a linear head's mean over many windows is its view of them all."""
    seen, beats = stretch.morphology, stretch.beats
    assert seen is not None
    by_second = [np.clip(seen.af_logit, -7, 7), sigmoid(seen.af_logit), sigmoid(seen.noise_logit + 2)]
    log_rr = np.log(beats.rr_s)
    step = np.abs(log_rr - moved(log_rr, 1))
    step[np.isnan(step)] = 0.05
    rhythm = np.clip(stretch.rhythm_logit, -7, 7)
    by_beat = [
        rhythm,
        sigmoid(rhythm),
        np.log1p(np.minimum(step, 0.3) / 0.02),
        step < 0.025,
        np.where(np.isnan(log_rr), np.log(0.8), np.minimum(log_rr, np.log(2))),
        *(beats.label == label for label in "VSQ"),
        seen.qrs_strength,
    ]
    atrial = [
        np.minimum(seen.p_strength, 0.7),
        np.maximum(seen.p_likeness, 0) ** 2,
        sigmoid(rhythm) * np.exp(-6 * seen.p_strength),
        rhythm * np.clip(2 * seen.qrs_strength - 1, 0, 1),
    ]
    counted = stretch.readable[beats.time_s.astype(np.int64)]
    beat_windows = np.searchsorted(beats.time_s, windows)
    return np.hstack(
        [
            window_means(np.array(by_second).T, stretch.readable, windows),
            window_means(np.array(by_beat).T, counted, beat_windows),
            window_means(np.array(atrial).T, counted & ~beats.is_ventricular, beat_windows),
        ]
    )
