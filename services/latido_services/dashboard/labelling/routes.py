"""Gathers this part's routes."""

from fastapi import APIRouter

from latido_services.dashboard.labelling import adjudication, campaigns, direct, reading, registry
from latido_services.dashboard.labelling.pages import router as _pages

api = APIRouter()
for part in (reading, campaigns, adjudication, direct, registry):
    api.include_router(part.router)
pages = _pages
