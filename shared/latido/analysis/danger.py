"""Signs that a clinician must see, whatever is decided about AF."""

import numpy as np

from latido.af.frontend import CLEAR_QRS
from latido.af.stretch import Stretch
from latido.analysis.results import ReviewReason
from latido.arrays import FloatArray, true_runs
from latido.beats import Beats
from latido.signal.conditioning import RATE_HZ
from latido.signal.filters import band_limit
from latido.signal.peaks import around
from latido.signal.quality import State, smooth

PAUSE_S = 3.0
FAST_BPM = 140
SLOW_BPM = 40
_SILENT_S, _SILENT_SHARE = 3.0, 0.6
_RATE_SPAN_S = 8
_VENTRICULAR_RUN_BEATS, _VENTRICULAR_RUN_RR_S = 3, 0.6
_VENTRICULAR_LOGIT = -0.5


def danger_signs(stretch: Stretch, start: int, stop: int) -> tuple[ReviewReason, ...]:
    """The signs that touch the seconds from `start` up to `stop`."""

    def any_here(spans: FloatArray) -> bool:
        return bool(((spans[:, 1] >= start) & (spans[:, 0] < stop)).any())

    spans, bpm = _sustained_rates(stretch.beats)
    flat = true_runs(stretch.state == State.FLAT).astype(np.float64)
    signs: dict[ReviewReason, bool] = {
        "ventricular_rhythm": any_here(_ventricular_runs(stretch.beats))
        or _looks_ventricular(stretch, start, stop),
        "pause": any_here(_pauses(stretch)) or any_here(_pauses_in_noise(stretch)),
        # A flat line is nearly always a loose lead, but the signal alone cannot tell it from asystole.
        "flat_line": any_here(flat[flat[:, 1] - flat[:, 0] >= PAUSE_S]),
        "fast_rate": any_here(spans[bpm >= FAST_BPM]),
        "slow_rate": any_here(spans[bpm < SLOW_BPM]),
    }
    return tuple(reason for reason, present in signs.items() if present)


def signs_in_beats(beats: Beats) -> set[ReviewReason]:
    """Those that timing and labels alone can show."""
    _, bpm = _sustained_rates(beats)
    signs: dict[ReviewReason, bool] = {
        "ventricular_rhythm": len(_ventricular_runs(beats)) > 0,
        "pause": bool(np.any(beats.rr_s >= PAUSE_S)),
        "fast_rate": bool(np.any(bpm >= FAST_BPM)),
        "slow_rate": bool(np.any(bpm < SLOW_BPM)),
    }
    return {reason for reason, present in signs.items() if present}


def _looks_ventricular(stretch: Stretch, start: int, stop: int) -> bool:
    """Fibrillation has no beats to label and can pass for noise, so noisy seconds count too."""
    if stretch.morphology is None:
        return False
    has_signal = (stretch.state == State.READABLE) | (stretch.state == State.NOISE)
    return bool(
        ((smooth(stretch.morphology.ventricular_logit, 3) > _VENTRICULAR_LOGIT) & has_signal)[
            start:stop
        ].any()
    )


def _ventricular_runs(beats: Beats) -> FloatArray:
    follows = beats.is_ventricular[1:] & beats.is_ventricular[:-1] & (beats.rr_s[1:] < _VENTRICULAR_RUN_RR_S)
    runs = true_runs(follows)
    return beats.time_s[runs[runs[:, 1] - runs[:, 0] >= _VENTRICULAR_RUN_BEATS - 1]]


def _pauses(stretch: Stretch) -> FloatArray:
    """Readable time with no beat in it, also before the first beat and after the last."""
    beats = stretch.beats
    if stretch.morphology is None:
        late = np.flatnonzero(beats.rr_s >= PAUSE_S)
        return np.column_stack([beats.time_s[late - 1], beats.time_s[late]])
    unreadable = np.flatnonzero(~stretch.readable)
    end_s = len(stretch.morphology.signal.raw) / stretch.morphology.signal.fs
    marks = np.sort(np.concatenate([[0, end_s], beats.time_s, unreadable, unreadable + 1]))
    return np.column_stack([marks[:-1], marks[1:]])[np.diff(marks) >= PAUSE_S]


def _pauses_in_noise(stretch: Stretch) -> FloatArray:
    """Noisy seconds next to a clear beat, where a QRS of that height would have shown and none does."""
    if stretch.morphology is None or not (stretch.state == State.NOISE).any():
        return np.empty((0, 2))
    signal, spans = stretch.morphology.signal, []
    clear_s = stretch.beats.time_s[stretch.morphology.qrs_strength > CLEAR_QRS]
    room_s = np.diff(np.concatenate([[0], clear_s, [len(signal.ecg) / RATE_HZ]]))
    starts_s = np.concatenate(
        [
            clear_s[room_s[1:] > _SILENT_S + 0.5] + 0.4,
            clear_s[room_s[:-1] > _SILENT_S + 0.5] - 0.2 - _SILENT_S,
        ]
    )
    if len(clear_s) >= 3 and len(starts_s):
        # The conditioned signal will not do: its gain rises where there are no beats.
        sharp = np.abs(band_limit(signal.raw, signal.fs, RATE_HZ, low_hz=4))
        heights = around(sharp, (clear_s * RATE_HZ).astype(np.int64), 6, 7).max(axis=1)
        for start_s in starts_s.clip(0):
            silent = slice(int(start_s * RATE_HZ), int((start_s + _SILENT_S) * RATE_HZ))
            nearest = np.argsort(np.abs(clear_s - start_s))[:5]
            if not signal.void[silent].any() and sharp[silent].max() < _SILENT_SHARE * heights[nearest].min():
                spans.append((start_s, start_s + _SILENT_S))
    return np.reshape(spans, (-1, 2))


def _sustained_rates(beats: Beats) -> tuple[FloatArray, FloatArray]:
    """The mean rate from each beat to the first one 8 s later, where no gap lies between them."""
    time_s = beats.time_s
    gaps = np.cumsum(np.append(False, beats.gap_after))
    last = np.searchsorted(time_s, time_s + _RATE_SPAN_S)
    first = np.flatnonzero(last < len(time_s))
    first = first[gaps[first] == gaps[last[first]]]
    last = last[first]
    return np.column_stack([time_s[first], time_s[last]]), 60 * (last - first) / (
        time_s[last] - time_s[first]
    )
