"""What a campaign's readers said of each strip, and how far they agree."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from latido.agreement import Agreement, Reading, measure_agreement
from latido_services.runtime.answers import Answer
from latido_services.runtime.campaigns import Campaign, Campaigns, Round, Task
from latido_services.runtime.labels import (
    Doubt,
    Kind,
    Labels,
    Source,
    Subject,
    by_subject,
    doubts,
    settled_by,
    standing,
)
from latido_services.runtime.stores import Stores

State = Literal["reading", "disputed", "settled", "adjudicated"]
QUESTIONS: dict[Kind, tuple[str, ...]] = {
    "strip": ("rhythm", "af", "quality", "p_waves", "ectopy", "conduction"),
    "heartprint": ("coupling", "repetitive"),
}
_AF = {"af": "yes", "sinus": "no", "flutter": "no", "other": "no"}


@dataclass(frozen=True)
class Opinion:
    author: str
    source: Source
    is_repeat: bool
    answer: Answer
    made_at: datetime


@dataclass(frozen=True)
class Case:
    """One strip or heartprint of a campaign."""

    id: str
    round: Round
    number: int
    subject: Subject
    state: State
    doubts: list[Doubt | Literal["unfinished"]]
    opinions: list[Opinion]
    outcome: Answer | None


class Results:
    def __init__(self, stores: Stores, campaign: Campaign, only: Subject | None = None) -> None:
        self._campaign = campaign
        tasks = Campaigns(stores.redis).tasks(campaign.id, only.recording_id if only else None)
        self._tasks = {task.id: task for task in tasks if only in (None, task.subject)}
        recording_ids = (task.subject.recording_id for task in self._tasks.values())
        logs = by_subject(Labels(stores.redis).of_recordings(recording_ids))
        self._said = {subject_id: standing(log) for subject_id, log in logs.items()}

    def cases(self) -> list[Case]:
        """In the order in which they were drawn."""
        grouped = defaultdict(list)
        for task in self._tasks.values():
            grouped[task.round, task.rank].append(task)
        return [self._case(grouped[place]) for place in sorted(grouped)]

    def agreement(self, name: Round, question: str) -> Agreement:
        """Among the round's own readings, whatever was adjudicated since."""
        readings, reference = [], {}
        for subject_id, labels in self._said.items():
            for label, answer in labels:
                task = self._tasks.get(label.task_id or "")
                if not task or task.round != name or label.source != task.source:
                    continue
                said = _AF.get(answer.finding[0]) if question == "af" else getattr(answer, question)
                if said and task.source != "reference":
                    readings.append(Reading(subject_id, task.reader, said, task.is_repeat))
                elif said and said != "unsure":
                    reference[subject_id] = said
        return measure_agreement(readings, reference)

    def _case(self, tasks: list[Task]) -> Case:
        first = tasks[0]
        said = self._said.get(first.subject.id, [])
        behind = settled_by(said)
        repeats = {(task.id, task.source) for task in tasks if task.is_repeat}
        answered = {label.task_id for label, _ in said if label.source != "adjudication"}
        unfinished = any(task.id not in answered for task in tasks if task.source != "calibration")
        abandoned = (
            unfinished and self._campaign.stage != first.round and any(t.id in answered for t in tasks)
        )
        state: State = "reading" if unfinished and not abandoned else "disputed"
        if behind:
            state = "adjudicated" if behind[-1].source == "adjudication" else "settled"
        case = Case(
            id=min(task.id for task in tasks),
            round=first.round,
            number=first.rank + 1,
            subject=first.subject,
            state=state,
            doubts=[*doubts([answer for label, answer in said if label.source != "adjudication"])],
            opinions=[
                Opinion(
                    author=label.author,
                    source=label.source,
                    is_repeat=(label.task_id, label.source) in repeats,
                    answer=answer,
                    made_at=label.made_at,
                )
                for label, answer in said
            ],
            outcome=behind[-1].answer if behind else None,
        )
        if abandoned:
            case.doubts.append("unfinished")
        return case


def undetected_af(stores: Stores, cases: list[Case]) -> list[Case]:
    """Those that someone read as AF, and nobody overruled, in a recording where none was detected."""

    def is_af(case: Case) -> bool:
        answers = [case.outcome] if case.outcome else [opinion.answer for opinion in case.opinions]
        return any(answer.finding == ("af",) for answer in answers)

    return [
        case
        for case in filter(is_af, cases)
        if (recording := stores.recordings.get(case.subject.recording_id))
        and recording.progress.verdict != "af"
    ]
