"""Which services are connected. Each keeps a key alive for as long as it is."""

from redis import Redis

SERVICES = ("ingest", "features", "forecast", "heartprint", "surgery", "retraining", "dashboard")
_LIFETIME_S = 10


class Health:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def report(self, service: str, *, connected: bool) -> None:
        if connected:
            self._redis.set(f"health:{service}", 1, ex=_LIFETIME_S)
        else:
            self._redis.delete(f"health:{service}")

    def connected(self) -> dict[str, bool]:
        return {service: bool(self._redis.exists(f"health:{service}")) for service in SERVICES}
