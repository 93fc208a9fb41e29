"""The inbox, and acknowledging what is in it."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import BaseModel

from latido_services.dashboard.access import Caller, Clinician, clinicians
from latido_services.dashboard.context import DEFAULT_LIMIT, Context, Found, Limit, Offset, Site
from latido_services.dashboard.rendering import render
from latido_services.dashboard.review.common import Note, announce
from latido_services.dashboard.review.entries import Entry, entries
from latido_services.dashboard.review.filing import filed, log_acknowledgement
from latido_services.runtime.database import Page
from latido_services.runtime.inbox import (
    KINDS,
    Acknowledgement,
    Concern,
    Inbox,
    Item,
    Kind,
    State,
    Urgency,
)
from latido_services.runtime.workshops import Workshops

api = APIRouter(prefix="/inbox", dependencies=[clinicians])
pages = APIRouter()
_LOOK_AHEAD = 200
_MAX_LOGGED = 5000


class Filters(BaseModel):
    """An empty value, as a form sends it, means any."""

    state: State = "open"
    urgency: Urgency | Literal[""] = ""
    kind: Kind | Literal[""] = ""
    workshop_id: str = ""


class Seen(BaseModel):
    revision: int | None = None
    """The entry's, as it was shown. If there has been news since, the answer is 409."""
    note: Note | None = None


_Filters = Annotated[Filters, Depends()]


@api.get("")
def list_inbox(
    site: Site, filters: _Filters, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT
) -> Page[Entry]:
    """The most urgent first, and then the newest."""
    page = Inbox(site.stores.redis).page(
        offset, limit, filters.state, filters.urgency or None, filters.kind or None, filters.workshop_id
    )
    return Page.of(entries(site.stores, page.items), offset, page.total)


@api.get("/{recording_id}")
def get_entry(recording: Found, site: Site) -> Entry:
    (entry,) = entries(site.stores, [_item(site, recording.origin.id)])
    return entry


@api.get("/{recording_id}/acknowledgements")
def list_acknowledgements(recording: Found, site: Site) -> list[Acknowledgement]:
    """The oldest first. One with no concerns put the recording back in the inbox."""
    return Inbox(site.stores.redis).acknowledgements(recording.origin.id)


@api.post("/{recording_id}/acknowledge", status_code=204)
def acknowledge(recording: Found, seen: Seen, caller: Clinician, site: Site) -> None:
    item = _item(site, recording.origin.id)
    if seen.revision not in (None, item.revision):
        raise HTTPException(
            409, "Something new has come in on this recording. Look again before you acknowledge it."
        )
    if item.unseen:
        _log(site, item, caller, item.concerns, seen.note)


@api.post("/{recording_id}/reopen", status_code=204)
def reopen(recording: Found, caller: Clinician, site: Site) -> None:
    item = _item(site, recording.origin.id)
    if len(list_acknowledgements(recording, site)) >= _MAX_LOGGED:
        raise HTTPException(409, f"a recording with {_MAX_LOGGED} acknowledgements cannot be reopened")
    if item.acknowledgement:
        _log(site, item, caller, (), None)


@pages.get("/inbox")
def inbox_page(
    request: Request, caller: Clinician, site: Site, filters: _Filters, offset: Offset = 0
) -> Response:
    return render(
        request,
        "review/inbox.html",
        caller,
        page=list_inbox(site, filters, offset),
        offset=offset,
        limit=DEFAULT_LIMIT,
        filters=filters,
        counts=Inbox(site.stores.redis).open_counts(),
        kinds=KINDS,
        workshops=Workshops(site.stores.redis).recent(filters.workshop_id),
        absent=[service for service, connected in site.stores.health.connected().items() if not connected],
    )


@pages.get("/inbox/after/{recording_id}", dependencies=[clinicians])
def next_page(recording_id: str, site: Site) -> Response:
    """The open entry below this one, or the first once this one is dealt with."""
    ids = [item.recording_id for item in Inbox(site.stores.redis).page(0, _LOOK_AHEAD).items]
    rest = ids[ids.index(recording_id) + 1 :] if recording_id in ids else ids
    return RedirectResponse(f"/recordings/{rest[0]}" if rest else "/inbox", 303)


def _item(site: Context, recording_id: str) -> Item:
    for item in filed(site.stores, recording_id):
        return item
    raise HTTPException(404, "there is no such recording")


def _log(site: Context, item: Item, caller: Caller, concerns: tuple[Concern, ...], note: str | None) -> None:
    entry = Acknowledgement(
        username=caller.username, name=caller.name, at=datetime.now(UTC), note=note, concerns=concerns
    )
    log_acknowledgement(site.stores, item.recording_id, entry)
    announce(site, item.recording_id)
