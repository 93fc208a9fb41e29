"""Each recording's corrected beat labels, as a log that is only ever added to."""

from datetime import datetime
from typing import Literal

from redis import Redis
from redis.client import Pipeline

from latido.beats.corrections import Correction

MAX_CORRECTIONS = 5000


class StoredCorrection(Correction):
    format: Literal[1] = 1
    was: str
    """The label until then. To undo a correction, add one that gives this back."""
    author: str
    made_at: datetime
    detector_version: str | None


class Corrections:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def count(self, recording_id: str) -> int:
        return self._redis.llen(f"corrections:{recording_id}")

    def of_recording(self, recording_id: str) -> list[StoredCorrection]:
        """The oldest first."""
        stored = self._redis.lrange(f"corrections:{recording_id}", 0, -1)
        return [StoredCorrection.model_validate_json(one) for one in stored]

    def add(self, changes: Pipeline, recording_id: str, correction: StoredCorrection) -> None:
        changes.rpush(f"corrections:{recording_id}", correction.model_dump_json())
