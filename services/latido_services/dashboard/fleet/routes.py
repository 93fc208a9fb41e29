from fastapi import APIRouter

from latido_services.dashboard.fleet import drift, models, rollout, runs
from latido_services.dashboard.fleet.pages import router as pages

api = APIRouter()
for part in (models, rollout, runs, drift):
    api.include_router(part.router)

__all__ = ["api", "pages"]
