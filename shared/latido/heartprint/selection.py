"""Which beats and intervals count: those in the chosen time that are not excluded as spurious."""

from datetime import time

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from latido.arrays import BoolArray, FloatArray, IntArray
from latido.heartprint.results import SpuriousKind
from latido.heartprint.settings import Exclusion, Period, Settings

KINDS: tuple[SpuriousKind, ...] = ("too_long", "too_short", "missed_beat", "extra_beat")
SOUND = -1
EXCLUDED = {Exclusion.NONE: [], Exclusion.OUT_OF_RANGE: [0, 1], Exclusion.ALL: [0, 1, 2, 3]}
_RANGE_S = (0.2, 3.0)
_NEIGHBOURS = 3
_MISSED, _EXTRA = 1.75, 0.6
_DAY_S = 86_400


def in_chosen_time(time_s: FloatArray, settings: Settings) -> BoolArray:
    chosen = (time_s >= settings.from_s) & (time_s < (settings.to_s or np.inf))
    if settings.start_time is None or settings.period is Period.ALL:
        return chosen
    dusk_s = _seconds(settings.night_from)
    since_dusk_s = (_seconds(settings.start_time) + time_s - dusk_s) % _DAY_S
    at_night = since_dusk_s < (_seconds(settings.night_to) - dusk_s) % _DAY_S
    return np.asarray(chosen & (at_night == (settings.period is Period.NIGHT)))


def spurious_kinds(rr_s: FloatArray, sinus: BoolArray) -> IntArray:
    """For the interval before each beat, its position in `KINDS`, or `SOUND`."""
    ratio = np.ones(len(rr_s))
    if len(nn := np.flatnonzero(sinus & np.roll(sinus, 1) & np.isfinite(rr_s))):
        nn_s = rr_s[nn]
        nearby = sliding_window_view(np.pad(nn_s, _NEIGHBOURS, mode="reflect"), len(nn))
        # Medians are the slowest step, and only an interval far from some neighbour needs one.
        odd = (nn_s > _MISSED * nearby.min(axis=0)) | (nn_s < _EXTRA * nearby.max(axis=0))
        ratio[nn[odd]] = nn_s[odd] / np.median(nearby[:, odd], axis=0)
    return np.select(
        [rr_s > _RANGE_S[1], rr_s < _RANGE_S[0], ratio > _MISSED, ratio < _EXTRA], range(4), SOUND
    )


def _seconds(of_day: time) -> int:
    return 3600 * of_day.hour + 60 * of_day.minute + of_day.second
