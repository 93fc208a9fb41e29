"""A recording's page."""

from fastapi import APIRouter, Request, Response

from latido.heartprint import ColourMap, Exclusion, Settings
from latido_services.dashboard import views
from latido_services.dashboard.access import Clinician
from latido_services.dashboard.context import Found, Site
from latido_services.dashboard.forecast import forecast_chart, forecast_view
from latido_services.dashboard.heartprint import heartprint_summary
from latido_services.dashboard.rendering import render

router = APIRouter()


@router.get("/recordings/{recording_id}")
def recording(request: Request, caller: Clinician, site: Site, found: Found) -> Response:
    detail = views.recording_detail(found, site.stores)
    return render(
        request,
        "recording.html",
        caller,
        recording=detail,
        length_s=found.length_s,
        forecast=forecast_view(site.stores, found),
        chart=forecast_chart(site.stores, detail.id),
        heartprint=heartprint_summary(site.stores, found),
        defaults=dict(Settings()),
        exclusions=Exclusion,
        colour_maps=ColourMap,
    )
