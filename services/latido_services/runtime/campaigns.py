"""Labelling campaigns: who has been dealt what, and what each has yet to read."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal, cast, get_args

from pydantic import Field, JsonValue
from redis import Redis
from redis.client import Pipeline

from latido_services.runtime.database import Record
from latido_services.runtime.labels import Kind, Label, Labels, Source, Subject
from latido_services.runtime.tombstones import ERASED, is_erased

MOST_STRIPS = 2000
Round = Literal["calibration", "labelling"]
Stage = Literal[Round, "closed"]
Order = Literal["random", "uncertain", "hard_clusters"]


class Design(Record):
    kind: Kind = "strip"
    readers: tuple[str, ...] = Field(min_length=1, max_length=30, description="User names.")
    specialist: str | None = Field(None, description="The clinician who gives the calibration's reference.")
    calibration_strips: int = Field(0, ge=0, le=200, description="0 for no calibration round.")
    strips: int = Field(200, ge=1, le=MOST_STRIPS)
    overlap: float = Field(0.2, ge=0, le=1, description="The share of strips that several readers get.")
    overlap_readers: int = Field(2, ge=2, le=5)
    repeats: float = Field(0.1, ge=0, le=1, description="The share of their strips that readers get twice.")
    order: Order = "random"
    per_recording: int = Field(1, ge=1, le=MOST_STRIPS, description="The most strips of one, in a round.")
    workshop_id: str | None = Field(None, max_length=100)
    again: bool = Field(False, description="Also draw what is settled, or in another open campaign.")


class Campaign(Design):
    id: str
    name: str
    stage: Stage
    of_chosen_recordings: bool
    created_by: str
    created_at: datetime


class Task(Record):
    """One reading that is asked of one reader. Its random id is all that the reader ever learns of it."""

    id: str
    reader: str
    round: Round
    source: Source
    subject: Subject
    rank: int
    """The subject's place in its round."""
    position: int
    """The task's place in its reader's queue."""
    is_repeat: bool
    readings_asked: int


class Workload(Record):
    dealt: int
    waiting: int


