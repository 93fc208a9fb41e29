"""The enrolled devices, and what each last said."""

import math
import secrets
from collections.abc import Collection
from datetime import UTC, datetime

from redis import Redis
from redis.client import Pipeline
from redis.typing import EncodableT, FieldT

from latido.messages import Reading, Status
from latido_services.runtime.accounts import ACCOUNTS, Accounts
from latido_services.runtime.backlog import Backlog
from latido_services.runtime.database import Page, Record, newest
from latido_services.runtime.recordings import stream_id

_SILENCE_S = 30
"""A broker can take minutes to notice a dead link, so silence also counts as offline."""
_DANGERS = {"ventricular_rhythm", "pause", "fast_rate", "slow_rate"}
"""They reach the inbox from a device's status, minutes before the analysis finds them."""


class Device(Record):
    id: str
    name: str
    enrolled_at: datetime
    revoked: bool
    online: bool
    seen_at: datetime | None = None
    model_version: str | None = None
    backlog: int = 0
    """Messages waiting on the device when it last reported."""
    backlog_s: float = 0
    """Of signal waiting there."""
    lost_s: float = 0
    """Of signal that it had to drop."""
    events_only: bool = False
    recording_id: str | None = None
    """Its latest recording."""
    reading: Reading | None = None
    """None unless it is online and recording."""


class Devices:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self.accounts = Accounts(redis)

    def enrol(self, name: str) -> tuple[str, str]:
        """Returns the new device's id and password."""
        device_id, now = secrets.token_hex(6), datetime.now(UTC)
        with self._redis.pipeline() as changes:
            changes.hset(f"device:{device_id}", mapping={"name": name, "enrolled_at": now.isoformat()})
            changes.zadd("devices", {device_id: now.timestamp()})
            changes.execute()
        return device_id, self.accounts.open(device_id)

    def get(self, device_id: str) -> Device | None:
        return self.many([device_id]).get(device_id)

    def many(self, ids: Collection[str]) -> dict[str, Device]:
        """Those that exist, in order."""
        with self._redis.pipeline(transaction=False) as reads:
            for device_id in ids:
                reads.hgetall(f"device:{device_id}")
                reads.hexists(ACCOUNTS, device_id)
                reads.exists(f"online:{device_id}")
            answers = reads.execute()
        return {
            device_id: _device(device_id, fields, revoked=not is_open, online=is_open and bool(is_heard))
            for device_id, fields, is_open, is_heard in zip(
                ids, answers[::3], answers[1::3], answers[2::3], strict=True
            )
            if fields
        }

    def name(self, device_id: str) -> str:
        return self.names([device_id])[device_id]

    def names(self, ids: Collection[str]) -> dict[str, str]:
        with self._redis.pipeline(transaction=False) as reads:
            for device_id in ids:
                reads.hget(f"device:{device_id}", "name")
            return {one: name or one for one, name in zip(ids, reads.execute(), strict=True)}

    def page(self, offset: int, limit: int) -> Page[Device]:
        """The latest to be enrolled first."""
        devices = self.many(newest(self._redis, "devices", offset, limit))
        return Page.of(list(devices.values()), offset, self._redis.zcard("devices"))

    def heard_from(self, device_id: str, status: Status | None, *, online: bool) -> None:
        fields: dict[FieldT, EncodableT] = {"seen_at": datetime.now(UTC).isoformat()}
        with self._redis.pipeline() as changes:
            if status:
                fields["status"] = status.model_dump_json()
            if status and status.reading:
                fields["recording_id"] = recording_id = stream_id(device_id, status.reading.recording_id)
                if _DANGERS.intersection(status.reading.review):
                    Backlog(self._redis, "inbox").mark(changes, recording_id)
            changes.hset(f"device:{device_id}", mapping=fields)
            if online and status:
                changes.set(f"online:{device_id}", 1, ex=max(_SILENCE_S, math.ceil(3 * status.period_s)))
            elif online:
                changes.set(f"online:{device_id}", 1, ex=_SILENCE_S, nx=True)
                changes.expire(f"online:{device_id}", _SILENCE_S, gt=True)
            else:
                changes.delete(f"online:{device_id}")
            changes.execute()

    def forget_recording(self, changes: Pipeline, recording_id: str) -> None:
        """For erasure."""
        key = f"device:{recording_id.partition('-')[0]}"
        latest, stored = self._redis.hmget(key, ["recording_id", "status"])
        if latest == recording_id:
            changes.hdel(key, "recording_id")
            if stored:
                status = Status.model_validate_json(stored).model_copy(update={"reading": None})
                changes.hset(key, "status", status.model_dump_json())

    def set_recording(self, changes: Pipeline, device_id: str, recording_id: str) -> None:
        changes.hset(f"device:{device_id}", "recording_id", recording_id)


def _device(device_id: str, fields: dict[str, str], *, revoked: bool, online: bool) -> Device:
    known: dict[str, object] = {**fields, "id": device_id, "revoked": revoked, "online": online}
    if "status" in fields:
        status = Status.model_validate_json(fields["status"])
        known |= vars(status) | {"reading": status.reading if online else None}
    return Device.model_validate(known)
