"""A stretch of a recording, ready to draw."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal, TypeVar

import numpy as np
from pydantic import BaseModel

from latido.analysis import BLOCK_S, Block
from latido.analysis.results import Episode, UnreadableSpan
from latido.analysis.revision import revised_episodes
from latido.arrays import FloatArray, true_runs
from latido.beats import Beats
from latido.beats.corrections import beat_at, corrected
from latido.signal import band_limit, display_filter
from latido.signal.filters import bridge_gaps
from latido_services.runtime.alerts import Alert, MarkedSymptom
from latido_services.runtime.corrections import Change, StoredCorrection
from latido_services.runtime.recordings import OmittedSpan, StoredRecording, block_key
from latido_services.runtime.stores import Stores
from latido_services.runtime.waveforms import Waveform

Filter = Literal["standard", "muscle", "off"]

_SETTLING_S = 3.0
_LOOK_BACK_S = 20.0
"""For the beat before the first in view, even across a pause."""
_MAX_DRAWN_HZ = 500
_MUSCLE_STOP_HZ = 28.0
_PREVIEW_S, _PREVIEW_HZ, _PREVIEW_LIMIT_MV = 4.0, 125, 5.0

_Span = TypeVar("_Span", Episode, UnreadableSpan, Alert, OmittedSpan)


class TraceBeat(BaseModel):
    time_s: float
    label: str
    rr_ms: int | None
    pr_ms: int | None
    corrected: bool


class Trace(BaseModel):
    start_s: float
    length_s: float
    """Of the whole recording."""
    analysed_s: float
    fs: float | None
    samples: list[float | None]
    """Filtered for display, in millivolts, or scaled to about 1 if the units are unknown."""
    beats: list[TraceBeat]
    episodes: list[Episode]
    unreadable: list[UnreadableSpan]
    alerts: list[Alert]
    symptoms: list[MarkedSymptom]
    omitted: list[OmittedSpan]


class Rhythm(BaseModel):
    """A stretch's beats as columns, and the model's own judgement of each second from `start_s`."""

    start_s: int
    time_s: list[float]
    rr_ms: list[int | None]
    labels: str
    af_probability: list[float | None]


def trace(
    stores: Stores, recording: StoredRecording, start_s: float, duration_s: float, kind: Filter = "standard"
) -> Trace:
    recording_id, fs = recording.origin.id, recording.origin.fs
    start_s = math.floor(start_s * fs) / fs if fs else start_s
    end_s = start_s + duration_s
    samples, drawn_fs = drawable(stores, recording, start_s, end_s, _MAX_DRAWN_HZ, kind)
    found = stores.recordings.findings(recording_id, as_found=True)
    corrections = stores.corrections.in_force(recording_id)
    return Trace(
        start_s=start_s,
        length_s=recording.length_s,
        analysed_s=recording.progress.analysed_s,
        fs=drawn_fs,
        samples=_listed(samples.round(3)),
        beats=_beats(blocks_around(stores, recording, start_s, end_s), corrections, start_s, end_s),
        episodes=_touching(revised_episodes(found, corrections) if found else [], start_s, end_s),
        unreadable=_touching(found.unreadable if found else [], start_s, end_s),
        alerts=_touching(stores.alerts.of_recording(recording_id), start_s, end_s),
        symptoms=[one for one in stores.alerts.symptoms(recording_id) if start_s <= one.at_s <= end_s],
        omitted=_touching(recording.omitted, start_s, end_s),
    )


def rhythm(stores: Stores, recording: StoredRecording, start_s: int, duration_s: int) -> Rhythm:
    end_s = start_s + duration_s
    blocks = blocks_around(stores, recording, start_s, end_s)
    beats = corrected_beats(blocks, stores.corrections.in_force(recording.origin.id))
    shown = slice(*np.searchsorted(beats.time_s, [start_s, end_s]))
    probability = np.concatenate([np.empty(0), *(block.af_probability for block in blocks)])
    skipped = start_s - int(blocks[0].start_s) if blocks else 0
    return Rhythm(
        start_s=start_s,
        time_s=beats.time_s[shown].round(3).tolist(),
        rr_ms=[_whole(rr_ms) for rr_ms in 1000 * beats.rr_s[shown]],
        labels="".join(beats.label[shown]),
        af_probability=_listed(probability[skipped:][:duration_s].round(2)),
    )


def preview_path(stores: Stores, recording: StoredRecording) -> str:
    """The last four seconds as an SVG path, in milliseconds across and hundredths of a millivolt down."""
    end_s = recording.length_s
    samples, fs = drawable(stores, recording, max(end_s - _PREVIEW_S, 0), end_s, _PREVIEW_HZ)
    if fs is None:
        return ""
    heights = np.nan_to_num(-100 * samples.clip(-_PREVIEW_LIMIT_MV, _PREVIEW_LIMIT_MV)).round().astype(int)
    step = round(1000 / fs, 2)
    return "".join(
        f"M{start * step:.0f} {heights[start]}"
        + "".join(f"l{step:g} {dy}" for dy in np.diff(heights[start:stop]))
        for start, stop in true_runs(np.isfinite(samples))
    )


def drawable(
    stores: Stores,
    recording: StoredRecording,
    start_s: float,
    end_s: float,
    max_hz: float,
    kind: Filter = "standard",
) -> tuple[FloatArray, float | None]:
    """Filtered samples, NaN where missing, and their rate, which is None for a list of beats."""
    if (fs := recording.origin.fs) is None:
        return np.empty(0), None
    step, extent, settling = math.ceil(fs / max_hz), recording.coverage.extent, round(_SETTLING_S * fs)
    start, stop = round(start_s * fs), min(round(end_s * fs), extent)
    if stop <= start:
        return np.empty(0), fs / step
    first, last = max(start - settling, 0), min(stop + settling, extent)
    stored = Waveform(stores.blobs, recording.origin.id, recording.coverage).read(first, last)
    samples = _filtered(stored, fs, kind)[start - first : stop - first : step]
    if not recording.origin.in_millivolts and np.isfinite(samples).any():
        samples = samples / (np.nanpercentile(np.abs(samples), 99.5) or 1)
    return samples, fs / step


def blocks_around(stores: Stores, recording: StoredRecording, start_s: float, end_s: float) -> list[Block]:
    if recording.progress.verdict == "unreadable":
        return []
    first = int(max(start_s - _LOOK_BACK_S, 0) // BLOCK_S)
    stop = min(int(end_s // BLOCK_S) + 1, recording.progress.blocks)
    keys = (block_key(recording.origin.id, "blocks", index) for index in range(first, stop))
    return [Block.from_bytes(stores.blobs.get(key)) for key in keys]


def corrected_beats(blocks: Sequence[Block], corrections: Sequence[Change]) -> Beats:
    covered = (blocks[0].start_s, blocks[-1].end_s) if blocks else (0, 0)
    return corrected(Beats.join([block.beats for block in blocks]), corrections, covered)


def _filtered(samples: FloatArray, fs: float, kind: Filter) -> FloatArray:
    known = np.isfinite(samples)
    if kind == "standard" or not known.any():
        return display_filter(samples, fs)
    if kind == "muscle":
        return np.where(known, band_limit(bridge_gaps(samples), fs, fs, stop_hz=_MUSCLE_STOP_HZ), np.nan)
    return np.asarray(samples - np.median(samples[known]))


def _beats(blocks: list[Block], corrections: list[Change], start_s: float, end_s: float) -> list[TraceBeat]:
    beats = corrected_beats(blocks, corrections)
    nearby = [
        one
        for one in corrections
        if isinstance(one, StoredCorrection) and start_s - 1 < one.time_s < end_s + 1
    ]
    touched, rr_ms = {beat_at(beats, one.time_s) for one in nearby}, 1000 * beats.rr_s
    return [
        TraceBeat(
            time_s=round(beats.time_s[at], 3),
            label=beats.label[at],
            rr_ms=_whole(rr_ms[at]),
            pr_ms=None if beats.label[at] == "V" else _whole(beats.pr_ms[at]),
            corrected=at in touched,
        )
        for at in range(*np.searchsorted(beats.time_s, [start_s, end_s]))
    ]


def _whole(value: float) -> int | None:
    return None if math.isnan(value) else round(value)


def _listed(values: FloatArray) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _touching(spans: Iterable[_Span], start_s: float, end_s: float) -> list[_Span]:
    return [span for span in spans if span.start_s < end_s and (span.end_s is None or span.end_s > start_s)]
