"""Cut single-lead clips from examples, with the time axis bent at random."""

from dataclasses import dataclass, replace

import numpy as np

from latido.arrays import FloatArray, IntArray, StrArray
from latido.signal.conditioning import RATE_HZ
from latido.training.examples import UNLABELLED, Example, Rhythm


@dataclass(frozen=True)
class Clip:
    """One lead with QRS complexes about 1 high. Positions are in samples, and may lie outside it."""

    ecg: FloatArray
    rhythm: IntArray
    """A `Rhythm` for each sample."""
    beat: FloatArray
    label: StrArray
    p: FloatArray
    p_onset: FloatArray
    qrs_onset: FloatArray


def height(ecg: FloatArray) -> float:
    """The median of the peaks of each two seconds, much as `normalise` measures it."""
    peaks = sorted(np.maximum.reduceat(np.abs(ecg), range(0, len(ecg) - RATE_HZ, 2 * RATE_HZ)).tolist())
    return max(float(peaks[(len(peaks) - 1) // 2]), 1e-3)


def random_lead(leads: FloatArray, rng: np.random.Generator) -> FloatArray:
    """One of the leads, or the view from somewhere between two of them."""
    first, second = rng.integers(len(leads), size=2)
    lead = leads[first] / height(leads[first])
    if first != second and rng.random() < 0.7:
        lead = lead + rng.uniform(-0.9, 0.9) * leads[second] / height(leads[second])
    return np.asarray(lead / height(lead))


def cut(example: Example, seconds: int, rng: np.random.Generator, around_s: float | None = None) -> Clip:
    """Half as much again as `seconds` where the example has it, which leaves room to speed it up."""
    size = min(round(1.5 * seconds * RATE_HZ), example.ecg.shape[1])
    start = rng.integers(example.ecg.shape[1] - size + 1)
    if around_s is not None:
        start = np.clip(int((around_s - rng.uniform(0, seconds)) * RATE_HZ), 0, example.ecg.shape[1] - size)
    first, last = np.searchsorted(example.beat_s, [start / RATE_HZ - 10, (start + size) / RATE_HZ + 10])
    return Clip(
        random_lead(example.ecg[:, start : start + size], rng),
        example.rhythm[np.arange(start, start + size) // RATE_HZ],
        example.beat_s[first:last] * RATE_HZ - start,
        example.label[first:last],
        *(time_s * RATE_HZ - start for time_s in (example.p_s, example.p_onset_s, example.qrs_onset_s)),
    )


def warp(clip: Clip, old: FloatArray, new: FloatArray) -> Clip:
    """Move each position in `old` to the one in `new`, and everything between in proportion."""
    old, new = (np.concatenate([[knots[0] - 1e4], knots, [knots[-1] + 1e4]]) for knots in (old, new))
    source = np.interp(np.arange(int(np.interp(len(clip.ecg) - 1, old, new))), new, old).clip(0)
    whole = source.astype(np.int64)
    t = source - whole
    a, b, c, d = (np.take(clip.ecg, whole + shift, mode="clip") for shift in (-1, 0, 1, 2))
    cubic = b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
    beat, p, p_onset, qrs_onset = (
        np.interp(x, old, new) for x in (clip.beat, clip.p, clip.p_onset, clip.qrs_onset)
    )
    return Clip(cubic, clip.rhythm[whole], beat, clip.label, p, p_onset, qrs_onset)


def stretch(clip: Clip, factor: float) -> Clip:
    ends = np.array([-1e4, len(clip.ecg) + 1e4])
    return warp(clip, ends, ends * factor)


def retime(clip: Clip, ratio: FloatArray) -> Clip:
    """Multiply each RR interval by `ratio`, taking up the change between the T wave and the P wave."""
    rr = np.diff(clip.beat)
    after, before = np.minimum(0.3 * rr, 24), np.minimum(0.3 * rr, 23)
    rr_new = np.maximum(rr * ratio, after + before + 0.1 * (rr - after - before))
    moved = clip.beat[0] + np.concatenate([[0], np.cumsum(rr_new)])
    old, new = (np.column_stack([at[:-1] + after, at[1:] - before]).ravel() for at in (clip.beat, moved))
    return warp(clip, old, new - np.interp(0, old, new - old))


def fit_length(clip: Clip, seconds: int) -> Clip:
    """Trim the end, or fill it with a gap."""
    size = seconds * RATE_HZ
    short = max(0, size - len(clip.ecg))
    rhythm = np.concatenate([clip.rhythm[:size], np.full(short, Rhythm.UNKNOWN)])
    return replace(clip, ecg=np.concatenate([clip.ecg[:size], np.zeros(short)]), rhythm=rhythm)


def has_labelled_beats(example: Example) -> bool:
    return len(example.label) > 0 and example.label[0] != UNLABELLED
