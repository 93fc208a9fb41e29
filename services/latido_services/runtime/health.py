"""Which replicas of each service are connected. Each keeps a report alive for as long as it is."""

from datetime import datetime

from redis import Redis

from latido_services.runtime.database import Record

SERVICES = ("ingest", "features", "forecast", "heartprint", "surgery", "retraining", "dashboard")
_LIFETIME_S = 10


class Replica(Record):
    service: str
    host: str
    process: int
    started_at: datetime
    cpu_s: float
    peak_memory_mb: float
    counts: dict[str, float]
    """What it has done since it started."""
    waiting: int = 0
    """Messages in its memory."""
    lag_s: float = 0
    """The age of the oldest of them."""

    @property
    def key(self) -> str:
        return f"health:{self.service}:{self.host}:{self.process}"


class Health:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def report(self, replica: Replica) -> None:
        index = f"replicas:{replica.service}"
        with self._redis.pipeline() as changes:
            changes.set(replica.key, replica.model_dump_json(), ex=_LIFETIME_S)
            changes.sadd(index, replica.key)
            changes.expire(index, _LIFETIME_S)
            changes.execute()

    def withdraw(self, replica: Replica) -> None:
        self._redis.delete(replica.key)

    def replicas(self, service: str) -> list[Replica]:
        keys = sorted(self._redis.smembers(f"replicas:{service}"))
        reports = dict(zip(keys, self._redis.mget(keys) if keys else [], strict=True))
        if gone := [key for key, report in reports.items() if not report]:
            self._redis.srem(f"replicas:{service}", *gone)
        return [Replica.model_validate_json(report) for report in reports.values() if report]

    def connected(self) -> dict[str, bool]:
        return {service: bool(self.replicas(service)) for service in SERVICES}
