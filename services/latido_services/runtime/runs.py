"""Runs of training and of the gate, each with the labels that it used."""

import secrets
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Literal

from pydantic import Field, TypeAdapter
from redis import Redis
from redis.client import Pipeline

from latido.adaptation.gate import Shortfall
from latido.adaptation.strips import UNREADABLE
from latido.models import Card
from latido_services.runtime.answers import Rhythm
from latido_services.runtime.database import Page, Record, newest
from latido_services.runtime.fleet import Conflict
from latido_services.runtime.tombstones import ERASED

MAX_WAITING = 20
_LEAST_GROWTH = 0.1
"""A large set of labels must grow by this share too before it is worth another run."""


class Run(Record):
    id: str = Field(default_factory=lambda: secrets.token_hex(6))
    method: str | None
    """None where it only takes `version` through the gate."""
    seed: int = 0
    repeats: str | None = None
    """The run whose labels and base it takes."""
    requested_by: str | None
    """None when enough new labels started it."""
    requested_at: datetime = Field(default_factory=lambda: datetime.now(UTC))
    status: Literal["waiting", "reading", "fitting", "comparing", "done", "needs_labels", "failed"] = (
        "waiting"
    )
    progress: float = 0
    starts: int = 0
    code_version: str | None = None
    base: Card | None = None
    training_labels: int | None = None
    held_out_labels: int | None = None
    shortfall: Shortfall | None = None
    version: str | None = None
    error: str | None = None

    @property
    def is_over(self) -> bool:
        return self.status in ("done", "needs_labels", "failed")


class RunLabel(Record):
    recording_id: str
    start_s: float
    duration_s: float
    rhythm: Rhythm
    label_ids: tuple[str, ...]
    participant: str
    """Their id, or the recording's if it is nobody's."""
    held_out: bool


class Disagreement(Record):
    recording_id: str
    start_s: float
    duration_s: float
    rhythm: Rhythm
    active: float | None
    candidate: float | None
    """Each model's probability of AF; None if it cannot read the strip."""

    @property
    def candidate_is_better(self) -> bool:
        active, candidate = (UNREADABLE if one is None else one for one in (self.active, self.candidate))
        return (candidate > active) == (self.rhythm == "af")


_LABELS = TypeAdapter(list[RunLabel])
_DISAGREEMENTS = TypeAdapter(list[Disagreement])


class Runs:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def get(self, run_id: str) -> Run | None:
        stored = self._redis.hget("run-records", run_id)
        return Run.model_validate_json(stored) if stored else None

    def page(self, offset: int, limit: int) -> Page[Run]:
        """The newest first."""
        runs = [run for one in newest(self._redis, "runs", offset, limit) if (run := self.get(one))]
        return Page.of(runs, offset, self._redis.zcard("runs"))

    def open(self) -> list[Run]:
        """Those not over, in their turn."""
        return [run for one in self._redis.lrange("runs-open", 0, -1) if (run := self.get(str(one)))]

    def request(self, run: Run) -> Run:
        if self._redis.llen("runs-open") >= MAX_WAITING:
            raise Conflict(f"{MAX_WAITING} runs are waiting already")
        with self._redis.pipeline() as changes:
            changes.hset("run-records", run.id, run.model_dump_json())
            changes.zadd("runs", {run.id: run.requested_at.timestamp()})
            changes.rpush("runs-open", run.id)
            changes.execute()
        return run

    def update(self, run: Run, **news: object) -> Run:
        run = run.model_copy(update=news)
        with self._redis.pipeline() as changes:
            changes.hset("run-records", run.id, run.model_dump_json())
            if run.is_over:
                changes.lrem("runs-open", 0, run.id)
            changes.execute()
        return run

    def labels_seen(self) -> int:
        """How many labels were settled when the default head was last due to be trained."""
        return int(self._redis.get("runs-labels-seen") or 0)

    def labels_until_due(self, settled: int, every: int) -> int | None:
        """How many more start a run. None if `every` is 0."""
        seen = min(self.labels_seen(), settled)
        return max(seen + max(every, round(_LEAST_GROWTH * seen)) - settled, 0) if every else None

    def set_labels_seen(self, count: int) -> None:
        self._redis.set("runs-labels-seen", count)

    def labels(self, run_id: str) -> list[RunLabel]:
        """In a fixed order, without those of erased recordings."""
        stored = dict(self._redis.hscan_iter(f"run-labels:{run_id}", count=1000))
        return [label for key in sorted(stored) for label in _LABELS.validate_json(stored[key])]

    def set_labels(self, run_id: str, labels: Iterable[RunLabel]) -> None:
        self._set_by_recording(f"run-labels:{run_id}", labels)

    def disagreements(self, run_id: str) -> list[Disagreement]:
        stored = self._redis.hgetall(f"run-disagreements:{run_id}")
        return [one for key in sorted(stored) for one in _DISAGREEMENTS.validate_json(stored[key])]

    def set_disagreements(self, run_id: str, disagreements: Iterable[Disagreement]) -> None:
        self._set_by_recording(f"run-disagreements:{run_id}", disagreements)

    def erase(self, recording_id: str) -> None:
        with self._redis.pipeline() as changes:
            for run_id in newest(self._redis, "runs", 0, 0):
                changes.hdel(f"run-labels:{run_id}", recording_id)
                changes.hdel(f"run-disagreements:{run_id}", recording_id)
            changes.execute()

    def export(self, recording_id: str) -> dict[str, object]:
        """By run, the recording's labels that it trained on or held out."""
        return {
            run_id: _LABELS.dump_python(_LABELS.validate_json(stored), mode="json")
            for run_id in newest(self._redis, "runs", 0, 0)
            if (stored := self._redis.hget(f"run-labels:{run_id}", recording_id))
        }

    def _set_by_recording(self, key: str, items: Iterable[RunLabel | Disagreement]) -> None:
        grouped = defaultdict(list)
        for item in items:
            grouped[item.recording_id].append(item.model_dump_json())

        def write(changes: Pipeline) -> None:
            erased = self._redis.smismember(ERASED, list(grouped)) if grouped else []
            changes.multi()
            changes.delete(key)
            for recording_id, gone in zip(grouped, erased, strict=True):
                if not gone:
                    changes.hset(key, recording_id, f"[{','.join(grouped[recording_id])}]")

        self._redis.transaction(write, ERASED)
