"""Recordings and alerts as the API and the pages show them."""

from datetime import datetime
from typing import Self

from pydantic import BaseModel

from latido.analysis.results import Findings, ReviewReason, Verdict
from latido_services.runtime.alerts import Alert
from latido_services.runtime.database import Page
from latido_services.runtime.devices import Device
from latido_services.runtime.inbox import Inbox
from latido_services.runtime.participants import Participant, Participants
from latido_services.runtime.recordings import RecordingStatus, StoredRecording
from latido_services.runtime.stores import Stores


class RecordingSummary(BaseModel):
    id: str
    status: RecordingStatus
    device_id: str | None
    name: str | None
    """The device's name, or an upload's label."""
    received_at: datetime
    started_at: datetime | None
    fs: float | None
    lead: str | None
    in_millivolts: bool
    simulated: bool
    replayed: bool
    duration_s: float
    missing_s: float
    analysed_s: float
    verdict: Verdict | None
    af_burden: float | None
    review: list[ReviewReason]
    alert_count: int
    model_version: str | None
    error: str | None
    signed_off: bool
    participant_id: str | None
    participant_code: str | None
    """Their code, or else what was typed at the device."""

    @classmethod
    def of(cls, recording: StoredRecording, stores: Stores, **more: object) -> Self:
        return cls.many([recording], stores, **more)[0]

    @classmethod
    def many(cls, recordings: list[StoredRecording], stores: Stores, **more: object) -> list[Self]:
        ids = [one.origin.id for one in recordings]
        participants, items = Participants(stores.redis).of_recordings(ids), Inbox(stores.redis).many(ids)
        signed = {one.recording_id for one in items.values() if one.by_signing}
        names = stores.devices.names({one.origin.device_id for one in recordings if one.origin.device_id})
        alert_counts = stores.alerts.counts(ids)
        return [
            cls._of(
                one,
                participants.get(one.origin.id),
                name=names[one.origin.device_id] if one.origin.device_id else one.origin.label,
                alert_count=alert_counts[one.origin.id],
                signed_off=one.origin.id in signed,
                **more,
            )
            for one in recordings
        ]

    @classmethod
    def _of(cls, recording: StoredRecording, participant: Participant | None, **more: object) -> Self:
        origin, coverage = recording.origin, recording.coverage
        return cls.model_validate(
            vars(origin)
            | vars(recording.progress)
            | {
                "status": recording.status,
                "duration_s": coverage.received / origin.fs if origin.fs else recording.length_s,
                "missing_s": (coverage.extent - coverage.received) / origin.fs if origin.fs else 0,
                "participant_id": participant and participant.id,
                "participant_code": participant.code if participant else origin.participant_code,
            }
            | more
        )


class RecordingDetail(RecordingSummary):
    findings: Findings | None
    """What `latido analyze` gives for the part analysed so far."""
    alerts: list[Alert]


class AlertSummary(Alert):
    device_name: str
    ongoing: bool
    """False too when the device fell silent before it reported an end."""


def recording_detail(recording: StoredRecording, stores: Stores) -> RecordingDetail:
    findings = stores.recordings.findings(recording.origin.id)
    alerts = stores.alerts.of_recording(recording.origin.id)
    return RecordingDetail.of(recording, stores, findings=findings, alerts=alerts)


def recordings_page(stores: Stores, offset: int, limit: int) -> Page[RecordingSummary]:
    page = stores.recordings.page(offset, limit)
    return Page.of(RecordingSummary.many(page.items, stores), offset, page.total)


def alerts_page(stores: Stores, offset: int, limit: int) -> Page[AlertSummary]:
    page = stores.alerts.page(offset, limit)
    devices = stores.devices.many({alert.device_id for alert in page.items})
    return Page.of([_summarise(one, devices.get(one.device_id)) for one in page.items], offset, page.total)


def _summarise(alert: Alert, device: Device | None) -> AlertSummary:
    recording_now = device is not None and device.online and device.recording_id == alert.recording_id
    name = device.name if device else alert.device_id
    return AlertSummary(**dict(alert), device_name=name, ongoing=alert.end_s is None and recording_now)
