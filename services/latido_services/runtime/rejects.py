"""Messages that could not be accepted, set aside with their reasons."""

from collections.abc import Collection
from datetime import UTC, datetime

from redis import Redis
from redis.client import Pipeline

from latido_services.runtime.database import Page, Record

_KEPT = 500
_EXCERPT_BYTES = 2048
_TOPIC_CHARACTERS = 200


class Reject(Record):
    received_at: datetime
    topic: str
    reason: str
    size_bytes: int
    excerpt: str
    """The payload's beginning. The device keeps the whole of it."""


class Rejects:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def add(self, topic: str, payload: bytes, reason: str) -> None:
        reject = Reject(
            received_at=datetime.now(UTC),
            topic=topic[:_TOPIC_CHARACTERS],
            reason=reason,
            size_bytes=len(payload),
            excerpt=payload[:_EXCERPT_BYTES].decode(errors="backslashreplace"),
        )
        with self._redis.pipeline() as changes:
            changes.lpush("rejects", reject.model_dump_json())
            changes.ltrim("rejects", 0, _KEPT - 1)
            changes.incr("rejects:count")
            changes.execute()

    def about(self, recording_ids: Collection[str]) -> list[str]:
        """Those that a device sent about these recordings, as they are stored."""
        names = [one.split("-") for one in recording_ids if one.count("-") == 1]
        stored = map(str, self._redis.lrange("rejects", 0, -1)) if names else ()
        return [one for one in stored if any(device in one and own in one for device, own in names)]

    def forget(self, changes: Pipeline, recording_ids: Collection[str]) -> None:
        for one in self.about(recording_ids):
            changes.lrem("rejects", 0, one)

    def count(self) -> int:
        """All there have ever been, including those no longer kept."""
        return int(self._redis.get("rejects:count") or 0)

    def page(self, offset: int, limit: int) -> Page[Reject]:
        stored = self._redis.lrange("rejects", offset, offset + limit - 1)
        return Page.of(
            [Reject.model_validate_json(one) for one in stored], offset, self._redis.llen("rejects")
        )
