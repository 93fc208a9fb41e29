"""Who saw and changed what. Entries hold ids and never a participant's name, and are never changed."""

import hashlib
from datetime import datetime, timedelta
from typing import Self

from redis import Redis

from latido_services.runtime.database import Page, Record
from latido_services.runtime.users import Role

_SAME_LOOK_S = 600


class Entry(Record):
    at: datetime
    username: str
    role: Role | None
    """None for a sign-in that failed."""
    method: str
    route: str
    ids: tuple[str, ...]
    status: int
    address: str

    @classmethod
    def of_retention(cls, at: datetime, deleted: str) -> Self:
        return cls(
            at=at,
            username="(retention)",
            role="admin",
            method="DELETE",
            route="retention",
            ids=(deleted,),
            status=204,
            address="",
        )


class Audit:
    """Lists by month, so that none grows for ever. A user's or an id's list repeats its entries."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def add(self, entry: Entry) -> None:
        """Pages refresh themselves, so looking at one thing counts once in ten minutes."""
        look = f"audit:look:{hashlib.sha256(entry.model_dump_json(exclude={'at'}).encode()).hexdigest()[:24]}"
        if entry.method == "GET" and self._redis.exists(look):
            return
        month = f"{entry.at:%Y-%m}"
        with self._redis.pipeline() as changes:
            if entry.method == "GET":
                changes.set(look, 1, ex=_SAME_LOOK_S)
            changes.sadd("audit:months", month)
            for subject in {None, entry.username, *entry.ids}:
                changes.lpush(_key(month, subject), entry.model_dump_json())
            changes.execute()

    def page(self, offset: int, limit: int, subject: str | None = None) -> Page[Entry]:
        """The newest first. `subject` is a user name or any id."""
        stored: list[str | bytes] = []
        total = 0
        for month in sorted(map(str, self._redis.smembers("audit:months")), reverse=True):
            key, skipped = _key(month, subject), max(0, offset - total)
            if len(stored) < limit:
                stored += self._redis.lrange(key, skipped, skipped + limit - len(stored) - 1)
            total += self._redis.llen(key)
        return Page.of([Entry.model_validate_json(one) for one in stored], offset, total)

    def trim(self, days: float, now: datetime) -> None:
        """Deletes each month that ended over `days` ago, and logs that it did."""
        oldest_kept = f"{now - timedelta(days=days):%Y-%m}"
        for month in sorted(map(str, self._redis.smembers("audit:months"))):
            if month < oldest_kept:
                self.add(Entry.of_retention(now, f"audit-{month}"))
                with self._redis.pipeline(transaction=False) as changes:
                    for key in self._redis.scan_iter(f"{_key(month, None)}*", count=10_000):
                        changes.unlink(key)
                    changes.srem("audit:months", month)
                    changes.execute()


def _key(month: str, subject: str | None) -> str:
    # No colon before the subject: erasure deletes keys that have a recording's id as a part.
    return f"audit:{month}/{subject}" if subject else f"audit:{month}"
