"""What the viewer draws."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel

from latido.recording import MAX_DURATION_S
from latido_services.dashboard.access import clinicians
from latido_services.dashboard.context import Found, Site
from latido_services.dashboard.outline import Outline, Sought, current_beats, find, outline_of
from latido_services.dashboard.trace import Filter, Rhythm, Trace, rhythm, trace

router = APIRouter(prefix="/recordings/{recording_id}", dependencies=[clinicians])
_MAX_TRACE_S, _MAX_RHYTHM_S = 120, 1800

Position = Annotated[float, Query(ge=0, le=MAX_DURATION_S)]


class Place(BaseModel):
    time_s: float | None
    """None if there is no more."""


@router.get("/trace")
def get_trace(
    recording: Found,
    site: Site,
    start_s: Position = 0,
    duration_s: Annotated[float, Query(gt=0, le=_MAX_TRACE_S)] = 30,
    kind: Annotated[Filter, Query(alias="filter")] = "standard",
) -> Trace:
    """A stretch of the signal, filtered for display, with its beats and spans as corrected."""
    return trace(site.stores, recording, start_s, duration_s, kind)


@router.get("/rhythm")
def get_rhythm(
    recording: Found,
    site: Site,
    start_s: Annotated[int, Query(ge=0, le=MAX_DURATION_S)] = 0,
    duration_s: Annotated[int, Query(gt=0, le=_MAX_RHYTHM_S)] = 300,
) -> Rhythm:
    """RR intervals, and the model's probability of AF for each second."""
    return rhythm(site.stores, recording, start_s, duration_s)


@router.get("/outline")
def get_outline(recording: Found, site: Site) -> Outline | None:
    """Rates and counts over time, and the extremes. Null until something has been analysed."""
    findings = site.stores.recordings.findings(recording.origin.id)
    return outline_of(current_beats(site.stores, recording, findings), findings) if findings else None


@router.get("/find")
def find_next(recording: Found, site: Site, kind: Sought, from_s: Position = 0, back: bool = False) -> Place:
    """The next beat with a label, or the next pause."""
    if (findings := site.stores.recordings.findings(recording.origin.id)) is None:
        return Place(time_s=None)
    beats = current_beats(site.stores, recording, findings)
    return Place(time_s=find(beats, findings, kind, from_s, back=back))
