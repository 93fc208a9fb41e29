"""What the routes work with."""

import threading
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Query, Request

from latido_services.dashboard.news import News
from latido_services.runtime.bus import Bus
from latido_services.runtime.recordings import StoredRecording
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores


@dataclass(frozen=True)
class Context:
    settings: Settings
    stores: Stores
    bus: Bus
    news: News
    stopping: threading.Event


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Site = Annotated[Context, Depends(_context)]
Offset = Annotated[int, Query(ge=0, le=10**9)]
Limit = Annotated[int, Query(ge=1, le=200)]
DEFAULT_LIMIT = 50


def _recording(recording_id: str, site: Site) -> StoredRecording:
    if recording := site.stores.recordings.get(recording_id):
        return recording
    raise HTTPException(404, "there is no such recording")


Found = Annotated[StoredRecording, Depends(_recording)]
"""The recording that the path names."""
