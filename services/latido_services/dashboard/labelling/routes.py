"""Gathers this part's routes."""

from fastapi import APIRouter

from latido_services.dashboard.labelling import direct

api = APIRouter()
api.include_router(direct.router)
pages = APIRouter()
