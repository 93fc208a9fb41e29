"""Reading forecasts."""

from typing import Annotated

from fastapi import APIRouter, Query

from latido_services.dashboard.access import clinicians
from latido_services.dashboard.context import Found, Site
from latido_services.dashboard.forecast import ForecastCourse, ForecastView, forecast_course, forecast_view

router = APIRouter(prefix="/recordings/{recording_id}/forecast", dependencies=[clinicians])


@router.get("")
def get_forecast(recording: Found, site: Site) -> ForecastView:
    """The risk of AF within 30 minutes of the latest moment analysed, and the published Markov rule."""
    return forecast_view(site.stores, recording)


@router.get("/course")
def get_course(
    recording: Found, site: Site, points: Annotated[int, Query(ge=1, le=3000)] = 3000
) -> ForecastCourse:
    """The risk and the seven probabilities every 30 s, or less often if that would exceed `points`."""
    return forecast_course(site.stores, recording.origin.id, points)
