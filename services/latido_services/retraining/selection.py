"""Chooses a run's labels, and keeps a third of the participants out of all training for good."""

from collections import defaultdict

from latido.analysis.judge import SHORTEST_S
from latido.evaluation.splits import draw
from latido_services.runtime.labels import Labels, SettledLabel
from latido_services.runtime.participants import Participants
from latido_services.runtime.runs import RunLabel
from latido_services.runtime.stores import Stores

HELD_OUT_ONE_IN = 3
MAX_LABELS = 20_000
"""Beyond that, the latest are used."""


def select_labels(stores: Stores) -> list[RunLabel]:
    settled = [one for one in Labels(stores.redis).settled() if _is_usable(stores, one)]
    latest = sorted(settled, key=lambda one: one.settled_at)[-MAX_LABELS:]
    participants, theirs = Participants(stores.redis), defaultdict(list)
    for label in latest:
        participant = participants.of_recording(label.recording_id)
        theirs[participant.id if participant else label.recording_id].append(label)
    chosen = []
    for participant_id, labels in theirs.items():
        recording_ids = {label.recording_id for label in labels}
        if (held_out := _is_held_out(stores, participant_id, recording_ids)) is not None:
            chosen += [
                RunLabel(**label.model_dump(), participant=participant_id, held_out=held_out)
                for label in labels
            ]
    return chosen


def _is_usable(stores: Stores, label: SettledLabel) -> bool:
    """An unreadable strip is not free of AF, and a list of beats has no signal."""
    if label.rhythm == "unreadable" or label.duration_s < SHORTEST_S:
        return False
    recording = stores.recordings.get(label.recording_id)
    return recording is not None and recording.origin.fs is not None and not recording.origin.simulated


def _is_held_out(stores: Stores, participant_id: str, recording_ids: set[str]) -> bool | None:
    """A recording keeps its side if it is later linked to someone. None for a person found on both."""
    known = recording_ids.union(Participants(stores.redis).recording_ids(participant_id))
    sides = dict(zip(known, stores.redis.mget([f"held-out:{one}" for one in known]), strict=True))
    taken = {side == "1" for side in sides.values() if side is not None}
    if len(taken) > 1:
        return None
    held_out = taken.pop() if taken else draw(f"held-out/{participant_id}", HELD_OUT_ONE_IN) == 0
    for recording_id in recording_ids:
        if sides[recording_id] is None:
            stores.redis.set(key := f"held-out:{recording_id}", int(held_out))
            if stores.recordings.get(recording_id) is None:  # erased meanwhile
                stores.redis.delete(key)
    return held_out
