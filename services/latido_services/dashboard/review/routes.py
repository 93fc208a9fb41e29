"""Gathers this part's routes."""

from fastapi import APIRouter

from latido_services.dashboard.review import (
    about,
    closing,
    inbox,
    participants,
    privacy,
    screenings,
    webhook,
    workshops,
)

api = APIRouter()
pages = APIRouter()
for part in (closing, inbox, participants, privacy, screenings, webhook, workshops):
    api.include_router(part.api)
for part in (about, inbox, participants, webhook, workshops):
    pages.include_router(part.pages)
