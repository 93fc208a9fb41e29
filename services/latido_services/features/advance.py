"""Moves one recording's analysis on from where Redis says it is."""

import itertools
import threading
from collections.abc import Iterator

from latido.af import Detector
from latido.analysis import (
    Block,
    Tally,
    analyze_beat_blocks,
    analyze_block,
    block_samples,
    blocks_ready,
    describe_block,
)
from latido.analysis.patching import patch_block
from latido_services.runtime.beat_lists import load_beat_list
from latido_services.runtime.database import Lease
from latido_services.runtime.device_beats import load_device_beats
from latido_services.runtime.recordings import StoredRecording, block_key
from latido_services.runtime.stores import Stores
from latido_services.runtime.waveforms import Waveform

_BLOCKS_A_TURN = 8
"""So that a long upload does not hold up live recordings."""


def is_behind(recording: StoredRecording) -> bool:
    if recording.is_analysed:
        return False
    coverage, progress = recording.coverage, recording.progress
    return (
        coverage.is_whole
        or progress.blocks < _blocks_ready(recording)
        or (progress.blocks > 0 and progress.revision != coverage.revision and _blocks_ready(recording) > 0)
    )


def advance(
    stores: Stores, recording_id: str, detector: Detector, lease: Lease, stopping: threading.Event
) -> None:
    """Blobs are written before the cursor moves, so a crash only means a block is analysed again."""
    recording = stores.recordings.get(recording_id)
    if recording is None or not is_behind(recording):
        return
    # One result comes from one model, so a change of model starts an unfinished recording again.
    # So does signal that comes for a span already analysed without it.
    progress, revision = recording.progress, recording.coverage.revision
    done = (
        progress.blocks if (progress.model_version, progress.revision) == (detector.version, revision) else 0
    )
    tally = Tally.model_validate_json(stores.recordings.tally_json(recording_id) or "") if done else Tally()

    def commit(*, finished: bool) -> None:
        findings = tally.findings(detector.version)
        with lease.transaction() as changes:
            stores.recordings.set_analysis(
                changes,
                recording_id,
                findings,
                tally.model_dump_json(),
                done,
                finished=finished,
                revision=revision,
            )

    for block in _next_blocks(stores, recording, detector, done):
        stores.blobs.put(block_key(recording_id, "blocks", done), block.to_bytes())
        tally.add(block)
        done += 1
        lease.renew()
        if stopping.is_set():
            commit(finished=False)
            return
    commit(finished=recording.coverage.is_whole and done >= _blocks_ready(recording))


def _blocks_ready(recording: StoredRecording) -> int:
    fs, coverage = recording.origin.fs, recording.coverage
    return 0 if fs is None else blocks_ready(coverage.contiguous, fs, coverage.is_whole)


def _next_blocks(
    stores: Stores, recording: StoredRecording, detector: Detector, first: int
) -> Iterator[Block]:
    """A turn's worth of a signal, or all the rest of a list of beats, which is far quicker."""
    recording_id, fs = recording.origin.id, recording.origin.fs
    if fs is None:
        beats = load_beat_list(stores.blobs, recording_id)
        yield from itertools.islice(analyze_beat_blocks(beats, detector), first, None)
        return
    waveform = Waveform(stores.blobs, recording_id, recording.coverage)
    for index in range(first, min(_blocks_ready(recording), first + _BLOCKS_A_TURN)):
        start, stop = block_samples(index, fs)
        samples = waveform.read(start, min(stop, recording.coverage.contiguous))
        block = analyze_block(samples, fs, index, detector)
        if beats_only := recording.coverage.beats_only_within(start, stop):
            block = patch_block(
                block, load_device_beats(stores.blobs, recording_id, fs, beats_only), detector
            )
        features = describe_block(samples, fs, index, block)
        stores.blobs.put(block_key(recording_id, "features", index), features.to_bytes())
        yield block
