"""Server-sent events that tell a page when to look again. They carry no data."""

import asyncio
import time
from collections.abc import AsyncIterator

from fastapi import APIRouter
from fastapi.responses import StreamingResponse

from latido_services.dashboard.access import anyone
from latido_services.dashboard.context import Context, Site

router = APIRouter(dependencies=[anyone])
_ROUTINE_EVERY_S = 2.0
_STREAM_S = 20.0
"""The browser then connects again, which checks its sign-in and catches what fell silent."""


@router.get("/events", response_class=StreamingResponse)
async def events(site: Site) -> StreamingResponse:
    """`change` at once, at once for each alert, and at most every 2 s for anything else."""
    return StreamingResponse(
        _changes(site), media_type="text/event-stream", headers={"X-Accel-Buffering": "no"}
    )


async def _changes(site: Context) -> AsyncIterator[str]:
    news, told, told_at = site.news, (-1, -1), 0.0
    closes_at = time.monotonic() + _STREAM_S
    while (now := time.monotonic()) < closes_at and not site.stopping.is_set():
        if news.alerts != told[0] or (news.others != told[1] and now - told_at >= _ROUTINE_EVERY_S):
            told, told_at = (news.alerts, news.others), now
            yield "retry: 500\ndata: change\n\n"
        await asyncio.sleep(0.1)
