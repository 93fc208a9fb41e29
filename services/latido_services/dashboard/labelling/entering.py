"""Turns what a reader or an adjudicator sends into a label."""

import hashlib
from datetime import UTC, datetime

from fastapi import HTTPException
from pydantic import BaseModel, Field

from latido_services.runtime.answers import Answer, StripAnswer
from latido_services.runtime.campaigns import Task
from latido_services.runtime.labels import Label, Labels, Source
from latido_services.runtime.stores import Stores

_MOST_CHANGES = 200


class Submission(BaseModel):
    key: str = Field(min_length=1, max_length=64, description="New for each answer, and the same in a retry.")
    answer: Answer | None = Field(description="null takes the last answer back.")


def label_for(
    stores: Stores, campaign_id: str, task: Task, author: str, source: Source, sent: Submission
) -> Label:
    if sent.answer and isinstance(sent.answer, StripAnswer) != (task.subject.kind == "strip"):
        raise HTTPException(422, f"that is not an answer about a {task.subject.kind}")
    log = Labels(stores.redis).of_recordings([task.subject.recording_id])
    if sum(label.task_id == task.id and label.author == author for label in log) >= _MOST_CHANGES:
        raise HTTPException(409, f"an answer can be changed at most {_MOST_CHANGES} times")
    return Label(
        id=hashlib.sha256(f"{task.id} {source} {author} {sent.key}".encode()).hexdigest()[:16],
        subject=task.subject,
        answer=sent.answer,
        author=author,
        made_at=datetime.now(UTC),
        source=source,
        campaign_id=campaign_id,
        task_id=task.id,
        readings_asked=task.readings_asked,
    )
