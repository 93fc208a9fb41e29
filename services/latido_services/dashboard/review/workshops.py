"""Workshops, their tallies and their lists of participants."""

from datetime import date
from typing import Annotated, Self

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, Field

from latido.text import plain
from latido_services.dashboard.access import Staff, staff
from latido_services.dashboard.api.names import Name
from latido_services.dashboard.context import DEFAULT_LIMIT, Context, Limit, Offset, Site
from latido_services.dashboard.rendering import render
from latido_services.dashboard.retries import NewId
from latido_services.dashboard.review.common import FoundWorkshop, Id, announce, audit
from latido_services.dashboard.review.participants import ParticipantSummary, summaries
from latido_services.dashboard.review.screenings import list_waiting
from latido_services.runtime.database import Page
from latido_services.runtime.participants import Participants
from latido_services.runtime.standings import Group, Standings
from latido_services.runtime.workshops import Workshop, Workshops

api = APIRouter(prefix="/workshops", dependencies=[staff])
pages = APIRouter(prefix="/workshops")
_MAX_DEVICES = 1000
_MATCHES = 20
_Day = Annotated[date, Field(ge=date(2000, 1, 1), le=date(2200, 1, 1))]


class WorkshopFields(BaseModel):
    name: Name
    place: Name | None = None
    first_day: _Day
    last_day: _Day | None = None
    """The first day, unless given."""
    utc_offset_minutes: int = Field(default=0, ge=-720, le=840)
    device_ids: list[Id] = Field(default=[], max_length=_MAX_DEVICES)
    """What these devices record on these days, with a participant's code, belongs to the workshop."""


class WorkshopSummary(Workshop):
    tallies: dict[Group, int]

    @classmethod
    def of(cls, site: Context, workshops: list[Workshop]) -> list[Self]:
        tallies = Standings(site.stores.redis).tallies([one.id for one in workshops])
        return [cls(**dict(one), tallies=tallies[one.id]) for one in workshops]


class Search(BaseModel):
    text: Name


@api.get("")
def list_workshops(site: Site, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT) -> Page[WorkshopSummary]:
    page = Workshops(site.stores.redis).page(offset, limit)
    return Page.of(WorkshopSummary.of(site, page.items), offset, page.total)


@api.post("", status_code=201)
def create_workshop(fields: WorkshopFields, new_id: NewId, site: Site, request: Request) -> WorkshopSummary:
    audit(request, new_id)
    if made := Workshops(site.stores.redis).get(new_id):
        return get_workshop(made, site)
    return _save(site, new_id, fields)


@api.get("/{workshop_id}")
def get_workshop(workshop: FoundWorkshop, site: Site) -> WorkshopSummary:
    return WorkshopSummary.of(site, [workshop])[0]


@api.put("/{workshop_id}")
def change_workshop(workshop: FoundWorkshop, fields: WorkshopFields, site: Site) -> WorkshopSummary:
    return _save(site, workshop.id, fields)


@api.delete("/{workshop_id}", status_code=204)
def delete_workshop(workshop: FoundWorkshop, site: Site) -> None:
    """Only one with no participants."""
    if not Workshops(site.stores.redis).delete(workshop.id):
        raise HTTPException(409, "The workshop has participants, so it cannot be deleted.")
    announce(site)


@api.get("/{workshop_id}/participants")
def list_participants(
    workshop: FoundWorkshop,
    site: Site,
    group: Group = "participants",
    offset: Offset = 0,
    limit: Limit = DEFAULT_LIMIT,
) -> Page[ParticipantSummary]:
    standings = Standings(site.stores.redis)
    found = Participants(site.stores.redis).many(standings.members(workshop.id, group, offset, limit))
    total = standings.tallies([workshop.id])[workshop.id][group]
    return Page.of(summaries(site, list(found.values())), offset, total)


@api.post("/{workshop_id}/search")
def search_participants(workshop: FoundWorkshop, search: Search, site: Site) -> Page[ParticipantSummary]:
    """By code, name or phone, whatever the case and accents. A POST, to keep names out of addresses."""
    participants, words = Participants(site.stores.redis), plain(search.text).split()
    everyone = participants.many(list(participants.codes(workshop.id).values())).values()
    texts = ((one, plain(f"{one.code} {one.name or ''} {one.phone or ''}")) for one in everyone)
    matches = [one for one, text in texts if all(word in text for word in words)]
    matches.sort(key=lambda one: (one.code != search.text.upper(), one.code))
    return Page(items=summaries(site, matches[:_MATCHES]), total=len(matches), next_offset=None)


@api.get("/{workshop_id}/codes")
def list_codes(workshop: FoundWorkshop, site: Site) -> list[str]:
    return sorted(Participants(site.stores.redis).codes(workshop.id))


@pages.get("")
def workshops_page(request: Request, caller: Staff, site: Site, offset: Offset = 0) -> Response:
    return render(
        request,
        "review/workshops.html",
        caller,
        page=list_workshops(site, offset),
        offset=offset,
        limit=DEFAULT_LIMIT,
        waiting=Workshops(site.stores.redis).waiting(0, 1).total,
    )


@pages.get("/new")
def new_workshop_page(request: Request, caller: Staff, site: Site) -> Response:
    devices = site.stores.devices.page(0, _MAX_DEVICES).items
    return render(request, "review/workshop_form.html", caller, workshop=None, devices=devices)


@pages.get("/waiting")
def waiting_page(request: Request, caller: Staff, site: Site, offset: Offset = 0) -> Response:
    return render(
        request,
        "review/waiting.html",
        caller,
        page=list_waiting(site, offset),
        offset=offset,
        limit=DEFAULT_LIMIT,
        workshops=Workshops(site.stores.redis).recent(),
    )


@pages.get("/{workshop_id}")
def workshop_page(
    request: Request,
    caller: Staff,
    workshop: FoundWorkshop,
    site: Site,
    group: Group = "participants",
    offset: Offset = 0,
) -> Response:
    return render(
        request,
        "review/workshop.html",
        caller,
        workshop=get_workshop(workshop, site),
        group=group,
        page=list_participants(workshop, site, group, offset),
        offset=offset,
        limit=DEFAULT_LIMIT,
        waiting=Workshops(site.stores.redis).waiting(0, 1).total,
    )


@pages.get("/{workshop_id}/edit")
def edit_workshop_page(request: Request, caller: Staff, workshop: FoundWorkshop, site: Site) -> Response:
    devices, summary = site.stores.devices.page(0, _MAX_DEVICES).items, get_workshop(workshop, site)
    return render(request, "review/workshop_form.html", caller, workshop=summary, devices=devices)


def _save(site: Context, workshop_id: str, fields: WorkshopFields) -> WorkshopSummary:
    workshop = Workshop.model_validate(
        dict(fields) | {"id": workshop_id, "last_day": fields.last_day or fields.first_day}
    )
    if workshop.last_day < workshop.first_day:
        raise HTTPException(422, "The last day is before the first.")
    if unknown := [one for one in workshop.device_ids if not site.stores.devices.get(one)]:
        raise HTTPException(422, f"device_ids: there is no device {unknown[0]}")
    Workshops(site.stores.redis).save(workshop)
    announce(site)
    return get_workshop(workshop, site)
