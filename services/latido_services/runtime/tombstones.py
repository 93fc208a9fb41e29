"""The ids of erased recordings, kept so that nothing brings one back."""

from redis import Redis

ERASED = "erased-recordings"
"""A set. Watch it in a transaction that must not outlive an erasure."""


def is_erased(redis: Redis, recording_id: str) -> bool:
    return bool(redis.sismember(ERASED, recording_id))
