"""Each recording's corrections, as a log that is only ever added to."""

import json
from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, Field, TypeAdapter, WithJsonSchema
from redis import Redis
from redis.client import Pipeline

from latido.beats.corrections import Correction, RhythmCorrection, Span
from latido.messages import check_version

MAX_CORRECTIONS = 5000
_PAIR = WithJsonSchema({"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2})
"""It means the same as a tuple's `prefixItems`, which schemathesis misreads in this answer."""


class _Authored(BaseModel):
    format: Literal[1] = 1
    author: str
    made_at: datetime
    detector_version: str | None


class StoredCorrection(_Authored, Correction):
    kind: Literal["beat"] = "beat"
    was: str
    """The label until then, or X if there was no beat."""


class StoredRhythmCorrection(_Authored, RhythmCorrection):
    kind: Literal["rhythm"] = "rhythm"
    removed: list[Annotated[Span, _PAIR]]
    """The AF that `clear` held then. AF that a later analysis finds elsewhere in it is not hidden unseen."""

    @property
    def cleared(self) -> Sequence[Span]:
        return self.removed


class Undoing(_Authored):
    kind: Literal["undo"] = "undo"
    undoes: int
    """An earlier entry's number. The first is 1."""


Change = StoredCorrection | StoredRhythmCorrection
Entry = Annotated[Change | Undoing, Field(discriminator="kind")]
_entry = TypeAdapter[Entry](Entry)


def in_force(log: Sequence[Entry]) -> dict[int, Change]:
    """Those not undone, by number."""
    undone = {entry.undoes for entry in log if isinstance(entry, Undoing)}
    return {
        number: entry
        for number, entry in enumerate(log, start=1)
        if not isinstance(entry, Undoing) and number not in undone
    }


class Corrections:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    @staticmethod
    def key(recording_id: str) -> str:
        return f"corrections:{recording_id}"

    def count(self, recording_id: str) -> int:
        """Every change raises it, even one that undoes another."""
        return self._redis.llen(self.key(recording_id))

    def of_recording(self, recording_id: str) -> list[Entry]:
        """The oldest first."""
        return [_read(one) for one in self._redis.lrange(self.key(recording_id), 0, -1)]

    def in_force(self, recording_id: str) -> list[Change]:
        return list(in_force(self.of_recording(recording_id)).values())

    def add(self, changes: Pipeline, recording_id: str, entry: Entry) -> None:
        changes.rpush(self.key(recording_id), entry.model_dump_json())


def _read(stored: str | bytes) -> Entry:
    fields = {"kind": "beat"} | json.loads(stored)
    check_version("a correction", fields["format"], 1)
    return _entry.validate_python(fields)
