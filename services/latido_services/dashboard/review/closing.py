"""Closing a recording that its device will not finish."""

from fastapi import APIRouter, HTTPException

from latido_services.dashboard.access import clinicians
from latido_services.dashboard.context import Found, Site
from latido_services.dashboard.review.common import announce
from latido_services.runtime.aftermath import without_holes
from latido_services.runtime.database import Lease, LeaseUnavailable

api = APIRouter(dependencies=[clinicians])


@api.post("/recordings/{recording_id}/close", status_code=204)
def close_as_it_is(recording: Found, site: Site) -> None:
    """What has come is then analysed to its end, and can be signed. Signal that comes later still counts."""
    stores, recording_id = site.stores, recording.origin.id
    try:
        with Lease(stores.redis, f"ingest:{recording_id}") as lease:
            now = stores.recordings.get(recording_id)
            if now is None or now.coverage.is_whole:
                return
            coverage = without_holes(now.coverage)
            if coverage.total is None:
                coverage = coverage.model_copy(update={"total": coverage.extent, "provisional": True})
            with lease.transaction() as changes:
                stores.recordings.set_coverage(changes, now.origin, coverage)
    except LeaseUnavailable:
        raise HTTPException(
            409, "Signal is arriving for this recording right now. Try again in a moment."
        ) from None
    announce(site, recording_id)
