"""Each recording's labels, as a log that is only ever added to, and what they settle."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from typing import Literal

from pydantic import TypeAdapter
from redis import Redis
from redis.client import Pipeline

from latido_services.runtime.answers import Answer, Rhythm, StripAnswer
from latido_services.runtime.database import Record
from latido_services.runtime.tombstones import ERASED, is_erased

Kind = Literal["strip", "heartprint"]
Source = Literal["reading", "calibration", "reference", "adjudication", "direct"]
Doubt = Literal["disagreement", "unsure", "noisy"]
_RULINGS = ("reference", "adjudication", "direct")
_BATCH = 500
_READ_LOGS = """
local all = {}
for _, key in ipairs(KEYS) do
    for _, label in ipairs(redis.call('lrange', key, 0, -1)) do all[#all + 1] = label end
end
return '[' .. table.concat(all, ',') .. ']'
"""
"""One reply, since the client takes far longer to parse thousands."""


class Subject(Record):
    """What is labelled: a stretch of a recording's signal, or its heartprint."""

    recording_id: str
    kind: Kind = "strip"
    start_s: float = 0
    duration_s: float = 0

    @property
    def id(self) -> str:
        part = f"{self.start_s:.3f}+{self.duration_s:.3f}" if self.kind == "strip" else self.kind
        return f"{self.recording_id}@{part}"


class Label(Record):
    id: str
    subject: Subject
    answer: Answer | None
    """None takes back what the author last said in the same place."""
    author: str
    made_at: datetime
    source: Source
    campaign_id: str | None = None
    task_id: str | None = None
    readings_asked: int = 1
    """How many readings of this subject the campaign asked for, repeats included."""


_LOG = TypeAdapter(list[Label])


class SettledLabel(Record):
    strip_id: str
    recording_id: str
    start_s: float
    duration_s: float
    rhythm: Rhythm
    label_ids: tuple[str, ...]
    settled_at: datetime


def standing(log: Iterable[Label]) -> list[tuple[Label, Answer]]:
    """The labels that were neither replaced nor taken back, oldest first."""
    latest: dict[tuple[str | None, ...], Label] = {}
    for label in log:
        task_id = None if label.source == "adjudication" else label.task_id
        place = label.subject.id, label.author, label.source, task_id
        latest.pop(place, None)
        latest[place] = label
    return [(label, label.answer) for label in latest.values() if label.answer]


def doubts(answers: Sequence[Answer]) -> list[Doubt]:
    """Why these readings of one subject need an adjudicator."""
    found: dict[Doubt, bool] = {
        "disagreement": len({one.finding for one in answers if "unsure" not in one.finding}) > 1,
        "unsure": any("unsure" in one.finding or one.confidence == "low" for one in answers),
        "noisy": any(one.is_noisy for one in answers),
    }
    return [doubt for doubt, applies in found.items() if applies]


def settling(log: Iterable[Label]) -> list[Label]:
    """Of one subject's log, the labels that settle it, if any do."""
    return settled_by(standing(log))


def settled_by(said: Sequence[tuple[Label, Answer]]) -> list[Label]:
    """The latest ruling that stands, or else the readings, once all are in and they leave no doubt."""
    if rulings := [one for one, answer in said if one.source in _RULINGS and "unsure" not in answer.finding]:
        return rulings[-1:]
    readings = [one for one, _ in said if one.source == "reading"]
    given = [one.campaign_id for one in readings]
    all_in = any(given.count(one.campaign_id) >= one.readings_asked for one in readings)
    return readings if all_in and not doubts([one.answer for one in readings if one.answer]) else []


def by_subject(labels: Iterable[Label]) -> defaultdict[str, list[Label]]:
    logs = defaultdict(list)
    for label in labels:
        logs[label.subject.id].append(label)
    return logs


class Labels:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def settled(self) -> Iterator[SettledLabel]:
        """One for each strip, in the order of their ids."""
        stored = dict(self._redis.hscan_iter("settled_strips", count=1000))
        return (SettledLabel.model_validate_json(stored[strip_id]) for strip_id in sorted(stored))

    def settled_count(self) -> int:
        return self._redis.hlen("settled_strips")

    def recording_ids(self) -> list[str]:
        """Those with any label."""
        return sorted(set(self._redis.sscan_iter("labelled_recordings", count=1000)))

    def of_recordings(self, recording_ids: Iterable[str]) -> list[Label]:
        """Each recording's log, oldest first."""
        keys = [f"labels:{one}" for one in dict.fromkeys(recording_ids)]
        batches = (keys[start : start + _BATCH] for start in range(0, len(keys), _BATCH))
        joined = (str(self._redis.eval(_READ_LOGS, len(batch), *batch)) for batch in batches)
        return [label for text in joined for label in _LOG.validate_json(text)]

    def add(self, labels: Sequence[Label], also: Callable[[Pipeline], object] | None = None) -> None:
        """All or none, with `also`'s changes. One that is in the log already, or erased, is passed over."""
        recording_ids = {label.subject.recording_id for label in labels}

        def append(changes: Pipeline) -> None:
            stored = self.of_recordings(recording_ids)
            known, logs = {label.id for label in stored}, by_subject(stored)
            erased = {one for one in recording_ids if is_erased(self._redis, one)}
            new = [one for one in labels if one.id not in known and one.subject.recording_id not in erased]
            changes.multi()
            if new and also:
                also(changes)
            for label in new:
                logs[label.subject.id].append(label)
                changes.rpush(f"labels:{label.subject.recording_id}", label.model_dump_json())
                changes.sadd("labelled_recordings", label.subject.recording_id)
            for subject in {label.subject for label in new}:
                _note_settlement(changes, subject, settling(logs[subject.id]))

        if labels:
            self._redis.transaction(append, ERASED, *(f"labels:{one}" for one in recording_ids))

    def erase(self, recording_id: str) -> None:
        with self._redis.pipeline() as changes:
            for strip_id, _ in self._redis.hscan_iter("settled_strips", f"{recording_id}@*", count=10_000):
                changes.hdel("settled_strips", strip_id)
            changes.srem("labelled_recordings", recording_id)
            changes.delete(f"labels:{recording_id}")
            changes.execute()


def _note_settlement(changes: Pipeline, subject: Subject, behind: list[Label]) -> None:
    if not behind or not isinstance(answer := behind[-1].answer, StripAnswer) or answer.rhythm == "unsure":
        changes.hdel("settled_strips", subject.id)
        return
    settled = SettledLabel(
        strip_id=subject.id,
        recording_id=subject.recording_id,
        start_s=subject.start_s,
        duration_s=subject.duration_s,
        rhythm=answer.rhythm,
        label_ids=tuple(label.id for label in behind),
        settled_at=behind[-1].made_at,
    )
    changes.hset("settled_strips", subject.id, settled.model_dump_json())
