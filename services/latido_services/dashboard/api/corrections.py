"""Correcting beat labels."""

from datetime import UTC, datetime

from fastapi import APIRouter, HTTPException

from latido.beats.corrections import REACH_S, Correction, beat_at, corrected
from latido.messages import HeartprintWanted
from latido_services.dashboard.access import SignedIn, clinicians
from latido_services.dashboard.context import DEFAULT_LIMIT, Found, Limit, Offset, Site
from latido_services.dashboard.trace import beats_around
from latido_services.runtime.corrections import MAX_CORRECTIONS, StoredCorrection
from latido_services.runtime.database import Page

router = APIRouter(prefix="/recordings/{recording_id}/corrections", dependencies=[clinicians])


@router.get("")
def list_corrections(
    recording: Found, site: Site, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT
) -> Page[StoredCorrection]:
    """The newest first."""
    log = site.stores.corrections.of_recording(recording.origin.id)[::-1]
    return Page.of(log[offset : offset + limit], offset, len(log))


@router.post("", status_code=201)
def correct_beat(correction: Correction, recording: Found, site: Site, caller: SignedIn) -> StoredCorrection:
    """Gives the beat nearest `time_s` another label, in the trace and the heartprint."""
    stores, recording_id = site.stores, recording.origin.id
    earlier = stores.corrections.of_recording(recording_id)
    if len(earlier) >= MAX_CORRECTIONS:
        raise HTTPException(409, f"a recording can have at most {MAX_CORRECTIONS:,} corrections")
    found = beats_around(stores, recording, correction.time_s, correction.time_s + REACH_S)
    if (position := beat_at(found, correction.time_s)) is None:
        raise HTTPException(422, f"there is no beat within {1000 * REACH_S:g} ms of {correction.time_s:g} s")
    time_s = float(found.time_s[position])
    now = corrected(found, earlier).between(time_s, time_s + 1e-6)
    stored = StoredCorrection(
        time_s=round(time_s, 4),
        label=correction.label,
        was=str(now.label[0]) if len(now) else "X",
        author=caller.username,
        made_at=datetime.now(UTC),
        detector_version=recording.progress.model_version,
    )
    with stores.redis.pipeline() as changes:
        stores.corrections.add(changes, recording_id, stored)
        stores.recordings.to_heartprint.mark(changes, recording_id)
        changes.execute()
    site.bus.publish(HeartprintWanted())
    return stored
