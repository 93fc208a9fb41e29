"""The recordings that a service has yet to look at."""

import secrets
import time
from collections.abc import Mapping

from redis import Redis
from redis.client import Pipeline

_REMOVE_IF_UNCHANGED = """
for i = 2, #ARGV, 2 do
    local marks = redis.call('zscore', KEYS[1], ARGV[i])
    if not marks or tonumber(marks) == tonumber(ARGV[i + 1]) then
        redis.call('zrem', KEYS[1], ARGV[i])
        redis.call('zrem', KEYS[2], ARGV[i])
    else
        redis.call('zadd', KEYS[2], ARGV[1], ARGV[i])
    end
end
"""


class Backlog:
    """Each mark gives an entry a new stamp, so one that is marked again during the work stays listed.

    A count would not do: it would start again once another replica had cleared the entry.
    """

    def __init__(self, redis: Redis, service: str) -> None:
        self._redis = redis
        self._key = f"backlog:{service}"
        self._since = f"backlog:{service}:since"

    def __contains__(self, recording_id: str) -> bool:
        return self._redis.zscore(self._key, recording_id) is not None

    def mark(self, changes: Pipeline, recording_id: str) -> None:
        changes.zadd(self._key, {recording_id: secrets.randbits(48)})
        changes.zadd(self._since, {recording_id: time.time()}, nx=True)

    def marks(self) -> dict[str, float]:
        return dict(self._redis.zscan_iter(self._key, count=1000))

    def clear(self, recording_id: str, marks: float) -> None:
        self.clear_many({recording_id: marks})

    def clear_many(self, marks: Mapping[str, float]) -> None:
        if marks:
            pairs = [str(word) for pair in marks.items() for word in pair]
            self._redis.eval(_REMOVE_IF_UNCHANGED, 2, self._key, self._since, time.time(), *pairs)

    def forget(self, changes: Pipeline, recording_id: str) -> None:
        changes.zrem(self._key, recording_id)
        changes.zrem(self._since, recording_id)

    def waiting(self) -> tuple[int, float]:
        """How many entries there are, and for how many seconds the oldest has waited."""
        with self._redis.pipeline() as reads:
            reads.zcard(self._key)
            reads.zrange(self._since, 0, 0, withscores=True)
            count, oldest = reads.execute()
        return count, max(0, time.time() - oldest[0][1]) if count and oldest else 0
