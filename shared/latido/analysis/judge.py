"""Analyse one block, from samples or from beats."""

import math
from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np

from latido.af import Detector
from latido.af.episodes import CONFIRMED_S
from latido.af.stretch import Stretch, window_means
from latido.analysis.block import BLOCK_S, SPILL_S, Block, block_samples
from latido.analysis.danger import danger_signs
from latido.analysis.results import Evidence
from latido.arrays import FloatArray, IntArray, median
from latido.beats import Beats
from latido.errors import LatidoError
from latido.models.onnx import sigmoid
from latido.recording import MAX_DURATION_S, check_fs
from latido.signal.quality import smooth

SHORTEST_S = 9.0
"""A shorter recording is unreadable."""
_FEWEST_BEATS = 3
_BEATS_CONTEXT_S = 30
"""Timing alone needs a longer view than a signal, and costs little."""


def analyze_block(samples: FloatArray, fs: float, index: int, detector: Detector) -> Block:
    """`samples` are those that `block_samples` names, or as many as the recording has, NaN where missing."""
    check_fs(fs)
    first, stop = block_samples(index, fs)
    start_s, end_s = index * BLOCK_S, min((index + 1) * BLOCK_S, (first + len(samples)) / fs)
    if len(samples) > stop - first or end_s <= start_s:
        raise LatidoError(f"block {index} needs samples {first} to {stop}, and was given {len(samples)}")
    samples = np.asarray(samples, dtype=np.float64)
    stretch = detector.front_end.read(samples, fs)
    cuts_s = [
        _quiet_moment_s(samples, first, fs, at_s) if at_s else 0 for at_s in (start_s, start_s + BLOCK_S)
    ]
    if end_s < SHORTEST_S:
        cuts_s = [0, 0]
    return _judge(stretch, first / fs, start_s, end_s, cuts_s, detector)


