"""Inbox items as the API and the pages show them."""

from datetime import datetime

from fastapi import Request
from pydantic import BaseModel

from latido_services.dashboard.views import RecordingSummary
from latido_services.runtime.inbox import Acknowledgement, Concern, Inbox, Item, State, Urgency
from latido_services.runtime.participants import Participant, Participants
from latido_services.runtime.stores import Stores
from latido_services.runtime.workshops import Workshop, Workshops


class Entry(BaseModel):
    recording: RecordingSummary
    state: State
    urgency: Urgency
    concerns: tuple[Concern, ...]
    unseen: tuple[Concern, ...]
    raised_at: datetime
    revision: int
    acknowledgement: Acknowledgement | None
    participant: Participant | None
    workshop: Workshop | None


def entries(stores: Stores, items: list[Item]) -> list[Entry]:
    participants = Participants(stores.redis).many(
        [one.participant_id for one in items if one.participant_id]
    )
    workshops = Workshops(stores.redis).many(list({one.workshop_id for one in items if one.workshop_id}))
    recordings = list(stores.recordings.many(one.recording_id for one in items).values())
    summaries = {one.id: one for one in RecordingSummary.many(recordings, stores)}
    return [
        Entry(
            recording=summaries[item.recording_id],
            state=item.state,
            urgency=item.urgency,
            concerns=item.concerns,
            unseen=item.unseen,
            raised_at=item.raised_at,
            revision=item.revision,
            acknowledgement=item.acknowledgement,
            participant=participants.get(item.participant_id or ""),
            workshop=workshops.get(item.workshop_id or ""),
        )
        for item in items
        if item.recording_id in summaries
    ]


def review_of(request: Request, recording_id: str) -> tuple[Entry | None, list[Workshop]]:
    """For a recording's page: its entry, and the workshops in which it could be placed."""
    stores: Stores = request.app.state.context.stores
    found = entries(stores, list(Inbox(stores.redis).many([recording_id]).values()))
    return found[0] if found else None, Workshops(stores.redis).recent()
