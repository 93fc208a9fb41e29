"""Inbox items as the API and the pages show them."""

from datetime import datetime

from pydantic import BaseModel

from latido_services.dashboard.views import RecordingSummary
from latido_services.runtime.inbox import Acknowledgement, Concern, Item, State, Urgency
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
