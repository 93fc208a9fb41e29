"""The beats that a device sent in place of signal, one blob for each page."""

from dataclasses import replace

import numpy as np

from latido.beats import Beats
from latido.messages import MAX_CHUNK_SAMPLES, Omission, unpack_beats
from latido_services.runtime.blobs import Blobs
from latido_services.runtime.coverage import Ranges


def save_device_beats(blobs: Blobs, recording_id: str, omission: Omission) -> None:
    if omission.beats is not None:
        blobs.put(_key(recording_id, omission.first_sample // MAX_CHUNK_SAMPLES), omission.beats)


def load_device_beats(blobs: Blobs, recording_id: str, fs: float, ranges: Ranges) -> Beats:
    """The beats in these ranges of samples. No interval reaches from one range to the next."""
    parts = []
    for start, stop in ranges:
        pages = [
            unpack_beats(blobs.get(_key(recording_id, page)))
            .shifted(page * MAX_CHUNK_SAMPLES / fs)
            .between(0, (page + 1) * MAX_CHUNK_SAMPLES / fs)
            for page in range(start // MAX_CHUNK_SAMPLES, (stop - 1) // MAX_CHUNK_SAMPLES + 1)
        ]
        beats = Beats.join(pages).between(start / fs, stop / fs)
        is_last = np.arange(len(beats)) == len(beats) - 1
        parts.append(replace(beats, gap_after=beats.gap_after | is_last))
    return Beats.join(parts)


def _key(recording_id: str, page: int) -> str:
    return f"recordings/{recording_id}/device-beats/{page}"