class Campaigns:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def get(self, campaign_id: str) -> Campaign | None:
        stored = self._redis.hget("campaigns", campaign_id)
        return Campaign.model_validate_json(stored) if stored else None

    def all(self) -> list[Campaign]:
        """The open ones first, then the newest."""
        campaigns = map(Campaign.model_validate_json, self._redis.hvals("campaigns"))
        return sorted(campaigns, key=lambda one: (one.stage != "closed", one.created_at), reverse=True)

    def recording_ids(self, campaign_id: str) -> list[str]:
        """Those that were chosen for it, if any were, and those that it has drawn from."""
        return sorted(map(str, self._redis.smembers(f"campaign:{campaign_id}:recordings")))

    def advance(
        self, was: Stage | None, campaign: Campaign, tasks: Sequence[Task] = (), chosen: Sequence[str] = ()
    ) -> bool:
        """Stores the campaign with its new tasks. False if its stage is no longer what it `was`."""
        key = f"campaign:{campaign.id}"

        def attempt(changes: Pipeline) -> None:
            if (stored.stage if (stored := self.get(campaign.id)) else None) != was:
                return
            recording_ids = {*chosen, *(task.subject.recording_id for task in tasks)}
            kept = {one for one in recording_ids if not is_erased(self._redis, one)}
            changes.multi()
            changes.hset("campaigns", campaign.id, campaign.model_dump_json())
            if kept:
                changes.sadd(f"{key}:recordings", *kept)
            for task in tasks:
                if task.subject.recording_id in kept:
                    changes.hset(f"{key}:tasks", task.id, task.model_dump_json())
                    changes.hincrby(f"{key}:dealt", f"{task.round}:{task.reader}", 1)
                    changes.zadd(_queue(campaign.id, task.round, task.reader), {task.id: task.position})

        return bool(self._redis.transaction(attempt, "campaigns", ERASED))

    def task(self, campaign_id: str, task_id: str) -> Task | None:
        stored = self._redis.hget(f"campaign:{campaign_id}:tasks", task_id)
        return Task.model_validate_json(stored) if stored else None

    def tasks(self, campaign_id: str, recording_id: str | None = None) -> list[Task]:
        stored = cast(list[str], self._redis.hvals(f"campaign:{campaign_id}:tasks"))
        return [
            Task.model_validate_json(one) for one in stored if not recording_id or f'"{recording_id}"' in one
        ]

    def was_dealt_to(self, campaign_id: str, reader: str) -> bool:
        fields = [f"{name}:{reader}" for name in get_args(Round)]
        return any(self._redis.hmget(f"campaign:{campaign_id}:dealt", fields))

    def waiting(self, campaign: Campaign, reader: str) -> list[str]:
        """The ids of the reader's unread tasks in the open round, in order."""
        return cast(list[str], self._redis.zrange(_queue(campaign.id, campaign.stage, reader), 0, -1))

    def is_reading(self, campaign: Campaign, reader: str) -> bool:
        return bool(self._redis.exists(_queue(campaign.id, campaign.stage, reader)))

    def workload(self, campaign_id: str, stage: str, reader: str) -> Workload:
        dealt = self._redis.hget(f"campaign:{campaign_id}:dealt", f"{stage}:{reader}")
        return Workload(dealt=int(dealt or 0), waiting=self._redis.zcard(_queue(campaign_id, stage, reader)))

    def workloads(self, campaign_id: str) -> dict[str, dict[str, Workload]]:
        """By round, then by reader."""
        rounds: dict[str, dict[str, Workload]] = {}
        for field in sorted(map(str, self._redis.hkeys(f"campaign:{campaign_id}:dealt"))):
            name, reader = field.split(":", 1)
            rounds.setdefault(name, {})[reader] = self.workload(campaign_id, name, reader)
        return rounds

    def answer(self, campaign_id: str, task: Task, label: Label) -> None:
        """A label takes the task off its queue, and one that is taken back puts it where it was."""
        queue = _queue(campaign_id, task.round, task.reader)
        Labels(self._redis).add(
            [label],
            lambda changes: (
                changes.zrem(queue, task.id)
                if label.answer
                else changes.zadd(queue, {task.id: task.position})
            ),
        )

    def erase(self, recording_id: str) -> None:
        for campaign_id in map(str, self._redis.hkeys("campaigns")):
            if self._redis.sismember(f"campaign:{campaign_id}:recordings", recording_id):
                self._erase_from(campaign_id, recording_id)

    def _erase_from(self, campaign_id: str, recording_id: str) -> None:
        key = f"campaign:{campaign_id}"

        def remove(changes: Pipeline) -> None:
            tasks = self.tasks(campaign_id, recording_id)
            changes.multi()
            changes.srem(f"{key}:recordings", recording_id)
            for task in tasks:
                changes.hdel(f"{key}:tasks", task.id)
                changes.hincrby(f"{key}:dealt", f"{task.round}:{task.reader}", -1)
                changes.zrem(_queue(campaign_id, task.round, task.reader), task.id)

        self._redis.transaction(remove, f"{key}:tasks")


def recordings_in_use(redis: Redis) -> set[str]:
    """Those that have a label, or a place in a campaign that is open."""
    campaigns = Campaigns(redis)
    dealt = (campaigns.recording_ids(one.id) for one in campaigns.all() if one.stage != "closed")
    return set(Labels(redis).recording_ids()).union(*dealt)


def erase_labelling(redis: Redis, recording_id: str) -> None:
    """Its labels, and its place in every campaign. The recording must already be marked as erased."""
    Campaigns(redis).erase(recording_id)
    Labels(redis).erase(recording_id)


def export_labelling(redis: Redis, recording_id: str) -> list[JsonValue]:
    return [label.model_dump(mode="json") for label in Labels(redis).of_recordings([recording_id])]


def _queue(campaign_id: str, stage: str, reader: str) -> str:
    return f"campaign:{campaign_id}:queue:{stage}:{reader}"
