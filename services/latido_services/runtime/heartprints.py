"""Each recording's heartprint indices, and the beats from which any other view of it is made."""

from redis import Redis

from latido.analysis import Block
from latido.beats import Beats
from latido.heartprint import Indices
from latido_services.runtime.beat_lists import load_beat_list
from latido_services.runtime.blobs import Blobs
from latido_services.runtime.corrections import Corrections
from latido_services.runtime.recordings import StoredRecording, block_key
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

    def gathered(self, recording: StoredRecording) -> int:
        """How many of its blocks' beats can be read from parts. A list of beats needs no gathering."""
        if recording.origin.fs is None:
            return recording.progress.blocks
        stored = self.get(recording.origin.id)
        return stored.blocks_that_stand(recording.progress) if stored else 0


def beats_of_blocks(blobs: Blobs, recording_id: str, first: int, stop: int) -> Beats:
    blocks = (blobs.get(block_key(recording_id, "blocks", index)) for index in range(first, stop))
    return Beats.join([Block.from_bytes(block).beats for block in blocks])


def part_name(first_block: int) -> str:
    return f"heartprint/{first_block // BLOCKS_A_PART}"


def gathered_beats(
    blobs: Blobs, recording: StoredRecording, blocks: int, *, and_the_rest: bool = False
) -> Beats:
    """As found or uploaded, before any correction. `blocks` says how many the parts hold."""
    if recording.origin.fs is None:
        return load_beat_list(blobs, recording.origin.id)
    recording_id, progress, rest = recording.origin.id, recording.progress, []
    if progress.verdict == "unreadable":
        return Beats.at([])
    if and_the_rest and blocks < progress.blocks:
        blocks -= blocks % BLOCKS_A_PART  # The last part may be growing.
        rest = [beats_of_blocks(blobs, recording_id, blocks, progress.blocks)]
    names = map(part_name, range(0, blocks, BLOCKS_A_PART))
    return Beats.join([*(load_beat_list(blobs, recording_id, name) for name in names), *rest])
