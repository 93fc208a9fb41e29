"""Reading recordings."""

from fastapi import APIRouter

from latido_services.dashboard import views
from latido_services.dashboard.access import clinicians
from latido_services.dashboard.context import DEFAULT_LIMIT, Found, Limit, Offset, Site
from latido_services.runtime.database import Page

router = APIRouter(prefix="/recordings", dependencies=[clinicians])


@router.get("")
def list_recordings(
    site: Site, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT
) -> Page[views.RecordingSummary]:
    return views.recordings_page(site.stores, offset, limit)


@router.get("/{recording_id}")
def get_recording(recording: Found, site: Site) -> views.RecordingDetail:
    return views.recording_detail(recording, site.stores)
