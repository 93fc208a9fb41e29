"""Each recording's heartprint indices, and the beats from which any other view of it is made."""

from redis import Redis

from latido.beats import Beats
from latido.heartprint import Indices
from latido_services.runtime.beat_lists import load_beat_list
from latido_services.runtime.blobs import Blobs
from latido_services.runtime.corrections import Corrections
from latido_services.runtime.recordings import StoredRecording
from latido_services.runtime.results import Result, Results

BLOCKS_A_PART = 240
"""A signal's beats are gathered into parts of 8 hours, which are far quicker to read than its blocks."""


class StoredHeartprint(Result):
    corrections: int
    """How many of the recording's corrections it reflects."""
    indices: Indices | None
    """None while the beats are still being gathered."""


class Heartprints(Results[StoredHeartprint]):
    def __init__(self, redis: Redis, corrections: Corrections) -> None:
        super().__init__(redis, "heartprint", StoredHeartprint)
        self._corrections = corrections

    def is_behind(self, recording: StoredRecording) -> bool:
        progress, stored = recording.progress, self.get(recording.origin.id)
        if stored is None:
            return progress.blocks > 0 or progress.finished
        newly_corrected = stored.corrections < self._corrections.count(recording.origin.id)
        return newly_corrected or not stored.indices or stored.blocks_that_stand(progress) < progress.blocks


def part_name(first_block: int) -> str:
    return f"heartprint/{first_block // BLOCKS_A_PART}"


def gathered_beats(blobs: Blobs, recording: StoredRecording, blocks: int) -> Beats:
    """As found or uploaded, before any correction."""
    if recording.origin.fs is None:
        return load_beat_list(blobs, recording.origin.id)
    firsts = range(0, 0 if recording.progress.verdict == "unreadable" else blocks, BLOCKS_A_PART)
    return Beats.join([load_beat_list(blobs, recording.origin.id, part_name(first)) for first in firsts])
