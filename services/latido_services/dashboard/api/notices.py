"""Devices' alerts, and the messages that were set aside."""

from fastapi import APIRouter

from latido_services.dashboard import views
from latido_services.dashboard.access import clinicians
from latido_services.dashboard.context import DEFAULT_LIMIT, Limit, Offset, Site
from latido_services.runtime.database import Page
from latido_services.runtime.rejects import Reject

router = APIRouter(dependencies=[clinicians])


class SetAside(Page[Reject]):
    count: int
    """All there have ever been; only the latest are kept."""


@router.get("/alerts")
def list_alerts(site: Site, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT) -> Page[views.AlertSummary]:
    return views.alerts_page(site.stores, offset, limit)


@router.get("/set-aside")
def list_set_aside(site: Site, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT) -> SetAside:
    return SetAside(**dict(site.stores.rejects.page(offset, limit)), count=site.stores.rejects.count())
