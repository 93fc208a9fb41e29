"""Erases old recordings that nobody needs any more, and says what it did."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Literal, cast

from latido_services.runtime.audit import Audit, Entry
from latido_services.runtime.campaigns import recordings_in_use
from latido_services.runtime.database import LeaseUnavailable
from latido_services.runtime.erasure import erase_participant, erase_recordings
from latido_services.runtime.inbox import Inbox
from latido_services.runtime.long_lease import LongLease
from latido_services.runtime.participants import Participant, Participants
from latido_services.runtime.signoffs import SignOffs
from latido_services.runtime.standings import awaits_review
from latido_services.runtime.stores import Stores

_log = logging.getLogger(__name__)
_BATCH = 200

Fate = Literal["erased", "unfinished", "in use", "awaiting review", "never reviewed", "recent", "with others"]


def apply_retention(
    stores: Stores, days: float | None, *, unflagged: bool = False, now: datetime | None = None
) -> Counter[Fate]:
    """What became of the recordings that arrived over `days` ago. One replica does it at a time.

    A recording in which nothing was flagged has usually been seen by nobody, and goes only with `unflagged`.
    """
    fates: Counter[Fate] = Counter()
    if days is None:
        return fates
    now = now or datetime.now(UTC)
    cutoff = now - timedelta(days=days)
    with suppress(LeaseUnavailable), LongLease(stores.redis, "retention"):
        old = cast(list[str], stores.redis.zrangebyscore("recordings", "-inf", cutoff.timestamp()))
        done: set[str] = set()
        for first in range(0, len(old), _BATCH):
            rule = _Rule(stores, cutoff, unflagged)
            doomed, leaving = list[str](), list[Participant]()
            for participant, ids in _together(stores, old[first : first + _BATCH], done):
                if any(reasons := [rule.reason_to_keep(one) for one in ids]):
                    fates.update(reason or "with others" for reason in reasons)
                else:
                    doomed += ids
                    leaving += [participant] if participant else []
            _erase(stores, doomed, leaving, now)
            fates["erased"] += len(doomed)
    if fates := +fates:
        _log.info("retention: %s", ", ".join(f"{count} {fate}" for fate, count in fates.most_common()))
    return fates


class _Rule:
    def __init__(self, stores: Stores, cutoff: datetime, unflagged: bool) -> None:
        self._stores = stores
        self._cutoff = cutoff
        self._unflagged = unflagged
        self._in_use = recordings_in_use(stores.redis)

    def reason_to_keep(self, recording_id: str) -> Fate | None:
        redis, recording = self._stores.redis, self._stores.recordings.get(recording_id)
        if recording is None or recording.status != "complete":
            return "unfinished"
        if recording_id in self._in_use:
            return "in use"
        if awaits_review(redis, recording_id) or not (item := Inbox(redis).get(recording_id)):
            return "awaiting review"
        reviews = [item.acknowledgement.at] if item.acknowledgement else []
        if sign_off := SignOffs(redis).standing(recording):
            reviews.append(sign_off.signed_at)
        if not reviews and not self._unflagged:
            return "never reviewed"
        ended_at = recording.origin.received_at + timedelta(seconds=recording.length_s)
        return "recent" if max([ended_at, *reviews]) > self._cutoff else None


def _together(
    stores: Stores, ids: list[str], done: set[str]
) -> Iterator[tuple[Participant | None, list[str]]]:
    """A participant's recordings stay or go as one: without the one that showed AF, they would seem clear."""
    participants = Participants(stores.redis)
    for recording_id in ids:
        if recording_id not in done:
            participant = participants.of_recording(recording_id)
            group = participants.recording_ids(participant.id) if participant else [recording_id]
            done.update(group)
            yield participant, group


def _erase(stores: Stores, recording_ids: list[str], participants: list[Participant], now: datetime) -> None:
    """The audit log is written first, so that a crash cannot leave an erasure out of it."""
    for one in (*recording_ids, *(participant.id for participant in participants)):
        Audit(stores.redis).add(Entry.of_retention(now, one))
    erase_recordings(stores, recording_ids)
    for participant in participants:
        erase_participant(stores, participant, only_if_unscreened=True)
