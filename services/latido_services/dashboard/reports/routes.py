"""Gathers this part's routes."""

from fastapi import APIRouter

from latido_services.dashboard.api import traces
from latido_services.dashboard.reports import downloads, signing

api = APIRouter()
pages = APIRouter()
for part in (traces, signing, downloads):
    api.include_router(part.router)
