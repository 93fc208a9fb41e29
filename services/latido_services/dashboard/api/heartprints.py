"""Reading heartprints, and asking for them."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from latido.heartprint import Heartprint, Period, Settings
from latido.heartprint.table import summary_table
from latido_services.dashboard.access import clinicians
from latido_services.dashboard.context import DEFAULT_LIMIT, Found, Limit, Offset, Site
from latido_services.dashboard.heartprint import (
    HeartprintSummary,
    ask_for_heartprints,
    heartprint_summary,
    heartprints_of,
    picture,
)
from latido_services.dashboard.language import Language
from latido_services.dashboard.rendering import render
from latido_services.runtime.database import Page

router = APIRouter(dependencies=[clinicians])
_MAX_NAMED, _MAX_BATCH = 500, 5000
_MEDIA_TYPES = {"png": "image/png", "svg": "image/svg+xml", "pdf": "application/pdf"}


class _Asked(Settings):
    model_config = ConfigDict(extra="ignore")  # An address may also carry a language or a revision.


Asked = Annotated[_Asked, Query()]


class Wanted(BaseModel):
    recording_ids: list[str] | None = Field(None, max_length=_MAX_NAMED, description="Or the newest 5,000.")


class Queued(BaseModel):
    queued: int


@router.get("/recordings/{recording_id}/heartprint")
def get_heartprint(recording: Found, site: Site, settings: Asked) -> Heartprint:
    """What `latido heartprint` gives, after the corrections."""
    return heartprints_of(site.stores, recording, settings)[0]


@router.get("/recordings/{recording_id}/heartprint.{kind}", response_class=Response)
def get_picture(
    request: Request,
    recording: Found,
    site: Site,
    kind: Literal["png", "svg", "pdf"],
    settings: Asked,
) -> Response:
    """The seven panels. With a `start_time` and no `period`, day above night."""
    whole, *halves = heartprints_of(site.stores, recording, settings, compare=True)
    content = picture(halves or [whole], recording.origin.simulated, Language.of(request), kind)
    return _download(content, _MEDIA_TYPES[kind], f"heartprint.{kind}")


@router.get("/recordings/{recording_id}/heartprint/panel", include_in_schema=False)
def get_panel(request: Request, recording: Found, site: Site, settings: Asked) -> str:
    """The part of the recording's page that follows the settings."""
    panel = render(
        request,
        "heartprint_result.html",
        None,
        prints=heartprints_of(site.stores, recording, settings, compare=True),
        revision=site.stores.corrections.count(recording.origin.id),
        has_signal=recording.origin.fs is not None,
        address=request.url.path.removesuffix("/panel"),
        query=request.url.query,
    )
    return bytes(panel.body).decode()


@router.post("/heartprints", status_code=202)
def request_heartprints(wanted: Wanted, site: Site) -> Queued:
    """Brings them up to date, even for recordings that are still open."""
    recordings = site.stores.recordings
    if wanted.recording_ids is None:
        ids = [recording.origin.id for recording in recordings.page(0, _MAX_BATCH).items]
    else:
        ids = list(dict.fromkeys(wanted.recording_ids))
        if unknown := [one for one in ids if recordings.get(one) is None]:
            raise HTTPException(404, f"there is no recording {unknown[0][:80]!r}; nothing was queued")
    ask_for_heartprints(site, ids)
    return Queued(queued=len(ids))


@router.get("/heartprints")
def list_heartprints(site: Site, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT) -> Page[HeartprintSummary]:
    """One for each recording, the newest first."""
    page = site.stores.recordings.page(offset, limit)
    return Page.of([heartprint_summary(site.stores, one) for one in page.items], offset, page.total)


@router.get("/heartprints.csv", response_class=Response)
def get_table(site: Site, offset: Offset = 0) -> Response:
    """The summary table of up to 5,000 recordings, the newest first."""
    summaries = (
        heartprint_summary(site.stores, one) for one in site.stores.recordings.page(offset, _MAX_BATCH).items
    )
    table = summary_table(
        (
            f"{one.name} ({one.recording_id})" if one.name else one.recording_id,
            Period.ALL,
            one.simulated,
            one.error or one.indices or "not made yet",
        )
        for one in summaries
    )
    return _download(table.encode("utf-8-sig"), "text/csv", "heartprints.csv")


def _download(content: bytes, media_type: str, name: str) -> Response:
    return Response(
        content, media_type=media_type, headers={"Content-Disposition": f'attachment; filename="{name}"'}
    )
