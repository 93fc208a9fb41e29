"""Everything that a report says about a recording, as of one moment."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from fastapi import HTTPException

from latido.analysis import Findings
from latido.beats import Beats, UnlabelledBeats
from latido_services.dashboard.outline import current_beats, found_beats
from latido_services.dashboard.reports.signing import Signing, signing_of
from latido_services.runtime.alerts import MarkedSymptom
from latido_services.runtime.participants import Participant, Participants
from latido_services.runtime.recordings import StoredRecording
from latido_services.runtime.revisions import is_unrevised, revise_findings
from latido_services.runtime.stores import Stores

_ATTEMPTS = 3


@dataclass(frozen=True)
class Reading:
    recording: StoredRecording
    name: str | None
    """The device's, or an upload's label."""
    participant: Participant | None
    findings: Findings
    beats: Beats
    """With `findings`, as corrected."""
    corrections: int
    symptoms: list[MarkedSymptom]
    device_alerts: int
    signing: Signing
    made_at: datetime

    @property
    def status(self) -> Literal["preliminary", "final", "amended"]:
        if self.signing.standing is None:
            return "preliminary"
        return "amended" if len(self.signing.history) > 1 else "final"

    @property
    def has_labels(self) -> bool:
        return not isinstance(self.beats, UnlabelledBeats)

    @property
    def code(self) -> str | None:
        return self.participant.code if self.participant else self.recording.origin.participant_code


def read(stores: Stores, recording_id: str) -> Reading:
    """It is read again if it changes meanwhile, so that a signature never stands under other figures."""
    for _ in range(_ATTEMPTS):
        if (recording := stores.recordings.get(recording_id)) is None:
            raise HTTPException(404, "there is no such recording")
        reading = _read_once(stores, recording)
        if reading.signing.version == signing_of(stores, recording).version:
            return reading
    raise HTTPException(409, "the recording is being corrected; try again in a moment")


def _read_once(stores: Stores, recording: StoredRecording) -> Reading:
    origin, signing = recording.origin, signing_of(stores, recording)
    if is_unrevised(stores, recording):
        findings = revise_findings(stores, recording, found_beats(stores, recording))
    else:
        findings = stores.recordings.findings(origin.id)
    if findings is None:
        raise HTTPException(409, "nothing of this recording has been analysed yet")
    return Reading(
        recording=recording,
        name=stores.devices.name(origin.device_id) if origin.device_id else origin.label,
        participant=Participants(stores.redis).of_recording(origin.id),
        findings=findings,
        beats=current_beats(stores, recording, findings),
        corrections=len(stores.corrections.in_force(origin.id)),
        symptoms=stores.alerts.symptoms(origin.id),
        device_alerts=stores.alerts.count(origin.id),
        signing=signing,
        made_at=datetime.now(UTC),
    )
