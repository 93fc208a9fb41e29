"""Whether the site is alive and ready. Open to all."""

from fastapi import APIRouter, Response
from pydantic import BaseModel
from redis import RedisError

from latido_services.dashboard.context import Site
from latido_services.runtime.health import SERVICES

router = APIRouter()


class Readiness(BaseModel):
    ready: bool
    services: dict[str, bool]


@router.get("/healthz")
async def alive() -> dict[str, bool]:
    return {"alive": True}


@router.get("/readyz", responses={503: {"model": Readiness}})
def ready(site: Site, response: Response) -> Readiness:
    """Ready means that every service is connected to the broker and to Redis."""
    try:
        services = site.stores.health.connected()
    except RedisError:
        services = dict.fromkeys(SERVICES, False)
    response.status_code = 200 if all(services.values()) else 503
    return Readiness(ready=all(services.values()), services=services)
