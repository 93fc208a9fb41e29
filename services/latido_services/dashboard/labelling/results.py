"""What a campaign's readers said of each strip, and how far they agree."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Literal

from latido.agreement import Agreement, Reading, measure_agreement
from latido_services.runtime.answers import Answer
from latido_services.runtime.campaigns import Campaign, Campaigns, Round, Stage, Task
from latido_services.runtime.database import Page
from latido_services.runtime.labels import (
    Doubt,
    Kind,
    Label,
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
Shown = Literal[State, "undetected_af"]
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


class Drawn:
    """A case's state, which is all that counting and choosing need. Only those shown are spelt out."""

    def __init__(self, tasks: list[Task], said: list[tuple[Label, Answer]], stage: Stage) -> None:
        self._tasks, self._said, self._stage = tasks, said, stage
        self.round, self.subject = tasks[0].round, tasks[0].subject
        self._outcome: Answer | None = None
        self.state: State
        if behind := settled_by(said):
            self.state = "adjudicated" if behind[-1].source == "adjudication" else "settled"
            self._outcome = behind[-1].answer
        else:
            self.state = "reading" if self._reading() == "under way" else "disputed"

    @property
    def id(self) -> str:
        return min(task.id for task in self._tasks)

    @property
    def is_af(self) -> bool:
        """Whether someone read it as AF, and nobody overruled them."""
        answers = [self._outcome] if self._outcome else [answer for _, answer in self._said]
        return ("af",) in [answer.finding for answer in answers]

    def case(self) -> Case:
        repeats = {(task.id, task.source) for task in self._tasks if task.is_repeat}
        case = Case(
            id=self.id,
            round=self.round,
            number=self._tasks[0].rank + 1,
            subject=self.subject,
            state=self.state,
            doubts=[*doubts([answer for label, answer in self._said if label.source != "adjudication"])],
            opinions=[
                Opinion(
                    author=label.author,
                    source=label.source,
                    is_repeat=(label.task_id, label.source) in repeats,
                    answer=answer,
                    made_at=label.made_at,
                )
                for label, answer in self._said
            ],
            outcome=self._outcome,
        )
        if self._reading() == "abandoned":
            case.doubts.append("unfinished")
        return case

    def _reading(self) -> Literal["finished", "under way", "abandoned"]:
        answered = {label.task_id for label, _ in self._said if label.source != "adjudication"}
        if all(task.id in answered for task in self._tasks if task.source != "calibration"):
            return "finished"
        was_begun = any(task.id in answered for task in self._tasks)
        return "abandoned" if was_begun and self._stage != self.round else "under way"


def page_of(drawn: list[Drawn], offset: int, limit: int) -> Page[Case]:
    return Page.of([one.case() for one in drawn[offset : offset + limit]], offset, len(drawn))


class Results:
    def __init__(self, stores: Stores, campaign: Campaign, only: Subject | None = None) -> None:
        self._stores, self._campaign = stores, campaign
        tasks = Campaigns(stores.redis).tasks(campaign.id, only.recording_id if only else None)
        self._tasks = {task.id: task for task in tasks if only is None or only == task.subject}
        recording_ids = (task.subject.recording_id for task in self._tasks.values())
        logs = by_subject(Labels(stores.redis).of_recordings(recording_ids))
        self._said = {subject_id: standing(log) for subject_id, log in logs.items()}

    @cached_property
    def drawn(self) -> list[Drawn]:
        """In the order in which they were drawn."""
        grouped = defaultdict(list)
        for task in self._tasks.values():
            grouped[task.round, task.rank].append(task)
        ordered = (grouped[place] for place in sorted(grouped))
        return [Drawn(one, self._said.get(one[0].subject.id, []), self._campaign.stage) for one in ordered]

    def select(self, shown: Shown | None) -> list[Drawn]:
        if shown == "undetected_af":
            return self.undetected_af
        return [one for one in self.drawn if shown in (None, one.state)]

    @cached_property
    def undetected_af(self) -> list[Drawn]:
        """Those read as AF in a recording where none was detected."""
        read_as_af = [one for one in self.drawn if one.is_af]
        recordings = self._stores.recordings.many({one.subject.recording_id for one in read_as_af})
        undetected = {one.origin.id for one in recordings.values() if one.progress.verdict != "af"}
        return [one for one in read_as_af if one.subject.recording_id in undetected]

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
