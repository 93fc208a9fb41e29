"""The recordings that a service has yet to look at."""

from redis import Redis
from redis.client import Pipeline

_REMOVE_IF_UNCHANGED = """
if tonumber(redis.call('zscore', KEYS[1], ARGV[1])) == tonumber(ARGV[2]) then
    redis.call('zrem', KEYS[1], ARGV[1])
end
"""


class Backlog:
    """Each entry counts its marks, so one that is marked again during the work stays listed."""

    def __init__(self, redis: Redis, service: str) -> None:
        self._redis = redis
        self._key = f"backlog:{service}"

    def __contains__(self, recording_id: str) -> bool:
        return self._redis.zscore(self._key, recording_id) is not None

    def mark(self, changes: Pipeline, recording_id: str) -> None:
        changes.zincrby(self._key, 1, recording_id)

    def marks(self) -> dict[str, float]:
        return dict(self._redis.zscan_iter(self._key))

    def clear(self, recording_id: str, marks: float) -> None:
        self._redis.eval(_REMOVE_IF_UNCHANGED, 1, self._key, recording_id, marks)