def analyze_beat_blocks(beats: Beats, detector: Detector) -> Iterator[Block]:
    """The blocks of a list of beats, which is taken to end with its last beat."""
    duration_s = float(beats.time_s[-1]) if len(beats) else 0
    if duration_s > MAX_DURATION_S:
        raise LatidoError(
            f"the beats span {duration_s / 86_400:.0f} days; the limit is {MAX_DURATION_S // 86_400}"
        )
    for index in range(math.floor(duration_s) // BLOCK_S + 1 if duration_s else 0):
        yield analyze_beat_block(beats, index, duration_s, detector)


def analyze_beat_block(beats: Beats, index: int, duration_s: float, detector: Detector) -> Block:
    """One block of a recording that lasts `duration_s`, from the beats in and around it."""
    start_s = index * BLOCK_S
    origin_s = max(start_s - _BEATS_CONTEXT_S, 0)
    seconds = min(start_s + BLOCK_S + _BEATS_CONTEXT_S, math.floor(duration_s) + 1) - origin_s
    first, last = np.searchsorted(beats.time_s, [origin_s, origin_s + seconds])
    nearby = Beats(*(getattr(beats, f.name)[max(first - 1, 0) : last + 1] for f in fields(Beats)))
    stretch = detector.front_end.read_beats(nearby.shifted(-origin_s), seconds)
    end_s = min(start_s + BLOCK_S, duration_s)
    return _judge(stretch, origin_s, start_s, end_s, [start_s, start_s + BLOCK_S], detector)


def af_logit_by_second(stretch: Stretch, detector: Detector) -> FloatArray:
    """For the window around each second. NaN where it is unreadable."""
    hop_s = detector.features.hop_s
    windows = stretch.windows(
        np.arange(stretch.seconds) // hop_s * hop_s + hop_s // 2, detector.features.window_s
    )
    _, distinct, which = np.unique(windows[:, 0], return_index=True, return_inverse=True)
    logit = judge_windows(stretch, windows[distinct], detector)[which]
    return np.where(stretch.readable, logit, np.nan)


def judge_windows(stretch: Stretch, windows: IntArray, detector: Detector) -> FloatArray:
    """The detector's logits. With next to no beats there is no AF, whatever else is wrong."""
    beats = np.diff(np.searchsorted(stretch.beats.time_s, windows))[:, 0]
    return np.where(beats >= _FEWEST_BEATS, detector.af_logits(stretch, windows), -3.0)


def _judge(
    stretch: Stretch, origin_s: float, start_s: int, end_s: float, cuts_s: list[float], detector: Detector
) -> Block:
    offset = min(round(start_s - origin_s), stretch.seconds - 1)
    own = np.minimum(offset + np.arange(max(math.ceil(end_s - start_s), 1)), stretch.seconds - 1)
    logit = af_logit_by_second(stretch, detector)
    quality = stretch.readable * (sigmoid(-stretch.morphology.noise_logit - 1) if stretch.morphology else 1.0)

    windows = stretch.windows(own, int(CONFIRMED_S))
    # Seconds that cannot be read argue neither way, so a scrap of signal amid noise carries little weight.
    readable_share = window_means(stretch.readable * 1.0, np.ones(stretch.seconds, dtype=bool), windows)
    sustained = window_means(logit, stretch.readable, windows) * np.minimum(3 * readable_share, 1)
    sustained[~stretch.readable[own]] = -np.inf
    best = int(np.argmax(sustained))
    any_readable = bool(stretch.readable[own].any())

    beats = stretch.beats
    if stretch.morphology:
        in_af = (smooth(np.nan_to_num(logit), 5) > 0)[beats.time_s.astype(np.int64)]
        no_p = np.where(in_af, np.nan, 0)
        label = np.where(in_af & (beats.label == "S"), "N", beats.label)  # in AF no beat is early
        beats = replace(beats, label=label, p_s=beats.p_s + no_p, pr_ms=beats.pr_ms + no_p)
    return Block(
        float(start_s),
        float(end_s),
        stretch.morphology is not None,
        beats.shifted(origin_s).between(*cuts_s),
        logit[own].astype(np.float32),
        quality[own].astype(np.float32),
        stretch.state[own],
        danger_signs(stretch, int(own[0]), int(own[-1]) + 1),
        float(sustained[best]) if any_readable else math.nan,
        _evidence(stretch, quality, windows[best], start_s - offset) if any_readable else None,
    )


def _evidence(stretch: Stretch, quality: FloatArray, window: IntArray, origin_s: int) -> Evidence:
    """The P waves counted here are those found before AF was judged, so they do not echo the verdict."""
    start, stop = window.tolist()
    beats = stretch.beats.between(start, stop)
    rr_s = beats.rr_s
    steps = np.abs(np.diff(rr_s))
    steps = steps[np.isfinite(steps)]
    has_p = np.isfinite(beats.p_s[~beats.is_ventricular])
    return Evidence(
        start_s=origin_s + start,
        end_s=origin_s + stop,
        rr_irregularity=round(median(steps) / median(rr_s[np.isfinite(rr_s)]), 3) if len(steps) else None,
        p_wave_share=round(float(has_p.mean()), 2) if stretch.morphology and len(has_p) else None,
        signal_quality=round(float(quality[start:stop].mean()), 2) if stretch.morphology else None,
    )


def _quiet_moment_s(samples: FloatArray, first: int, fs: float, after_s: float) -> float:
    """The calmest moment soon after a block's edge.

    Two blocks may time one beat a little differently, so a cut near a beat could lose it or count it twice.
    Both blocks find this moment from the very same samples.
    """
    start, width = round(after_s * fs), round(0.2 * fs)
    piece = samples[start - first : start - first + round(SPILL_S * fs)]
    if len(piece) <= width:
        return after_s
    activity = np.convolve(np.nan_to_num(np.diff(piece), posinf=0, neginf=0) ** 2, np.hanning(width), "valid")
    return (start + int(np.argmin(activity)) + width / 2) / fs
