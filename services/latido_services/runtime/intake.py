"""Adds a device's messages to one recording, whether they came over MQTT or on a USB stick."""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import reduce

from latido.analysis import blocks_ready
from latido.errors import LatidoError
from latido.messages import (
    Chunk,
    Close,
    Danger,
    Dating,
    Event,
    Omission,
    RecordingHeader,
    RecordingMessage,
    Symptom,
)
from latido_services.runtime.coverage import Coverage
from latido_services.runtime.database import Lease
from latido_services.runtime.device_beats import save_device_beats
from latido_services.runtime.recordings import Origin, StoredRecording
from latido_services.runtime.stores import Stores
from latido_services.runtime.tombstones import ERASED
from latido_services.runtime.waveforms import Waveform


def store(
    stores: Stores, device_id: str, recording_id: str, messages: Sequence[RecordingMessage]
) -> list[str | None]:
    """Returns, for each message, why it was refused, or None once it is on disk or its recording erased."""
    reads = stores.redis.pipeline()
    reads.sismember(ERASED, recording_id)
    stores.recordings.ask(reads, recording_id)
    with Lease(stores.redis, f"ingest:{recording_id}", reads) as lease:
        is_erased, fields = lease.answers
        if is_erased:
            return [None] * len(messages)
        known = StoredRecording.of(fields)
        origin = known.origin if known else _origin(device_id, recording_id, messages[0].recording)
        waveform = Waveform(stores.blobs, recording_id, known.coverage if known else Coverage())
        refusals = [_apply(message, origin, waveform) for message in messages]
        accepted = [message for message, refusal in zip(messages, refusals, strict=True) if not refusal]
        events = [message for message in accepted if isinstance(message, Event)]
        symptoms = [message for message in accepted if isinstance(message, Symptom)]
        dangers = [message for message in accepted if isinstance(message, Danger)]
        amended = reduce(_amend, accepted, origin)
        # Events are recorded first and apart, so that a full disk of waveforms cannot silence an alert.
        if events or symptoms or dangers or amended != origin or not known:
            with lease.transaction() as changes:
                if not known:
                    stores.recordings.set_coverage(changes, origin, Coverage())
                    stores.devices.set_recording(changes, device_id, recording_id)
                if amended != origin:
                    stores.recordings.set_origin(changes, amended)
                stores.alerts.record(changes, device_id, events)
                stores.alerts.record_symptoms(changes, recording_id, symptoms)
                stores.alerts.record_dangers(changes, recording_id, dangers)
        for message in accepted:
            if isinstance(message, Omission):
                save_device_beats(stores.blobs, recording_id, message)
        waveform.save()
        if known and waveform.coverage == known.coverage:
            return refusals
        with lease.transaction(last=True) as changes:
            if known and _is_within_a_block(known, waveform.coverage):
                stores.recordings.extend_coverage(changes, recording_id, waveform.coverage)
            else:
                stores.recordings.set_coverage(changes, origin, waveform.coverage)
            if known and known.coverage.revision != waveform.coverage.revision:
                stores.recordings.to_inbox.mark(changes, recording_id)  # A signature lapses at once.
    return refusals


def _is_within_a_block(known: StoredRecording, coverage: Coverage) -> bool:
    """As most of a live device's chunks are: more of an open recording, and too little to analyse."""
    before, fs = known.coverage, known.origin.fs
    return (
        fs is not None
        and before.total is None
        and coverage == before.model_copy(update={"ranges": coverage.ranges})
        and blocks_ready(coverage.contiguous, fs, False) == blocks_ready(before.contiguous, fs, False)
    )


def _origin(device_id: str, recording_id: str, header: RecordingHeader) -> Origin:
    return Origin(
        id=recording_id,
        device_id=device_id,
        received_at=datetime.now(UTC),
        **header.model_dump(exclude={"id"}),
    )


def _amend(origin: Origin, message: RecordingMessage) -> Origin:
    if isinstance(message, Dating):
        return origin.dated_by(message)
    if isinstance(message, Close) and message.outcome:
        return origin.model_copy(update={"outcome": message.outcome})
    return origin


def _apply(message: RecordingMessage, origin: Origin, waveform: Waveform) -> str | None:
    first_said = dict(origin) | {"started_at": origin.reported_start or origin.started_at}
    for name, value in message.recording:
        if name not in ("id", "clock", "mode") and value != first_said[name]:
            return f"recording.{name} differs from the recording's earlier messages"
    try:
        if isinstance(message, Chunk):
            waveform.add(message.first_sample, message.values)
        elif isinstance(message, Omission):
            waveform.coverage = waveform.coverage.omitting(message)
        elif isinstance(message, Close):
            waveform.coverage = waveform.coverage.closed_at(message.n_samples)
    except LatidoError as error:
        return str(error)
    return None
