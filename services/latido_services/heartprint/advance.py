"""Gathers one recording's beats a part at a time, then revises its findings and makes its heartprint."""

from latido.beats.corrections import corrected
from latido.heartprint import Indices, heartprint
from latido_services.runtime.beat_lists import save_beat_list
from latido_services.runtime.corrections import in_force
from latido_services.runtime.database import Lease
from latido_services.runtime.heartprints import (
    BLOCKS_A_PART,
    StoredHeartprint,
    beats_of_blocks,
    gathered_beats,
    part_name,
)
from latido_services.runtime.recordings import StoredRecording
from latido_services.runtime.revisions import is_unrevised, revise_findings
from latido_services.runtime.stores import Stores


def is_behind(stores: Stores, recording: StoredRecording) -> bool:
    return stores.heartprints.is_behind(recording) or is_unrevised(stores, recording)


def advance(stores: Stores, recording_id: str, lease: Lease) -> None:
    """A part is written before the cursor moves, so a crash only means it is gathered again."""
    recording = stores.recordings.get(recording_id)
    if recording is None or not is_behind(stores, recording):
        return
    blocks, log = _gather(stores, recording), stores.corrections.of_recording(recording_id)
    indices = None
    if blocks >= recording.progress.blocks:
        lease.renew()
        beats = gathered_beats(stores.blobs, recording, blocks)
        if is_unrevised(stores, recording):
            revise_findings(stores, recording, beats)
            lease.renew()
        indices = Indices.model_validate(dict(heartprint(corrected(beats, list(in_force(log).values())))))
    result = StoredHeartprint(
        blocks=blocks,
        detector_version=recording.progress.model_version,
        revision=recording.progress.revision,
        corrections=len(log),
        indices=indices,
    )
    with lease.transaction() as changes:
        stores.heartprints.set(changes, recording_id, result)


def _gather(stores: Stores, recording: StoredRecording) -> int:
    """Writes the next part, or completes the last. Returns how many blocks the parts then hold."""
    recording_id, progress = recording.origin.id, recording.progress
    done = stores.heartprints.gathered(recording)
    if done >= progress.blocks:
        return progress.blocks
    first = done - done % BLOCKS_A_PART
    stop = min(first + BLOCKS_A_PART, progress.blocks)
    beats = beats_of_blocks(stores.blobs, recording_id, first, stop)
    save_beat_list(stores.blobs, recording_id, beats, part_name(first))
    return stop
