"""Where alerts are also sent, and the messages that have yet to arrive there."""

import time
from datetime import UTC, datetime
from typing import cast

from redis import Redis
from redis.client import Pipeline

from latido_services.runtime.database import Record
from latido_services.runtime.inbox import Urgency

_QUEUE = "webhook-queue"
_CLAIM_S = 60
_CLAIM = """
local due = redis.call('zrangebyscore', KEYS[1], '-inf', ARGV[1], 'limit', 0, ARGV[3])
for _, id in ipairs(due) do redis.call('zadd', KEYS[1], ARGV[2], id) end
return due
"""


class Target(Record):
    url: str
    secret: str
    least_urgency: Urgency


class Letter(Record):
    id: str
    recording_id: str
    body: str
    queued_at: datetime
    attempts: int = 0


class WebhookStatus(Record):
    waiting: int = 0
    delivered: int = 0
    abandoned: int = 0
    delivered_at: datetime | None = None
    failed_at: datetime | None = None
    failure: str | None = None
    """Why the last attempt failed. None if it succeeded."""


class Webhook:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def target(self) -> Target | None:
        stored = self._redis.get("webhook")
        return Target.model_validate_json(stored) if stored else None

    def set_target(self, target: Target) -> None:
        """What is waiting is then tried at once."""
        with self._redis.pipeline() as changes:
            changes.set("webhook", target.model_dump_json())
            changes.zunionstore(_QUEUE, {_QUEUE: 0})
            changes.execute()

    def remove_target(self) -> None:
        """What is waiting is dropped."""
        letters = [_key(str(one)) for one in self._redis.zrange(_QUEUE, 0, -1)]
        self._redis.delete("webhook", "webhook-status", _QUEUE, *letters)

    def status(self) -> WebhookStatus:
        fields = self._redis.hgetall("webhook-status")
        return WebhookStatus.model_validate({**fields, "waiting": self._redis.zcard(_QUEUE)})

    def queue(self, changes: Pipeline, letter: Letter) -> None:
        changes.set(_key(_entry(letter)), letter.model_dump_json())
        changes.zadd(_QUEUE, {_entry(letter): time.time()})

    def claim(self, count: int) -> list[Letter]:
        """The letters that are due. If their sender dies they fall due again in a minute."""
        now = time.time()
        due = cast(list[str], self._redis.eval(_CLAIM, 1, _QUEUE, now, now + _CLAIM_S, count))
        stored = self._redis.mget([_key(one) for one in due]) if due else []
        if gone := [entry for entry, text in zip(due, stored, strict=True) if not text]:
            self._redis.zrem(_QUEUE, *gone)
        return list(map(Letter.model_validate_json, filter(None, stored)))

    def delivered(self, letter: Letter) -> None:
        with self._redis.pipeline() as changes:
            self._finish(changes, letter, "delivered")
            changes.hset("webhook-status", "delivered_at", datetime.now(UTC).isoformat())
            changes.hdel("webhook-status", "failure")
            changes.execute()

    def failed(self, letter: Letter, reason: str, retry_in_s: float | None) -> None:
        """None gives the letter up."""
        with self._redis.pipeline() as changes:
            if retry_in_s is None:
                self._finish(changes, letter, "abandoned")
            else:
                again = letter.model_copy(update={"attempts": letter.attempts + 1})
                changes.set(_key(_entry(letter)), again.model_dump_json(), xx=True)
                changes.zadd(_QUEUE, {_entry(letter): time.time() + retry_in_s}, xx=True)
            changes.hset(
                "webhook-status", mapping={"failure": reason, "failed_at": datetime.now(UTC).isoformat()}
            )
            changes.execute()

    def forget(self, changes: Pipeline, recording_ids: set[str]) -> None:
        for entry, _ in self._redis.zscan_iter(_QUEUE, count=1000):
            if entry.partition(":")[0] in recording_ids:
                changes.zrem(_QUEUE, entry)
                changes.delete(_key(entry))

    def _finish(self, changes: Pipeline, letter: Letter, how: str) -> None:
        changes.zrem(_QUEUE, _entry(letter))
        changes.delete(_key(_entry(letter)))
        changes.hincrby("webhook-status", how, 1)


def _entry(letter: Letter) -> str:
    return f"{letter.recording_id}:{letter.id}"


def _key(entry: str) -> str:
    return f"webhook-letter:{entry}"
