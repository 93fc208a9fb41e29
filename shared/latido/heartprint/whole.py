"""From beats to their heartprint."""

import numpy as np

from latido.arrays import FloatArray
from latido.beats import Beats, UnlabelledBeats
from latido.heartprint.histograms import histograms
from latido.heartprint.intervals import Intervals
from latido.heartprint.reading import ABOUT_A_DAY_H, find_patterns, judge_coupling, risk_marks
from latido.heartprint.results import Heartprint, Spurious
from latido.heartprint.selection import EXCLUDED, KINDS, SOUND, in_chosen_time, spurious_kinds
from latido.heartprint.settings import Period, Settings

_MOST_LISTED = 200


def heartprint(beats: Beats, settings: Settings | None = None) -> Heartprint:
    settings = settings or Settings()
    chosen = in_chosen_time(beats.time_s, settings)
    rr_s, sinus = np.where(chosen & np.roll(chosen, 1), beats.rr_s, np.nan), beats.is_sinus
    kinds = spurious_kinds(rr_s, sinus)
    excluded = np.isin(kinds, EXCLUDED[settings.exclude])
    kept_s = np.where(excluded, np.nan, rr_s)
    intervals = Intervals.of(kept_s, sinus, beats.is_ventricular & chosen, kinds == SOUND)

    hours, labelled = float(np.nansum(kept_s)) / 3600, not isinstance(beats, UnlabelledBeats)
    pvc_count = len(intervals.ci_s) if labelled else None
    pvc_per_hour = round(pvc_count / hours, 2) if hours and pvc_count is not None else None
    nib_counts = np.bincount(intervals.nib[np.isfinite(intervals.nib)].astype(np.int64))
    snib = int(nib_counts.max(initial=0))
    (nn_mean_ms, nn_sd_ms), (ci_mean_ms, ci_sd_ms) = map(_mean_and_sd_ms, (intervals.nn_s, intervals.ci_s))
    is_a_day = labelled and settings.period is Period.ALL and ABOUT_A_DAY_H[0] <= hours <= ABOUT_A_DAY_H[1]
    return Heartprint(
        analysed_s=round(3600 * hours, 3),
        beat_count=int(chosen.sum()),
        nn_mean_ms=nn_mean_ms,
        nn_sd_ms=nn_sd_ms,
        ci_mean_ms=ci_mean_ms,
        ci_sd_ms=ci_sd_ms,
        pvc_count=pvc_count,
        pvc_per_hour=pvc_per_hour,
        nib_mode=int(nib_counts.argmax()) if snib else None,
        snib=snib,
        coupling=judge_coupling(intervals),
        patterns=find_patterns(intervals, snib),
        risk_marks_apply=is_a_day,
        risk_marks=risk_marks(pvc_per_hour, snib, ci_sd_ms, apply=is_a_day),
        spurious_count=int(np.sum(kinds != SOUND)),
        excluded_count=int(excluded.sum()),
        spurious=[
            Spurious(
                time_s=round(beats.time_s[at], 3),
                interval_ms=round(1000 * rr_s[at], 1),
                kind=KINDS[kinds[at]],
                excluded=bool(excluded[at]),
            )
            for at in np.flatnonzero(kinds != SOUND)[:_MOST_LISTED]
        ],
        settings=settings,
        histograms=histograms(intervals, settings),
    )


def day_and_night(beats: Beats, settings: Settings) -> list[Heartprint]:
    """The day's heartprint, then the night's. The settings must have a start time."""
    return [heartprint(beats, settings.changed(period=period)) for period in (Period.DAY, Period.NIGHT)]


def _mean_and_sd_ms(values_s: FloatArray) -> tuple[float | None, float | None]:
    ms = 1000 * values_s[np.isfinite(values_s)]
    return round(ms.mean(), 1) if len(ms) else None, round(ms.std(ddof=1), 1) if len(ms) > 1 else None
