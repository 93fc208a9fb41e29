"""The report, the participant's result and the FHIR export."""

from typing import Annotated, Any
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import JSONResponse

from latido_services.dashboard.access import clinicians, staff
from latido_services.dashboard.context import Site
from latido_services.dashboard.language import Language
from latido_services.dashboard.reports.fhir import bundle
from latido_services.dashboard.reports.reading import read

router = APIRouter(prefix="/recordings/{recording_id}")
_A_PDF: dict[int | str, dict[str, Any]] = {200: {"content": {"application/pdf": {}}}}

TimeZone = Annotated[
    str | None, Query(max_length=64, description="Such as America/Lima. By default, the server's.")
]


class _FhirResponse(JSONResponse):
    media_type = "application/fhir+json"


@router.get("/report.pdf", dependencies=[clinicians], response_class=Response, responses=_A_PDF)
def get_report(request: Request, recording_id: str, site: Site, time_zone: TimeZone = None) -> Response:
    """In the language that `language` or the browser asks for. It is preliminary until it is signed."""
    from latido_services.dashboard.reports.clinical import clinical_report
    from latido_services.dashboard.reports.sheets import Voice

    voice, reading = Voice(Language.of(request), _zone(time_zone)), read(site.stores, recording_id)
    return _pdf(clinical_report(site.stores, reading, voice), "report", recording_id)


@router.get("/result.pdf", dependencies=[staff], response_class=Response, responses=_A_PDF)
def get_result(request: Request, recording_id: str, site: Site, time_zone: TimeZone = None) -> Response:
    """One page in plain words, for the participant."""
    from latido_services.dashboard.reports.plain import plain_result
    from latido_services.dashboard.reports.sheets import Voice

    voice, reading = Voice(Language.of(request), _zone(time_zone)), read(site.stores, recording_id)
    return _pdf(plain_result(site.stores, reading, voice), "result", recording_id)


@router.get("/fhir", dependencies=[clinicians], response_class=_FhirResponse)
def get_fhir(recording_id: str, site: Site) -> Response:
    """A FHIR R4 Bundle."""
    return _FhirResponse(bundle(site.stores, read(site.stores, recording_id)))


def _zone(name: str | None) -> ZoneInfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (KeyError, OSError, ValueError):
        raise HTTPException(422, "time_zone: give a name such as America/Lima, or none") from None


def _pdf(content: bytes, kind: str, recording_id: str) -> Response:
    disposition = f'inline; filename="latido-{kind}-{recording_id[-8:]}.pdf"'
    return Response(content, media_type="application/pdf", headers={"Content-Disposition": disposition})
