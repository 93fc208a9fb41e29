"""Gathers this part's routes."""

from fastapi import APIRouter

from latido_services.dashboard.surgery import cohorts, patients, recordings
from latido_services.dashboard.surgery.pages import router as pages

__all__ = ["api", "pages"]

api = APIRouter()
for part in (cohorts, patients, recordings):
    api.include_router(part.router)
