"""Clinicians' conclusions on each recording, as a log that is only ever added to."""

from datetime import datetime
from typing import Literal

from redis import Redis
from redis.client import Pipeline

from latido.analysis.results import Verdict
from latido_services.runtime.corrections import Corrections
from latido_services.runtime.database import Record
from latido_services.runtime.recordings import Recordings, StoredRecording

MAX_SIGN_OFFS = 200


class SignOff(Record):
    format: Literal[1] = 1
    conclusion: Verdict
    refer: bool = False
    """The participant should see a doctor, whatever the conclusion about AF."""
    comment: str = ""
    username: str
    name: str
    signed_at: datetime
    withdrawn: bool = False
    """This entry takes back the one before it."""
    corrections: int = 0
    """With the next three, it says exactly what was signed."""
    blocks: int
    detector_version: str | None
    revision: int = 0


class SignOffs:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def history(self, recording_id: str) -> list[SignOff]:
        """The oldest first."""
        stored = self._redis.lrange(f"signoffs:{recording_id}", 0, -1)
        return [SignOff.model_validate_json(one) for one in stored]

    def standing(self, recording: StoredRecording) -> SignOff | None:
        """The last one, unless it was withdrawn or the recording has changed since."""
        recording_id, progress = recording.origin.id, recording.progress
        if not (stored := self._redis.lindex(f"signoffs:{recording_id}", -1)):
            return None
        last = SignOff.model_validate_json(stored)
        now = (Corrections(self._redis).count(recording_id), progress.blocks, progress.model_version)
        unchanged = (last.corrections, last.blocks, last.detector_version) == now
        same_signal = last.revision == recording.coverage.revision
        return last if unchanged and same_signal and not last.withdrawn else None

    def add(self, changes: Pipeline, recording_id: str, sign_off: SignOff) -> None:
        changes.rpush(f"signoffs:{recording_id}", sign_off.model_dump_json())
        Recordings(self._redis).to_inbox.mark(changes, recording_id)
