"""Reading recordings."""

from typing import Annotated

from fastapi import APIRouter, Query

from latido.recording import MAX_DURATION_S
from latido_services.dashboard import views
from latido_services.dashboard.access import clinicians
from latido_services.dashboard.context import DEFAULT_LIMIT, Found, Limit, Offset, Site
from latido_services.dashboard.trace import Trace, trace
from latido_services.runtime.database import Page

router = APIRouter(prefix="/recordings", dependencies=[clinicians])
_MAX_TRACE_S = 120


@router.get("")
def list_recordings(
    site: Site, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT
) -> Page[views.RecordingSummary]:
    return views.recordings_page(site.stores, offset, limit)


@router.get("/{recording_id}")
def get_recording(recording: Found, site: Site) -> views.RecordingDetail:
    return views.recording_detail(recording, site.stores)


@router.get("/{recording_id}/trace")
def get_trace(
    recording: Found,
    site: Site,
    start_s: Annotated[float, Query(ge=0, le=MAX_DURATION_S)] = 0,
    duration_s: Annotated[float, Query(gt=0, le=_MAX_TRACE_S)] = 30,
) -> Trace:
    """A stretch of the signal, filtered for display, with its beats and spans."""
    return trace(site.stores, recording, start_s, duration_s)
