"""The status page, its API and the metrics."""

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST

from latido_services.dashboard.access import Admin, admins, anyone
from latido_services.dashboard.context import Site
from latido_services.dashboard.rendering import render
from latido_services.dashboard.status.metrics import exposition
from latido_services.dashboard.status.survey import SiteState, survey

api = APIRouter()
pages = APIRouter()
_BEHIND_S = 120
_LOW_DISK_MB = 2000


@api.get("/status", dependencies=[admins])
def status(site: Site) -> SiteState:
    return survey(site.stores)


@pages.get("/metrics", dependencies=[anyone])
def metrics(site: Site) -> Response:
    """It names nobody, so Prometheus can hold a token of the weakest role."""
    return Response(exposition(survey(site.stores)), media_type=CONTENT_TYPE_LATEST)


@pages.get("/status")
def status_page(request: Request, caller: Admin, site: Site) -> Response:
    return render(
        request,
        "status.html",
        caller,
        state=survey(site.stores),
        behind_s=_BEHIND_S,
        reserve_mb=site.settings.disk_reserve_mb,
        low_disk_mb=site.settings.disk_reserve_mb + _LOW_DISK_MB,
        version=request.app.version,
    )
