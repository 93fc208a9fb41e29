"""The digests of uploaded recordings, by which one that is sent again is known."""

from redis import Redis
from redis.client import Pipeline


class Uploads:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def recording_ids(self, digest: str) -> list[str]:
        """There are several if the file was uploaded for several people."""
        return sorted(map(str, self._redis.smembers(f"uploads:{digest}")))

    def add(self, changes: Pipeline, recording_id: str, digest: str) -> None:
        changes.sadd(f"uploads:{digest}", recording_id)
        changes.set(f"upload-digest:{recording_id}", digest)

    def forget(self, changes: Pipeline, recording_id: str) -> None:
        if digest := self._redis.get(f"upload-digest:{recording_id}"):
            changes.srem(f"uploads:{digest!s}", recording_id)
            changes.delete(f"upload-digest:{recording_id}")
