"""After a restore, gives up the signal that was acknowledged since the backup.

No device will send it again, and analysis would wait at that hole for ever. If it comes after all, it counts.
"""

import time
from contextlib import suppress
from typing import cast

from redis import Redis

from latido.messages import Omission
from latido.recording import MAX_DURATION_S
from latido_services.runtime.coverage import Coverage
from latido_services.runtime.database import Lease, LeaseUnavailable
from latido_services.runtime.stores import Stores

_SEEN_UP_TO = "restored:seen-up-to"
"""When the last recording taken into `_WATCHED` arrived. It lasts as long as a recording can."""
_WATCHED = "restored:watched"
"""Recordings that are not whole, each with the hole it had at the last look, and since when."""
_PATIENCE_S = 60


def watch_for_holes(redis: Redis) -> None:
    with redis.pipeline() as changes:
        changes.delete(_WATCHED)
        changes.set(_SEEN_UP_TO, 0, ex=int(MAX_DURATION_S))
        changes.execute()


def give_up_holes(stores: Stores, patience_s: float = _PATIENCE_S) -> None:
    """Call it every minute or so. On a site that was not restored lately it does nothing."""
    redis = stores.redis
    if (seen_up_to := redis.get(_SEEN_UP_TO)) is None:
        return
    with redis.pipeline() as changes:
        # A recording is listed a moment after it is dated, so each look overlaps the one before.
        for recording_id in redis.zrangebyscore("recordings", float(seen_up_to) - _PATIENCE_S, "+inf"):
            changes.hsetnx(_WATCHED, str(recording_id), "")
        changes.set(_SEEN_UP_TO, time.time(), xx=True, keepttl=True)
        changes.expire(_WATCHED, redis.ttl(_SEEN_UP_TO))
        changes.execute()
    for recording_id, last_look in cast(dict[str, str], redis.hgetall(_WATCHED)).items():
        recording = stores.recordings.get(recording_id)
        if recording is None or recording.coverage.is_whole:
            redis.hdel(_WATCHED, recording_id)
        elif recording.coverage.contiguous < recording.coverage.extent:
            hole, _, since = last_look.partition(" ")
            if hole != str(recording.coverage.contiguous):
                redis.hset(_WATCHED, recording_id, f"{recording.coverage.contiguous} {time.time()}")
            elif time.time() - float(since) >= patience_s:
                _give_up(stores, recording_id)


def _give_up(stores: Stores, recording_id: str) -> None:
    with suppress(LeaseUnavailable), Lease(stores.redis, f"ingest:{recording_id}") as lease:
        if recording := stores.recordings.get(recording_id):
            with lease.transaction() as changes:
                stores.recordings.set_coverage(changes, recording.origin, without_holes(recording.coverage))


def without_holes(coverage: Coverage) -> Coverage:
    """With every span that has yet to come marked as lost."""
    starts = [start for start, _ in coverage.ranges + coverage.lost + coverage.withheld]
    while (first := coverage.contiguous) < coverage.extent:
        stop = min((start for start in starts if start > first), default=coverage.extent)
        hole = Omission.model_construct(first_sample=first, n_samples=stop - first, reason="damaged")
        coverage = coverage.omitting(hole)
    return coverage
