"""Gathers the state of the services and the stores."""

from pydantic import BaseModel

from latido_services.runtime.backlog import Backlog
from latido_services.runtime.health import SERVICES, Replica
from latido_services.runtime.stores import Stores

_BACKLOG_OF = {"retraining": "drift", "dashboard": "inbox"}


class ServiceState(BaseModel):
    name: str
    replicas: list[Replica]
    waiting: int
    """Messages for ingest, and recordings for the others."""
    lag_s: float
    """How long the oldest of them has waited."""


class SiteState(BaseModel):
    services: list[ServiceState]
    devices: int
    devices_online: int
    recordings: int
    set_aside: int
    redis_bytes: int
    redis_limit_bytes: int | None
    """At which it refuses every write, alerts too."""
    redis_is_durable: bool
    """It keeps a log on disk, and never evicts."""
    disk_free_bytes: int | None
    """None for a bucket."""


def survey(stores: Stores) -> SiteState:
    redis = stores.redis
    devices = [f"online:{device_id!s}" for device_id in redis.hkeys("accounts")]
    facts = redis.info()
    return SiteState(
        services=[_service(stores, name) for name in SERVICES],
        devices=len(devices),
        devices_online=redis.exists(*devices) if devices else 0,
        recordings=redis.zcard("recordings"),
        set_aside=stores.rejects.count(),
        redis_bytes=facts["used_memory"],
        redis_limit_bytes=facts.get("maxmemory") or None,
        redis_is_durable=bool(facts.get("aof_enabled")) and facts.get("maxmemory_policy") == "noeviction",
        disk_free_bytes=stores.blobs.free_bytes(),
    )


def _service(stores: Stores, name: str) -> ServiceState:
    replicas = stores.health.replicas(name)
    waiting, lag_s = Backlog(stores.redis, _BACKLOG_OF.get(name, name)).waiting()
    return ServiceState(
        name=name,
        replicas=replicas,
        waiting=waiting + sum(replica.waiting for replica in replicas),
        lag_s=max([lag_s, *(replica.lag_s for replica in replicas)]),
    )
