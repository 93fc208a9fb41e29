"""Adds to a recording's corrections, and sets everything that follows them going."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any, TypeVar

from fastapi import HTTPException
from redis.client import Pipeline

from latido.analysis.results import Episode
from latido.beats.corrections import RhythmCorrection
from latido.messages import RecordingAnalysed
from latido_services.dashboard.access import Caller
from latido_services.dashboard.context import Context
from latido_services.dashboard.outline import found_beats, is_slow_to_read
from latido_services.runtime.corrections import MAX_CORRECTIONS, Entry, StoredRhythmCorrection
from latido_services.runtime.recordings import StoredRecording
from latido_services.runtime.revisions import is_unrevised, revise_findings
from latido_services.runtime.stores import Stores
from latido_services.runtime.tombstones import ERASED, is_erased

_REVISED_AT_ONCE_S = 2 * 86_400
"""A longer recording's findings are left to the heartprint service, so that a key press stays quick."""

_Outcome = TypeVar("_Outcome")


def authorship(caller: Caller, recording: StoredRecording) -> dict[str, Any]:
    version = recording.progress.model_version
    return {"author": caller.username, "made_at": datetime.now(UTC), "detector_version": version}


def rhythm_entry(
    correction: RhythmCorrection, episodes: Sequence[Episode], caller: Caller, recording: StoredRecording
) -> StoredRhythmCorrection:
    start_s, end_s = correction.clear or (0, 0)
    overlaps = ((max(one.start_s, start_s), min(one.end_s, end_s)) for one in episodes)
    removed = [(a, b) for a, b in overlaps if b > a]
    return StoredRhythmCorrection(**dict(correction), removed=removed, **authorship(caller, recording))


def amend(
    site: Context, recording_id: str, change: Callable[[Pipeline, StoredRecording, list[Entry]], _Outcome]
) -> _Outcome:
    """`change` gets the recording and its log as they are, and runs again if another comes first."""
    stores = site.stores
    outcomes: list[_Outcome] = []

    def attempt(changes: Pipeline) -> None:
        recording = stores.recordings.get(recording_id)
        if recording is None or is_erased(stores.redis, recording_id):
            raise HTTPException(404, "there is no such recording")
        log = stores.corrections.of_recording(recording_id)
        changes.multi()
        outcomes.append(change(changes, recording, log))

    watched = (ERASED, stores.corrections.key(recording_id), f"signoffs:{recording_id}")
    stores.redis.transaction(attempt, *watched)
    now = stores.recordings.get(recording_id)
    is_quick = now and now.length_s <= _REVISED_AT_ONCE_S and not is_slow_to_read(stores, now)
    if now and is_quick and is_unrevised(stores, now):
        revise_findings(stores, now, found_beats(stores, now))
    site.bus.publish(RecordingAnalysed(recording_id=recording_id))
    return outcomes[-1]


def add_entry(stores: Stores, changes: Pipeline, recording_id: str, log: list[Entry], entry: Entry) -> None:
    if len(log) >= MAX_CORRECTIONS:
        raise HTTPException(409, f"a recording can have at most {MAX_CORRECTIONS:,} corrections")
    stores.corrections.add(changes, recording_id, entry)
    log.append(entry)
    recordings = stores.recordings
    for backlog in (recordings.to_heartprint, recordings.to_forecast, recordings.to_inbox):
        backlog.mark(changes, recording_id)
