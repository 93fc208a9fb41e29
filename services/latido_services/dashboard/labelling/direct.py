"""Labels that a clinician enters outside any campaign, and each recording's log."""

import secrets
from datetime import UTC, datetime

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from latido.study.choices import LONGEST_STRIP_S
from latido_services.dashboard.access import Clinician, clinicians
from latido_services.dashboard.context import DEFAULT_LIMIT, Found, Limit, Offset, Site
from latido_services.runtime.answers import Rhythm, StripAnswer
from latido_services.runtime.campaigns import Campaigns
from latido_services.runtime.database import Page
from latido_services.runtime.labels import Label, Labels, Subject, by_subject, settling
from latido_services.runtime.recordings import StoredRecording

router = APIRouter(dependencies=[clinicians])
MOST_AT_ONCE = 5000


class Entry(StripAnswer):
    recording_id: str = Field(max_length=100)
    start_s: float = Field(0, ge=0, le=1e7)
    duration_s: float | None = Field(None, ge=1, le=LONGEST_STRIP_S, description="By default, to the end.")
    rhythm: Rhythm


class Entries(BaseModel):
    labels: list[Entry] = Field(min_length=1, max_length=MOST_AT_ONCE)


class Entered(BaseModel):
    added: int
    unchanged: int
    """The caller had already settled these strips in the same way."""


@router.post("/labelling/labels/import", status_code=201)
def import_labels(entries: Entries, site: Site, caller: Clinician) -> Entered:
    """Each label settles its strip. If one is wrong, none is stored."""
    store, now = Labels(site.stores.redis), datetime.now(UTC)
    recordings = {one: site.stores.recordings.get(one) for one in {e.recording_id for e in entries.labels}}
    logs = by_subject(store.of_recordings(recordings))
    new = []
    for number, entry in enumerate(entries.labels, start=1):
        subject = _subject(number, entry, recordings[entry.recording_id])
        answer = StripAnswer(**entry.model_dump(include=set(StripAnswer.model_fields)))
        log = logs[subject.id]
        if [(one.author, one.source, one.answer) for one in settling(log)] != [
            (caller.username, "direct", answer)
        ]:
            label = Label(
                id=secrets.token_hex(8),
                subject=subject,
                answer=answer,
                author=caller.username,
                made_at=now,
                source="direct",
            )
            log.append(label)
            new.append(label)
    store.add(new)
    return Entered(added=len(new), unchanged=len(entries.labels) - len(new))


@router.get("/recordings/{recording_id}/labels")
def list_labels(
    recording: Found, site: Site, caller: Clinician, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT
) -> Page[Label]:
    """Its whole log, the newest first, except in campaigns that the caller is still reading."""
    campaigns = Campaigns(site.stores.redis)
    hidden = {one.id for one in campaigns.all() if campaigns.is_reading(one, caller.username)}
    log = Labels(site.stores.redis).of_recordings([recording.origin.id])
    log = [label for label in reversed(log) if label.campaign_id not in hidden]
    return Page.of(log[offset : offset + limit], offset, len(log))


def _subject(number: int, entry: Entry, recording: StoredRecording | None) -> Subject:
    def refusal(status: int, why: str) -> HTTPException:
        return HTTPException(status, f"label {number}: {why}; nothing was stored")

    if recording is None:
        raise refusal(404, f"there is no recording {entry.recording_id!r}")
    if recording.origin.fs is None:
        raise refusal(422, "the recording is a list of beats, and a strip needs the signal")
    left_s = recording.length_s - entry.start_s
    if left_s < 1 or (entry.duration_s or 0) > left_s + 0.5:
        raise refusal(422, f"the strip does not fit in the recording, which lasts {recording.length_s:.1f} s")
    duration_s = min(entry.duration_s or left_s, left_s)
    if duration_s > LONGEST_STRIP_S:
        raise refusal(422, f"a strip lasts at most {LONGEST_STRIP_S} s, so give start_s and duration_s")
    return Subject(
        recording_id=entry.recording_id, start_s=round(entry.start_s, 3), duration_s=round(duration_s, 3)
    )
