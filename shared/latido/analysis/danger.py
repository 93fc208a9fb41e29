"""Signs that a clinician must see, whatever is decided about AF."""

import numpy as np

from latido.af.stretch import Stretch
from latido.analysis.results import ReviewReason
from latido.arrays import FloatArray, true_runs
from latido.signal.quality import State, smooth

PAUSE_S = 3.0
FAST_BPM = 140
SLOW_BPM = 40
_RATE_SPAN_S = 8
_VENTRICULAR_RUN_BEATS, _VENTRICULAR_RUN_RR_S = 3, 0.6
_VENTRICULAR_LOGIT = -0.5


def danger_signs(stretch: Stretch, start: int, stop: int) -> tuple[ReviewReason, ...]:
    """The signs that touch the seconds from `start` up to `stop`."""

    def any_here(spans: FloatArray) -> bool:
        return bool(((spans[:, 1] >= start) & (spans[:, 0] < stop)).any())

    spans, bpm = _sustained_rates(stretch)
    flat = true_runs(stretch.state == State.FLAT).astype(np.float64)
    signs: dict[ReviewReason, bool] = {
        "ventricular_rhythm": any_here(_ventricular_runs(stretch))
        or _looks_ventricular(stretch, start, stop),
        "pause": any_here(_pauses(stretch)),
        # A flat line is nearly always a loose lead, but the signal alone cannot tell it from asystole.
        "flat_line": any_here(flat[flat[:, 1] - flat[:, 0] >= PAUSE_S]),
        "fast_rate": any_here(spans[bpm >= FAST_BPM]),
        "slow_rate": any_here(spans[bpm < SLOW_BPM]),
    }
    return tuple(reason for reason, present in signs.items() if present)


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


def _ventricular_runs(stretch: Stretch) -> FloatArray:
    beats = stretch.beats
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


def _sustained_rates(stretch: Stretch) -> tuple[FloatArray, FloatArray]:
    """The mean rate from each beat to the first one 8 s later, where no gap lies between them."""
    time_s = stretch.beats.time_s
    gaps = np.cumsum(np.append(False, stretch.beats.gap_after))
    last = np.searchsorted(time_s, time_s + _RATE_SPAN_S)
    first = np.flatnonzero(last < len(time_s))
    first = first[gaps[first] == gaps[last[first]]]
    last = last[first]
    return np.column_stack([time_s[first], time_s[last]]), 60 * (last - first) / (
        time_s[last] - time_s[first]
    )
