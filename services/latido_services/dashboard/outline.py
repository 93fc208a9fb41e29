"""What takes all of a recording's beats: its outline, and the search for the next thing to look at."""

import math
from typing import Literal

import numpy as np
from pydantic import BaseModel

from latido.analysis import Findings
from latido.analysis.outline import Landmark, Trend, landmarks, pauses, trend
from latido.analysis.revision import cut_at_unreadable
from latido.beats import Beats
from latido.beats.corrections import corrected
from latido_services.runtime.heartprints import BLOCKS_A_PART, gathered_beats
from latido_services.runtime.recordings import StoredRecording
from latido_services.runtime.stores import Stores

Sought = Literal["V", "S", "Q", "pause"]
_MOST_STEPS = 600


class Outline(BaseModel):
    trend: Trend
    landmarks: list[Landmark]


def found_beats(stores: Stores, recording: StoredRecording) -> Beats:
    """All that have been analysed, before any correction."""
    if is_slow_to_read(stores, recording):
        with stores.redis.pipeline() as changes:  # The heartprint service gathers them for the next time.
            stores.recordings.to_heartprint.mark(changes, recording.origin.id)
            changes.execute()
    return gathered_beats(stores.blobs, recording, stores.heartprints.gathered(recording), and_the_rest=True)


def is_slow_to_read(stores: Stores, recording: StoredRecording) -> bool:
    return recording.progress.blocks - stores.heartprints.gathered(recording) > BLOCKS_A_PART


def current_beats(stores: Stores, recording: StoredRecording, findings: Findings) -> Beats:
    if findings.verdict == "unreadable":
        return Beats.at([])
    beats = cut_at_unreadable(found_beats(stores, recording), findings)
    return corrected(beats, stores.corrections.in_force(recording.origin.id))


def outline_of(beats: Beats, findings: Findings) -> Outline:
    step_s = 10 * max(math.ceil(findings.duration_s / _MOST_STEPS / 10), 1)
    return Outline(trend=trend(beats, findings, step_s), landmarks=landmarks(beats, findings))


def find(beats: Beats, findings: Findings, sought: Sought, from_s: float, *, back: bool) -> float | None:
    """The nearest after `from_s`, or before it. A pause is found by the beat that starts it."""
    time_s = pauses(beats, findings)[:, 0] if sought == "pause" else beats.time_s[beats.label == sought]
    time_s = np.round(time_s, 3)
    beyond = time_s[time_s < from_s][::-1] if back else time_s[time_s > from_s]
    return float(beyond[0]) if len(beyond) else None
