"""The ids of erased recordings, kept so that nothing brings one back."""

from redis import Redis
from redis.client import Pipeline

ERASED = "erased-recordings"
"""A set. Watch it in a transaction that must not outlive an erasure."""
TO_REWRITE = "erasures-to-rewrite"


def is_erased(redis: Redis, recording_id: str) -> bool:
    return bool(redis.sismember(ERASED, recording_id))


def ask_for_rewrite(changes: Pipeline) -> None:
    """The dashboard then has Redis drop deleted data from its append-only file."""
    changes.incr(TO_REWRITE)
