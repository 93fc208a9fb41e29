"""Removes recordings and participants from everywhere they are stored."""

import logging
import time
from collections.abc import Collection
from typing import cast

from redis import Redis, ResponseError
from redis.client import Pipeline

from latido_services.runtime.campaigns import erase_labelling
from latido_services.runtime.inbox import RECEIVING, Inbox, item_key
from latido_services.runtime.participants import Participant, Participants
from latido_services.runtime.runs import Runs
from latido_services.runtime.standings import Standings, calls_key
from latido_services.runtime.stores import Stores
from latido_services.runtime.tombstones import ERASED, TO_REWRITE, ask_for_rewrite
from latido_services.runtime.uploads import Uploads
from latido_services.runtime.webhook import Webhook
from latido_services.runtime.workshops import WAITING

_log = logging.getLogger(__name__)
_TO_SWEEP = "erasures-to-sweep"
_SWEEP_AGAIN_S = 90
"""By then any service that was at work on the recording has lost its lease and stopped writing."""


def erase_recording(stores: Stores, recording_id: str) -> None:
    erase_recordings(stores, [recording_id])


def erase_recordings(stores: Stores, recording_ids: Collection[str]) -> None:
    """It cannot be undone, and is safe to repeat. If it is cut short, the dashboard finishes it."""
    if recording_ids:
        stores.redis.transaction(
            lambda changes: _bury(stores, changes, recording_ids), *map(item_key, recording_ids)
        )
        _sweep(stores, set(recording_ids))


def erase_participant(
    stores: Stores,
    participant: Participant,
    *,
    only_if_unscreened: bool = False,
    only_if_uncalled: bool = False,
) -> bool:
    """With their calls and all their recordings. Returns whether it was done."""
    participants, recording_ids, calls = Participants(stores.redis), list[str](), calls_key(participant.id)
    refused = False

    def attempt(changes: Pipeline) -> None:
        nonlocal refused
        recording_ids[:] = participants.recording_ids(participant.id)
        refused = bool(
            (only_if_unscreened and recording_ids) or (only_if_uncalled and stores.redis.exists(calls))
        )
        if refused:
            return
        if recording_ids:
            changes.watch(*map(item_key, recording_ids))  # type: ignore[no-untyped-call]
        _bury(stores, changes, recording_ids)
        participants.remove(changes, participant)
        Standings(stores.redis).remove(changes, participant)

    stores.redis.transaction(attempt, f"participant-recordings:{participant.id}", calls)
    if refused:
        return False
    _sweep(stores, set(recording_ids))
    return True


def finish_erasures(stores: Stores) -> bool:
    """Sweeps up what was written late or left by a crash, and has Redis drop erased data from its log."""
    redis = stores.redis
    if due := cast(list[str], redis.zrangebyscore(_TO_SWEEP, 0, time.time(), start=0, num=1000)):
        _sweep(stores, set(due))
        redis.zrem(_TO_SWEEP, *due)
    if redis.exists(TO_REWRITE):
        _rewrite_log(redis)
    return bool(due)


def _bury(stores: Stores, changes: Pipeline, recording_ids: Collection[str]) -> None:
    """After this one transaction they are in no list, and nothing can bring them back."""
    inbox, participants = Inbox(stores.redis), Participants(stores.redis)
    changes.multi()
    for item in inbox.many(list(recording_ids)).values():
        inbox.unlist(changes, item)
    for recording_id in recording_ids:
        changes.sadd(ERASED, recording_id)
        changes.zadd(_TO_SWEEP, {recording_id: time.time() + _SWEEP_AGAIN_S})
        changes.delete(f"recording:{recording_id}", item_key(recording_id))
        changes.zrem(WAITING, recording_id)
        changes.zrem(RECEIVING, recording_id)
        participants.unlink(changes, recording_id)
        _unlist(stores, changes, recording_id)
    ask_for_rewrite(changes)


def _unlist(stores: Stores, changes: Pipeline, recording_id: str) -> None:
    changes.zrem("recordings", recording_id)
    Uploads(stores.redis).forget(changes, recording_id)
    for alert in stores.alerts.of_recording(recording_id):
        changes.zrem("alerts", alert.id)


def _sweep(stores: Stores, recording_ids: set[str]) -> None:
    if not recording_ids:
        return
    redis = stores.redis
    for recording_id in recording_ids:
        erase_labelling(redis, recording_id)
        Runs(redis).erase(recording_id)
    with redis.pipeline() as changes:
        keys = _keys_of(redis, recording_ids)
        for recording_id in recording_ids:
            _unlist(stores, changes, recording_id)
            stores.devices.forget_recording(changes, recording_id)
        for backlog in redis.scan_iter("backlog:*", count=10_000, _type="zset"):
            changes.zrem(backlog, *recording_ids)
        Webhook(redis).forget(changes, recording_ids)
        stores.rejects.forget(changes, recording_ids)
        if keys:
            changes.delete(*keys)
            ask_for_rewrite(changes)
        changes.execute()
    for recording_id in recording_ids:
        stores.blobs.delete_under(f"recordings/{recording_id}")


def _keys_of(redis: Redis, recording_ids: set[str]) -> list[str]:
    """Leases are among them, so work that is under way cannot be committed."""
    pattern = f"*:{next(iter(recording_ids))}*" if len(recording_ids) == 1 else None
    return [
        key
        for key in redis.scan_iter(pattern, count=10_000)
        if not recording_ids.isdisjoint(key.split(":")[1:]) and not key.startswith("audit")
    ]


def _rewrite_log(redis: Redis) -> None:
    asked = redis.get(TO_REWRITE)
    try:
        redis.bgrewriteaof()
    except ResponseError as error:
        if "in progress" in str(error):  # That rewrite began before the erasure.
            return
        _log.warning("erased data stays in Redis's own files until it rewrites them: %s", error)
    script = "if redis.call('get', KEYS[1]) == ARGV[1] then redis.call('del', KEYS[1]) end"
    redis.eval(script, 1, TO_REWRITE, asked or "")
