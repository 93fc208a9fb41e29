"""Adds a device's messages to one recording."""

from collections.abc import Sequence
from datetime import UTC, datetime

from latido.errors import LatidoError
from latido.messages import Chunk, Close, Event, RecordingHeader, RecordingMessage
from latido_services.runtime.coverage import Coverage
from latido_services.runtime.database import Lease
from latido_services.runtime.recordings import Origin
from latido_services.runtime.stores import Stores
from latido_services.runtime.waveforms import Waveform


def store(
    stores: Stores, device_id: str, recording_id: str, messages: Sequence[RecordingMessage]
) -> list[str | None]:
    """Returns, for each message, why it was refused, or None once it is on disk."""
    with Lease(stores.redis, f"ingest:{recording_id}") as lease:
        known = stores.recordings.get(recording_id)
        origin = known.origin if known else _origin(device_id, recording_id, messages[0].recording)
        waveform = Waveform(stores.blobs, recording_id, known.coverage if known else Coverage())
        refusals = [_apply(message, origin, waveform) for message in messages]
        events = [
            m for m, refusal in zip(messages, refusals, strict=True) if isinstance(m, Event) and not refusal
        ]
        # Events are recorded first and apart, so that a full disk of waveforms cannot silence an alert.
        if events or not known:
            with lease.transaction() as changes:
                if not known:
                    stores.recordings.set_coverage(changes, origin, Coverage())
                    stores.devices.set_recording(changes, device_id, recording_id)
                stores.alerts.record(changes, device_id, events)
        waveform.save()
        with lease.transaction() as changes:
            stores.recordings.set_coverage(changes, origin, waveform.coverage)
    return refusals


def _origin(device_id: str, recording_id: str, header: RecordingHeader) -> Origin:
    return Origin(
        id=recording_id,
        device_id=device_id,
        received_at=datetime.now(UTC),
        **header.model_dump(exclude={"id"}),
    )


def _apply(message: RecordingMessage, origin: Origin, waveform: Waveform) -> str | None:
    for name, value in message.recording:
        if name != "id" and value != getattr(origin, name):
            return f"recording.{name} differs from the recording's earlier messages"
    try:
        if isinstance(message, Chunk):
            waveform.add(message.first_sample, message.values)
        elif isinstance(message, Close):
            waveform.coverage = waveform.coverage.closed_at(message.n_samples)
    except LatidoError as error:
        return str(error)
    return None
