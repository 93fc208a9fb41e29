"""Brings recordings' inbox items up to date. Any replica may do so at any time."""

import logging
import time
from datetime import UTC, datetime

from redis import RedisError
from redis.client import Pipeline

from latido_services.dashboard.review.concerns import assess
from latido_services.dashboard.review.letters import alert_letter
from latido_services.dashboard.review.placing import place
from latido_services.runtime.inbox import (
    RECEIVING,
    URGENCIES,
    URGENCY_OF,
    Acknowledgement,
    Concern,
    Inbox,
    Item,
    item_key,
)
from latido_services.runtime.participants import Participants
from latido_services.runtime.recordings import StoredRecording
from latido_services.runtime.signoffs import SignOffs
from latido_services.runtime.standings import Standings
from latido_services.runtime.stores import Stores
from latido_services.runtime.tombstones import ERASED, is_erased
from latido_services.runtime.webhook import Target, Webhook
from latido_services.runtime.workshops import WAITING

_log = logging.getLogger(__name__)
_LOOK_AGAIN_S = 600


def file(stores: Stores, recording_ids: list[str]) -> list[str]:
    """Writes them all at once. Returns those whose entry now looks different."""
    changed: list[str] = []

    def attempt(changes: Pipeline) -> None:
        known, target = Inbox(stores.redis).many(recording_ids), Webhook(stores.redis).target()
        changes.multi()
        changed[:] = [one for one in recording_ids if _file(stores, changes, one, known.get(one), target)]

    stores.redis.transaction(attempt, ERASED, *map(item_key, recording_ids))
    return changed


def file_now(stores: Stores, recording_id: str) -> None:
    """For a request whose answer must show its own effect, in the workshop's tallies too."""
    inbox = Inbox(stores.redis)
    before = inbox.get(recording_id)
    file(stores, [recording_id])
    for participant_id in {item.participant_id for item in (before, inbox.get(recording_id)) if item}:
        if participant_id:
            Standings(stores.redis).update(participant_id)


def filed(stores: Stores, recording_id: str) -> list[Item]:
    """Its item as it stands, without waiting for the background. Empty if it has been erased."""
    inbox = Inbox(stores.redis)
    if recording_id in stores.recordings.to_inbox or not inbox.get(recording_id):
        file_now(stores, recording_id)
    return list(inbox.many([recording_id]).values())


def overdue(stores: Stores, limit: int) -> list[str]:
    """Silence marks no backlog, so these are filed by the clock."""
    return list(map(str, stores.redis.zrangebyscore(RECEIVING, 0, time.time(), start=0, num=limit)))


def log_acknowledgement(stores: Stores, recording_id: str, acknowledgement: Acknowledgement) -> None:
    def attempt(changes: Pipeline) -> None:
        if not is_erased(stores.redis, recording_id):
            changes.multi()
            Inbox(stores.redis).log(changes, recording_id, acknowledgement)
            stores.recordings.to_inbox.mark(changes, recording_id)

    stores.redis.transaction(attempt, ERASED)
    file(stores, [recording_id])


def _file(
    stores: Stores, changes: Pipeline, recording_id: str, old: Item | None, target: Target | None
) -> bool:
    recording = stores.recordings.get(recording_id)
    if recording and recording.status == "receiving":
        changes.zadd(RECEIVING, {recording_id: time.time() + _LOOK_AGAIN_S})
    else:
        changes.zrem(RECEIVING, recording_id)
    if recording is None or is_erased(stores.redis, recording_id):
        return False
    origin, participants = recording.origin, Participants(stores.redis)
    try:
        new = _item(stores, recording, old)
    except RedisError:
        raise
    except Exception:  # One damaged record must neither hold up the others nor pass unseen.
        _log.exception("cannot work out what recording %s shows", recording_id)
        new = _unexplained(recording, old)
    if news := [one for one in new.concerns if one.adds_to(old.concerns if old else ())]:
        new = new.model_copy(
            update={
                "raised_at": datetime.now(UTC) if old else origin.received_at,
                "revision": new.revision + 1,
            }
        )
        if target and URGENCIES.index(URGENCY_OF[news[0].kind]) <= URGENCIES.index(target.least_urgency):
            Webhook(stores.redis).queue(changes, alert_letter(new, news, origin))
    Inbox(stores.redis).replace(changes, old, new)
    if new.signs.blocks < recording.progress.blocks:
        stores.recordings.to_inbox.mark(changes, recording_id)
    if origin.participant_code and not participants.is_settled(recording_id):
        changes.zadd(WAITING, {recording_id: new.recorded_at.timestamp()})
    elif origin.participant_code:
        changes.zrem(WAITING, recording_id)
    if old and old.model_copy(update={"signs": new.signs}) == new:
        return False
    if new.participant_id:
        participants.to_tally.mark(changes, new.participant_id)
    return bool(old or new.concerns or new.participant_id or origin.participant_code)


def _item(stores: Stores, recording: StoredRecording, old: Item | None) -> Item:
    origin = recording.origin
    place(stores.redis, origin)
    participant = Participants(stores.redis).of_recording(origin.id)
    signed, by_signing = SignOffs(stores.redis).standing(recording), None
    signs, concerns, outcome = assess(stores, recording, signed, old)
    if signed and old and old.by_signing and old.by_signing.at == signed.signed_at:
        by_signing = old.by_signing
    elif signed:
        by_signing = Acknowledgement(
            username=signed.username, name=signed.name, at=signed.signed_at, concerns=concerns
        )
    said = filter(None, (Inbox(stores.redis).last_acknowledgement(origin.id), by_signing))
    latest = max(said, key=lambda one: one.at, default=None)
    return Item(
        recording_id=origin.id,
        recorded_at=origin.started_at or origin.received_at,
        participant_id=participant.id if participant else None,
        workshop_id=participant.workshop_id if participant else None,
        simulated=origin.simulated,
        outcome=outcome,
        concerns=concerns,
        raised_at=old.raised_at if old else origin.received_at,
        revision=old.revision if old else 0,
        acknowledgement=latest if latest and latest.concerns else None,
        by_signing=by_signing,
        signs=signs,
    )


def _unexplained(recording: StoredRecording, old: Item | None) -> Item:
    at = recording.origin.received_at
    item = old or Item(recording_id=recording.origin.id, recorded_at=at, raised_at=at, outcome="pending")
    concerns = {one.kind: one for one in (*item.concerns, Concern(kind="failed"))}
    return item.model_copy(
        update={
            "concerns": tuple(concerns[kind] for kind in URGENCY_OF if kind in concerns),
            "signs": item.signs.model_copy(update={"blocks": recording.progress.blocks}),
        }
    )
