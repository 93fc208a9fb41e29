"""Exporting and erasing what the site holds on one participant."""

from fastapi import APIRouter, HTTPException
from fastapi.responses import StreamingResponse

from latido_services.dashboard.access import Staff, admins, clinicians
from latido_services.dashboard.context import Found, Site
from latido_services.dashboard.review.common import FoundParticipant, announce
from latido_services.dashboard.review.export import archive
from latido_services.runtime.erasure import erase_participant, erase_recording

api = APIRouter()
_UNFINISHED = "it is out of every list, but its files cannot be deleted yet; the site keeps trying"


@api.get(
    "/participants/{participant_id}/export.zip",
    dependencies=[clinicians],
    response_class=StreamingResponse,
    responses={200: {"content": {"application/zip": {}}}},
)
def export_participant(participant: FoundParticipant, site: Site) -> StreamingResponse:
    headers = {
        "Content-Disposition": f'attachment; filename="participant-{participant.id}.zip"',
        "Content-Encoding": "identity",  # It is compressed already.
    }
    return StreamingResponse(archive(site.stores, participant), media_type="application/zip", headers=headers)


@api.delete("/participants/{participant_id}", status_code=204)
def erase(caller: Staff, participant: FoundParticipant, site: Site) -> None:
    """With all their recordings, for good. Only an administrator may erase someone who has any, or calls."""
    limited = caller.role != "admin"
    try:
        if not erase_participant(
            site.stores, participant, only_if_unscreened=limited, only_if_uncalled=limited
        ):
            raise HTTPException(
                409, "Only an administrator can erase a participant who has recordings or calls."
            )
    except OSError:
        raise HTTPException(503, _UNFINISHED) from None
    announce(site)


@api.delete("/recordings/{recording_id}", status_code=204, dependencies=[admins])
def erase_one_recording(recording: Found, site: Site) -> None:
    """For good."""
    try:
        erase_recording(site.stores, recording.origin.id)
    except OSError:
        raise HTTPException(503, _UNFINISHED) from None
    announce(site)
