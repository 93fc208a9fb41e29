"""Gathers one recording's beats a part at a time, then makes its heartprint."""

from latido.analysis import Block
from latido.beats import Beats
from latido.beats.corrections import corrected
from latido.heartprint import Indices, heartprint
from latido_services.runtime.beat_lists import save_beat_list
from latido_services.runtime.database import Lease
from latido_services.runtime.heartprints import BLOCKS_A_PART, StoredHeartprint, gathered_beats, part_name
from latido_services.runtime.recordings import StoredRecording, block_key
from latido_services.runtime.stores import Stores


def advance(stores: Stores, recording_id: str, lease: Lease) -> None:
    """A part is written before the cursor moves, so a crash only means it is gathered again."""
    recording = stores.recordings.get(recording_id)
    if recording is None or not stores.heartprints.is_behind(recording):
        return
    blocks, corrections = _gather(stores, recording), stores.corrections.of_recording(recording_id)
    indices = None
    if blocks >= recording.progress.blocks:
        lease.renew()
        found = heartprint(corrected(gathered_beats(stores.blobs, recording, blocks), corrections))
        indices = Indices.model_validate(dict(found))
    result = StoredHeartprint(
        blocks=blocks,
        detector_version=recording.progress.model_version,
        corrections=len(corrections),
        indices=indices,
    )
    with lease.transaction() as changes:
        stores.heartprints.set(changes, recording_id, result)


def _gather(stores: Stores, recording: StoredRecording) -> int:
    """Writes the next part, or completes the last. Returns how many blocks the parts then hold."""
    recording_id, progress = recording.origin.id, recording.progress
    stored = stores.heartprints.get(recording_id)
    done = stored.blocks_that_stand(progress) if stored else 0
    if recording.origin.fs is None or done >= progress.blocks:
        return progress.blocks
    first = done - done % BLOCKS_A_PART
    stop = min(first + BLOCKS_A_PART, progress.blocks)
    blocks = (stores.blobs.get(block_key(recording_id, "blocks", index)) for index in range(first, stop))
    beats = Beats.join([Block.from_bytes(block).beats for block in blocks])
    save_beat_list(stores.blobs, recording_id, beats, part_name(first))
    return stop
