"""What a service that follows the features service keeps for each recording: one record, or a failure."""

from typing import Generic, Literal, TypeVar, cast

from redis import Redis
from redis.client import Pipeline

from latido_services.runtime.database import Record
from latido_services.runtime.recordings import Progress


class Result(Record):
    """It is its own cursor: it says which of the features service's blocks it was made from."""

    format: Literal[1] = 1
    blocks: int
    detector_version: str | None
    revision: int = 0

    def blocks_that_stand(self, progress: Progress) -> int:
        """None do once another detector, or signal that came late, has begun the recording again."""
        same = (self.detector_version, self.revision) == (progress.model_version, progress.revision)
        return self.blocks if same else 0


_Result = TypeVar("_Result", bound=Result)


class Results(Generic[_Result]):
    def __init__(self, redis: Redis, service: str, kind: type[_Result]) -> None:
        self._redis = redis
        self._service = service
        self._kind = kind

    def get(self, recording_id: str) -> _Result | None:
        stored = self._redis.hget(self._key(recording_id), "result")
        return self._kind.model_validate_json(stored) if stored else None

    def failure(self, recording_id: str) -> str | None:
        return cast(str | None, self._redis.hget(self._key(recording_id), "failure"))

    def set(self, changes: Pipeline, recording_id: str, result: _Result) -> None:
        changes.hset(self._key(recording_id), "result", result.model_dump_json())
        changes.hdel(self._key(recording_id), "failure")

    def set_failure(self, changes: Pipeline, recording_id: str, reason: str) -> None:
        """The last result stays."""
        changes.hset(self._key(recording_id), "failure", reason)

    def _key(self, recording_id: str) -> str:
        return f"{self._service}:{recording_id}"
