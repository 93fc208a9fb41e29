"""Recordings as a volunteer may see them, and saying whose they are."""

from datetime import datetime

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel

from latido.errors import LatidoError
from latido_services.dashboard.access import Staff, staff
from latido_services.dashboard.context import DEFAULT_LIMIT, Found, Limit, Offset, Site
from latido_services.dashboard.review.common import Code, Id, announce, audit
from latido_services.dashboard.review.filing import file_now, filed
from latido_services.runtime.database import Page
from latido_services.runtime.inbox import Inbox, Item, Outcome
from latido_services.runtime.participants import Participant, Participants
from latido_services.runtime.recordings import RecordingStatus
from latido_services.runtime.signoffs import SignOffs
from latido_services.runtime.stores import Stores
from latido_services.runtime.workshops import Workshops

api = APIRouter(prefix="/screenings", dependencies=[staff])


class Screening(BaseModel):
    id: str
    """The recording's."""
    recorded_at: datetime
    length_s: float
    status: RecordingStatus
    outcome: Outcome
    urgent: bool
    """Whether it shows a rhythm that cannot wait."""
    device_name: str | None
    typed_code: str | None
    """As it was entered at the device."""
    participant_id: str | None
    simulated: bool
    replayed: bool


class Owner(BaseModel):
    workshop_id: Id
    code: Code
    create: bool = False
    """Whether to add a participant if nobody has the code."""


def screenings(stores: Stores, items: list[Item]) -> list[Screening]:
    return [
        Screening(
            id=item.recording_id,
            recorded_at=item.recorded_at,
            length_s=recording.length_s,
            status=recording.status,
            outcome=item.outcome,
            urgent=item.is_alarming,
            device_name=stores.devices.name(device) if (device := recording.origin.device_id) else None,
            typed_code=recording.origin.participant_code,
            participant_id=item.participant_id,
            simulated=recording.origin.simulated,
            replayed=recording.origin.replayed,
        )
        for item in items
        if (recording := stores.recordings.get(item.recording_id))
    ]


@api.get("/waiting")
def list_waiting(site: Site, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT) -> Page[Screening]:
    """Those that came with a participant's code but fit no single workshop."""
    page = Workshops(site.stores.redis).waiting(offset, limit)
    items = Inbox(site.stores.redis).many(page.items)
    return Page.of(screenings(site.stores, list(items.values())), offset, page.total)


@api.get("/{recording_id}")
def get_screening(recording: Found, site: Site) -> Screening:
    for screening in screenings(site.stores, filed(site.stores, recording.origin.id)):
        return screening
    raise HTTPException(404, "there is no such recording")


@api.put("/{recording_id}/participant")
def place_screening(recording: Found, owner: Owner, site: Site, request: Request) -> Screening:
    participants = Participants(site.stores.redis)
    try:
        if owner.create:
            participants.add(Participant(workshop_id=owner.workshop_id, code=owner.code))
        if not (participant := participants.with_code(owner.workshop_id, owner.code)):
            raise HTTPException(422, f"Nobody in that workshop has the code {owner.code}.")
        participants.link(recording.origin.id, participant.id)
    except LatidoError as error:
        raise HTTPException(422, str(error)) from None
    audit(request, participant.id)
    file_now(site.stores, recording.origin.id)
    announce(site, recording.origin.id)
    return get_screening(recording, site)


@api.delete("/{recording_id}/participant", status_code=204)
def release_screening(recording: Found, site: Site, caller: Staff) -> None:
    """Says that it is nobody's, such as a trial of the device. The recording stays.

    Only a clinician may say so of one that is flagged or signed.
    """
    if caller.role == "volunteer" and (
        get_screening(recording, site).outcome == "flagged"
        or SignOffs(site.stores.redis).history(recording.origin.id)
    ):
        raise HTTPException(403, "Only a clinician can say that a flagged or signed recording is nobody's.")
    Participants(site.stores.redis).link(recording.origin.id, None)
    file_now(site.stores, recording.origin.id)
    announce(site, recording.origin.id)
