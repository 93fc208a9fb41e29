"""A stretch of a recording, ready to draw."""

import math
from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from pydantic import BaseModel

from latido.analysis import BLOCK_S, Block
from latido.analysis.results import Episode, UnreadableSpan
from latido.arrays import FloatArray, true_runs
from latido.beats import Beats
from latido.beats.corrections import corrected
from latido.signal import display_filter
from latido_services.runtime.alerts import Alert
from latido_services.runtime.recordings import StoredRecording, block_key
from latido_services.runtime.stores import Stores
from latido_services.runtime.waveforms import Waveform

_SETTLING_S = 3.0
_MAX_DRAWN_HZ = 500
_PREVIEW_S, _PREVIEW_HZ, _PREVIEW_LIMIT_MV = 4.0, 125, 5.0

_Span = TypeVar("_Span", Episode, UnreadableSpan, Alert)


class TraceBeat(BaseModel):
    time_s: float
    label: str
    rr_ms: int | None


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


def trace(stores: Stores, recording: StoredRecording, start_s: float, duration_s: float) -> Trace:
    recording_id, fs = recording.origin.id, recording.origin.fs
    start_s = math.floor(start_s * fs) / fs if fs else start_s
    end_s = start_s + duration_s
    samples, drawn_fs = _drawable(stores, recording, start_s, end_s, _MAX_DRAWN_HZ)
    findings = stores.recordings.findings(recording_id)
    return Trace(
        start_s=start_s,
        length_s=recording.length_s,
        analysed_s=recording.progress.analysed_s,
        fs=drawn_fs,
        samples=[None if math.isnan(value) else value for value in samples.round(3).tolist()],
        beats=_beats(stores, recording, start_s, end_s),
        episodes=_touching(findings.episodes if findings else [], start_s, end_s),
        unreadable=_touching(findings.unreadable if findings else [], start_s, end_s),
        alerts=_touching(stores.alerts.of_recording(recording_id), start_s, end_s),
    )


def preview_path(stores: Stores, recording: StoredRecording) -> str:
    """The last four seconds as an SVG path, in milliseconds across and hundredths of a millivolt down."""
    end_s = recording.length_s
    samples, fs = _drawable(stores, recording, max(end_s - _PREVIEW_S, 0), end_s, _PREVIEW_HZ)
    if fs is None:
        return ""
    heights = np.nan_to_num(-100 * samples.clip(-_PREVIEW_LIMIT_MV, _PREVIEW_LIMIT_MV)).round().astype(int)
    step = round(1000 / fs, 2)
    return "".join(
        f"M{start * step:.0f} {heights[start]}"
        + "".join(f"l{step:g} {dy}" for dy in np.diff(heights[start:stop]))
        for start, stop in true_runs(np.isfinite(samples))
    )


def _drawable(
    stores: Stores, recording: StoredRecording, start_s: float, end_s: float, max_hz: float
) -> tuple[FloatArray, float | None]:
    if (fs := recording.origin.fs) is None:
        return np.empty(0), None
    step, extent, settling = math.ceil(fs / max_hz), recording.coverage.extent, round(_SETTLING_S * fs)
    start, stop = round(start_s * fs), min(round(end_s * fs), extent)
    if stop <= start:
        return np.empty(0), fs / step
    first, last = max(start - settling, 0), min(stop + settling, extent)
    stored = Waveform(stores.blobs, recording.origin.id, recording.coverage).read(first, last)
    samples = display_filter(stored, fs)[start - first : stop - first : step]
    if not recording.origin.in_millivolts and np.isfinite(samples).any():
        samples = samples / (np.nanpercentile(np.abs(samples), 99.5) or 1)
    return samples, fs / step


def beats_around(stores: Stores, recording: StoredRecording, start_s: float, end_s: float) -> Beats:
    """Those of the blocks that touch a stretch, before any correction."""
    if recording.progress.verdict == "unreadable":
        return Beats.at([])
    first = int(max(start_s - _SETTLING_S, 0) // BLOCK_S)
    stop = min(int(end_s // BLOCK_S) + 1, recording.progress.blocks)
    blocks = (
        stores.blobs.get(block_key(recording.origin.id, "blocks", index)) for index in range(first, stop)
    )
    return Beats.join([Block.from_bytes(block).beats for block in blocks])


def _beats(stores: Stores, recording: StoredRecording, start_s: float, end_s: float) -> list[TraceBeat]:
    corrections = stores.corrections.of_recording(recording.origin.id)
    beats = corrected(beats_around(stores, recording, start_s, end_s), corrections)
    return [
        TraceBeat(
            time_s=round(time_s, 3), label=label, rr_ms=None if math.isnan(rr_s) else round(rr_s * 1000)
        )
        for time_s, label, rr_s in zip(
            beats.time_s.tolist(), beats.label.tolist(), beats.rr_s.tolist(), strict=True
        )
        if start_s <= time_s < end_s
    ]


def _touching(spans: Iterable[_Span], start_s: float, end_s: float) -> list[_Span]:
    return [span for span in spans if span.start_s < end_s and (span.end_s is None or span.end_s > start_s)]
