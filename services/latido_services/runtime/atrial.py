"""Each recording's atrial indices, under `atrial:ID`, with what their picture needs in a blob."""

from redis import Redis
from redis.client import Pipeline

from latido.atrial import AtrialIndices
from latido.atrial.excerpt import MAX_S
from latido.atrial.results import METHOD
from latido_services.runtime.recordings import Recordings, StoredRecording
from latido_services.runtime.results import Result, Results


class StoredAtrial(Result):
    indices: AtrialIndices
    corrections: int = 0
    """How many it reflects. A corrected episode can change which minutes have most AF."""


class AtrialResults(Results[StoredAtrial]):
    def __init__(self, redis: Redis) -> None:
        super().__init__(redis, "atrial", StoredAtrial)

    def is_behind(self, recording: StoredRecording) -> bool:
        """Short recordings with AF are measured unasked, and any other on request."""
        if recording.origin.fs is None or not recording.is_analysed:
            return False
        if stored := self.get(recording.origin.id):
            stands = stored.blocks_that_stand(recording.progress) == recording.progress.blocks
            return not stands or (stored.indices.method, stored.corrections) != (
                METHOD,
                corrections_of(recording),
            )
        unasked = recording.progress.verdict == "af" and recording.length_s <= MAX_S
        return unasked or bool(self._redis.hexists(self._key(recording.origin.id), "asked"))

    def ask(self, recording_id: str) -> None:
        def attempt(changes: Pipeline) -> None:
            if (recordings := Recordings(self._redis)).get(recording_id):  # It may just have been erased.
                changes.multi()
                changes.hset(self._key(recording_id), "asked", "1")
                recordings.to_surgery.mark(changes, recording_id)

        self._redis.transaction(attempt, f"recording:{recording_id}")


def corrections_of(recording: StoredRecording) -> int:
    return recording.revision.corrections if recording.revision else 0


def traces_key(recording_id: str) -> str:
    return f"recordings/{recording_id}/atrial"


def export_atrial(redis: Redis, recording_id: str) -> dict[str, object] | None:
    stored = AtrialResults(redis).get(recording_id)
    return stored.indices.model_dump(mode="json") if stored else None
