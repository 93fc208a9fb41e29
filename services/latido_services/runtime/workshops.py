"""Screening workshops, and the screenings that wait to be placed in one."""

from datetime import date, datetime, timedelta, timezone

from redis import Redis

from latido_services.runtime.backlog import Backlog
from latido_services.runtime.database import Page, Record, newest

_OFFERED = 100
WAITING = "waiting-screenings"
"""The recordings that came with a participant's code but fit no single workshop, by time."""


class Workshop(Record):
    id: str
    name: str
    place: str | None = None
    first_day: date
    last_day: date
    utc_offset_minutes: int = 0
    """Says when its days begin and end."""
    device_ids: tuple[str, ...] = ()

    def was_held_between(self, earliest: datetime, latest: datetime) -> bool:
        zone = timezone(timedelta(minutes=self.utc_offset_minutes))
        opens = datetime.combine(self.first_day, datetime.min.time(), zone)
        return opens <= latest and earliest <= datetime.combine(self.last_day, datetime.max.time(), zone)


class Workshops:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def get(self, workshop_id: str) -> Workshop | None:
        return self.many([workshop_id]).get(workshop_id)

    def many(self, ids: list[str]) -> dict[str, Workshop]:
        stored = self._redis.mget([f"workshop:{one}" for one in ids]) if ids else []
        return {one.id: one for one in map(Workshop.model_validate_json, filter(None, stored))}

    def page(self, offset: int, limit: int) -> Page[Workshop]:
        """The latest first."""
        found = self.many(newest(self._redis, "workshops", offset, limit))
        return Page.of(list(found.values()), offset, self._redis.zcard("workshops"))

    def recent(self, including: str | None = None) -> list[Workshop]:
        """Those that a form offers."""
        ids = [*newest(self._redis, "workshops", 0, _OFFERED), *filter(None, [including])]
        return list(self.many(ids).values())

    def of_device(self, device_id: str) -> list[Workshop]:
        ids = list(map(str, self._redis.smembers(f"device-workshops:{device_id}")))
        return [one for one in self.many(ids).values() if device_id in one.device_ids]

    def save(self, workshop: Workshop) -> None:
        """The waiting screenings are then looked at again."""
        to_inbox = Backlog(self._redis, "inbox")
        with self._redis.pipeline() as changes:
            changes.set(f"workshop:{workshop.id}", workshop.model_dump_json())
            changes.zadd("workshops", {workshop.id: workshop.first_day.toordinal()})
            for device_id in workshop.device_ids:
                changes.sadd(f"device-workshops:{device_id}", workshop.id)
            for recording_id in newest(self._redis, WAITING, 0, 0):
                if recording_id.startswith(workshop.device_ids):
                    to_inbox.mark(changes, recording_id)
            changes.execute()

    def delete(self, workshop_id: str) -> bool:
        """False while it has participants."""
        script = """
        if redis.call('exists', KEYS[1]) == 1 then return 0 end
        redis.call('del', KEYS[2])
        redis.call('zrem', KEYS[3], ARGV[1])
        return 1
        """
        keys = (f"workshop-codes:{workshop_id}", f"workshop:{workshop_id}", "workshops")
        return bool(self._redis.eval(script, len(keys), *keys, workshop_id))

    def waiting(self, offset: int, limit: int) -> Page[str]:
        """Recording ids, the newest first."""
        return Page.of(newest(self._redis, WAITING, offset, limit), offset, self._redis.zcard(WAITING))
