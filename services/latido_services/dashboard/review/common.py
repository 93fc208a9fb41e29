"""What the review routes share: the things that paths name, the fields of forms, and telling open pages."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request
from pydantic import BeforeValidator, Field

from latido.messages import AlertChanged
from latido.messages.device import PARTICIPANT_CODE
from latido_services.dashboard.context import Context, Site
from latido_services.runtime.participants import Participant, Participants
from latido_services.runtime.workshops import Workshop, Workshops


def _as_code(text: object) -> object:
    return text.strip().upper() if isinstance(text, str) else text


Id = Annotated[str, Field(pattern=r"^[0-9a-f]{1,32}$")]
Code = Annotated[str, Field(pattern=PARTICIPANT_CODE), BeforeValidator(_as_code)]
Note = Annotated[str, Field(min_length=1, max_length=1000)]


def _workshop(workshop_id: str, site: Site) -> Workshop:
    if workshop := Workshops(site.stores.redis).get(workshop_id):
        return workshop
    raise HTTPException(404, "there is no such workshop")


def _participant(participant_id: str, site: Site) -> Participant:
    if participant := Participants(site.stores.redis).get(participant_id):
        return participant
    raise HTTPException(404, "there is no such participant")


FoundWorkshop = Annotated[Workshop, Depends(_workshop)]
FoundParticipant = Annotated[Participant, Depends(_participant)]


def announce(site: Context, recording_id: str = "") -> None:
    """Every open page, on every replica, then looks again at once."""
    site.bus.publish(AlertChanged(recording_id=recording_id))


def audit(request: Request, *ids: str) -> None:
    """Names in the audit log what the path does not."""
    request.state.audit_ids = list(ids)
