"""Messages that could not be accepted, set aside with their reasons."""

from datetime import UTC, datetime

from redis import Redis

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

    def count(self) -> int:
        """All there have ever been, including those no longer kept."""
        return int(self._redis.get("rejects:count") or 0)

    def page(self, offset: int, limit: int) -> Page[Reject]:
        stored = self._redis.lrange("rejects", offset, offset + limit - 1)
        return Page.of(
            [Reject.model_validate_json(one) for one in stored], offset, self._redis.llen("rejects")
        )
