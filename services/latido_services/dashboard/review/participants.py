"""Participants: their details, their recordings and the calls made to them."""

from datetime import UTC, datetime, timedelta

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, Field, field_validator

from latido.errors import LatidoError
from latido_services.dashboard.access import Staff, clinicians, staff
from latido_services.dashboard.api.names import Name
from latido_services.dashboard.context import DEFAULT_LIMIT, Context, Limit, Offset, Site
from latido_services.dashboard.rendering import render
from latido_services.dashboard.retries import NewId
from latido_services.dashboard.review.burden import BurdenPoint, burden_over_time, chart
from latido_services.dashboard.review.common import (
    Code,
    FoundParticipant,
    FoundWorkshop,
    Note,
    announce,
    audit,
)
from latido_services.dashboard.review.entries import entries
from latido_services.dashboard.review.screenings import Screening, screenings
from latido_services.runtime.database import Page
from latido_services.runtime.inbox import Inbox, Item
from latido_services.runtime.participants import Participant, Participants, Sex
from latido_services.runtime.standings import Call, Result, Standing, Standings
from latido_services.runtime.workshops import Workshops

api = APIRouter(dependencies=[staff])
pages = APIRouter()


class Details(BaseModel):
    name: Name | None = None
    phone: Name | None = None
    birth_year: int | None = Field(default=None, ge=1900)
    sex: Sex | None = None

    @field_validator("birth_year")
    @classmethod
    def _is_past(cls, year: int | None) -> int | None:
        if year and year > datetime.now(UTC).year:
            raise ValueError("it is in the future")
        return year


class NewParticipant(Details):
    code: Code | None = None
    """One is made unless given."""


class NewCall(BaseModel):
    reached: bool
    note: Note | None = None
    result: Result | None = None
    """The result that was told. If it has changed since, the participant stays on the list to call."""


class ParticipantSummary(Participant):
    standing: Standing


def summaries(site: Context, participants: list[Participant]) -> list[ParticipantSummary]:
    standings = Standings(site.stores.redis).many([one.id for one in participants])
    return [ParticipantSummary(**dict(one), standing=standings[one.id]) for one in participants]


@api.post("/workshops/{workshop_id}/participants", status_code=201)
def add_participant(
    workshop: FoundWorkshop, fields: NewParticipant, new_id: NewId, site: Site, request: Request
) -> ParticipantSummary:
    participants = Participants(site.stores.redis)
    if added := participants.get(new_id):
        audit(request, new_id)
        return _changed(site, added)
    code = fields.code or participants.new_code(workshop.id)
    wanted = Participant.model_validate(
        dict(fields) | {"id": new_id, "workshop_id": workshop.id, "code": code}
    )
    try:
        if participants.add(wanted).id != wanted.id:
            raise HTTPException(409, f"Someone in this workshop already has the code {code}.")
    except LatidoError as error:
        raise HTTPException(409, str(error)) from None
    audit(request, wanted.id)
    return _changed(site, wanted)


@api.get("/participants/{participant_id}")
def get_participant(participant: FoundParticipant, site: Site) -> ParticipantSummary:
    return summaries(site, [participant])[0]


@api.put("/participants/{participant_id}")
def change_participant(participant: FoundParticipant, details: Details, site: Site) -> ParticipantSummary:
    changed = participant.model_copy(update=dict(details))
    Participants(site.stores.redis).update(changed)
    return _changed(site, changed)


@api.get("/participants/{participant_id}/recordings")
def list_screenings(
    participant: FoundParticipant, site: Site, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT
) -> Page[Screening]:
    """The newest first."""
    items = _items(site, participant)
    return Page.of(screenings(site.stores, items[offset : offset + limit]), offset, len(items))


@api.get("/participants/{participant_id}/burden", dependencies=[clinicians])
def get_burden(participant: FoundParticipant, site: Site) -> list[BurdenPoint]:
    """A point for each recording, or for each 24 hours of a long one. The oldest first."""
    return burden_over_time(site.stores, _items(site, participant))


@api.get("/participants/{participant_id}/calls")
def list_calls(participant: FoundParticipant, site: Site) -> list[Call]:
    return Standings(site.stores.redis).calls(participant.id)


@api.post("/participants/{participant_id}/calls", status_code=201)
def log_call(participant: FoundParticipant, fields: NewCall, caller: Staff, site: Site) -> ParticipantSummary:
    standing = Standings(site.stores.redis).get(participant.id)
    call = Call(
        at=datetime.now(UTC),
        name=caller.name,
        reached=fields.reached,
        note=fields.note,
        result=fields.result or standing.result,
        recording_ids=standing.recording_ids,
    )
    try:
        return _changed(site, participant, call)
    except LatidoError as error:
        raise HTTPException(409, str(error)) from None


@pages.get("/participants/{participant_id}")
def participant_page(
    request: Request, caller: Staff, participant: FoundParticipant, site: Site, offset: Offset = 0
) -> Response:
    items, is_clinical = _items(site, participant), caller.role != "volunteer"
    workshop = Workshops(site.stores.redis).get(participant.workshop_id)
    shown = items[offset : offset + DEFAULT_LIMIT]
    return render(
        request,
        "review/participant.html",
        caller,
        participant=get_participant(participant, site),
        workshop=workshop,
        workshops=Workshops(site.stores.redis).recent(participant.workshop_id),
        zone=timedelta(minutes=workshop.utc_offset_minutes if workshop else 0),
        page=Page.of(screenings(site.stores, shown), offset, len(items)),
        offset=offset,
        limit=DEFAULT_LIMIT,
        calls=list_calls(participant, site),
        entries={one.recording.id: one for one in entries(site.stores, shown)} if is_clinical else {},
        chart=chart(burden_over_time(site.stores, items)) if is_clinical else None,
    )


def _items(site: Context, participant: Participant) -> list[Item]:
    found = Inbox(site.stores.redis).many(Participants(site.stores.redis).recording_ids(participant.id))
    return sorted(found.values(), key=lambda item: item.recorded_at, reverse=True)


def _changed(site: Context, participant: Participant, call: Call | None = None) -> ParticipantSummary:
    Standings(site.stores.redis).update(participant.id, call)
    announce(site)
    return get_participant(participant, site)
