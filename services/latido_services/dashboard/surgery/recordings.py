"""The atrial indices of a stored recording."""

from typing import Literal

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel

from latido.atrial import AtrialIndices
from latido.atrial.results import INDICES
from latido.messages import SurgeryWanted
from latido_services.dashboard.access import clinicians
from latido_services.dashboard.context import Found, Site
from latido_services.dashboard.rendering import render
from latido_services.dashboard.surgery.downloads import atrial_png
from latido_services.dashboard.surgery.records import Worded, refusing
from latido_services.runtime.atrial import AtrialResults, traces_key

router = APIRouter(prefix="/recordings/{recording_id}", dependencies=[clinicians])


class AtrialState(BaseModel):
    status: Literal["no_signal", "unfinished", "on_request", "pending", "failed", "complete"]
    indices: AtrialIndices | None = None
    error: str | None = None


@router.get("/atrial")
def get_atrial(recording: Found, site: Site) -> AtrialState:
    """They are made unasked for a recording with AF of up to 10 minutes."""
    results, recording_id = AtrialResults(site.stores.redis), recording.origin.id
    if recording.origin.fs is None:
        return AtrialState(status="no_signal")
    if not recording.is_analysed:
        return AtrialState(status="unfinished")
    if results.is_behind(recording):
        if error := results.failure(recording_id):
            return AtrialState(status="failed", error=error)
        is_queued = recording_id in site.stores.recordings.to_surgery
        if is_queued or results.is_behind(recording):  # It may have been finished in between.
            return AtrialState(status="pending" if is_queued else "on_request")
    stored = results.get(recording_id)
    return (
        AtrialState(status="complete", indices=stored.indices) if stored else AtrialState(status="on_request")
    )


@router.post("/atrial", status_code=202)
def request_atrial(recording: Found, site: Site) -> AtrialState:
    """Of a long recording, the 10 minutes with most AF are measured."""
    if recording.origin.fs is None:
        raise HTTPException(409, "this is a list of beats, and atrial indices need the ECG signal itself")
    AtrialResults(site.stores.redis).ask(recording.origin.id)
    site.bus.publish(SurgeryWanted())
    return get_atrial(recording, site)


@router.get("/atrial.png", response_class=Response)
def get_atrial_picture(recording: Found, site: Site, words: Worded) -> Response:
    """The last one made, even while a correction has the recording measured again."""
    if (stored := AtrialResults(site.stores.redis).get(recording.origin.id)) is None:
        raise HTTPException(404, "the recording has no atrial indices yet")
    with refusing():
        return atrial_png(stored.indices, site.stores.blobs.get(traces_key(recording.origin.id)), words)


@router.get("/atrial/panel", include_in_schema=False)
def get_atrial_panel(request: Request, recording: Found, site: Site, words: Worded) -> dict[str, str]:
    state, picture = get_atrial(recording, site), request.url.path.removesuffix("/panel") + ".png"
    panel = render(
        request, "surgery/atrial_state.html", None, state=state, picture=picture, w=words, index_names=INDICES
    )
    return {"status": state.status, "html": bytes(panel.body).decode()}
