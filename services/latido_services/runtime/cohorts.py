"""Cohorts, the state of their studies, and which model each has activated."""

from collections.abc import Callable
from datetime import datetime
from typing import Any, TypeVar, cast

from redis import Redis
from redis.client import Pipeline

from latido.errors import LatidoError
from latido.surgery import OutcomeModel, Procedure, Study
from latido.surgery.model import CARD_FILE, GRAPH_FILE
from latido.surgery.results import Kind, Verdict
from latido_services.runtime.backlog import Backlog
from latido_services.runtime.blobs import Blobs
from latido_services.runtime.database import Record, newest

MAX_COHORTS = 200
STUDY_FILE = "study.json"
_Value = TypeVar("_Value")


class Conflict(LatidoError):
    """The change does not fit what is stored."""


class StudyMade(Record):
    id: str
    revision: int
    """Of the cohort, when the study read it."""
    read_at: datetime
    verdicts: dict[Kind, Verdict]


class Activation(Record):
    study: StudyMade
    kind: Kind
    by: str
    at: datetime


class Cohort(Record):
    id: str
    name: str
    procedure: Procedure
    created_at: datetime
    variables: tuple[str, ...] = ()
    """The hospital's own."""
    revision: int = 0
    """It rises with every change to a patient who has an outcome."""
    erasures: int = 0
    requests: int = 0
    studying: bool = False
    study: StudyMade | None = None
    error: str | None = None
    active: Activation | None = None


class Cohorts:
    def __init__(self, redis: Redis, blobs: Blobs) -> None:
        self._redis = redis
        self._blobs = blobs
        self.to_study = Backlog(redis, "surgery-studies")

    def get(self, cohort_id: str) -> Cohort | None:
        stored = self._redis.get(cohort_key(cohort_id))
        return Cohort.model_validate_json(stored) if stored else None

    def all(self) -> list[Cohort]:
        """The newest first."""
        return [
            cohort for one in newest(self._redis, "cohorts", 0, 2 * MAX_COHORTS) if (cohort := self.get(one))
        ]

    def create(self, cohort: Cohort) -> None:
        if self._redis.zcard("cohorts") >= MAX_COHORTS:
            raise Conflict(f"a site may have {MAX_COHORTS} cohorts; delete one first")
        with self._redis.pipeline() as changes:
            self.put(changes, cohort)
            changes.zadd("cohorts", {cohort.id: cohort.created_at.timestamp()})
            changes.execute()

    def put(self, changes: Pipeline, cohort: Cohort, **values: object) -> Cohort:
        cohort = cohort.model_copy(update=values)
        changes.set(cohort_key(cohort.id), cohort.model_dump_json())
        if cohort.studying:
            self.to_study.mark(changes, cohort.id)
        return cohort

    def change(self, cohort_id: str, values_for: Callable[[Cohort], dict[str, object]]) -> Cohort:
        """All at once. A study that is then neither the latest nor the active one is deleted."""

        def attempt(changes: Pipeline) -> tuple[Cohort, Cohort]:
            if (before := self.get(cohort_id)) is None:
                raise Conflict("the cohort has been deleted")
            values = values_for(before)
            changes.multi()
            return before, self.put(changes, before, **values)

        before, after = watching(self._redis, cohort_key(cohort_id), attempt)
        self.tidy(before, after)
        return after

    def tidy(self, before: Cohort, after: Cohort) -> None:
        for study_id in _studies(before) - _studies(after):
            self._blobs.delete_under(study_prefix(before.id, study_id))

    def set_progress(self, cohort_id: str, share: float) -> None:
        self._redis.set(f"cohort-progress:{cohort_id}", share, ex=15)

    def progress(self, cohort_id: str) -> float:
        return float(cast(str | None, self._redis.get(f"cohort-progress:{cohort_id}")) or 0)

    def study(self, cohort: Cohort) -> Study | None:
        if cohort.study is None:
            return None
        return Study.from_json(self._blobs.get(f"{study_prefix(cohort.id, cohort.study.id)}/{STUDY_FILE}"))

    def model(self, cohort: Cohort) -> OutcomeModel | None:
        if cohort.active is None:
            return None
        folder = f"{study_prefix(cohort.id, cohort.active.study.id)}/{cohort.active.kind}"
        return OutcomeModel.from_bytes(*(self._blobs.get(f"{folder}/{n}") for n in (CARD_FILE, GRAPH_FILE)))


def watching(redis: Redis, key: str, attempt: Callable[[Pipeline], _Value]) -> _Value:
    """A transaction that is tried again if the key changes under it. Gives what the attempt returned."""
    return cast(_Value, redis.transaction(cast(Any, attempt), key, value_from_callable=True))


def cohort_key(cohort_id: str) -> str:
    return f"cohort:{cohort_id}"


def study_prefix(cohort_id: str, study_id: str) -> str:
    return f"surgery/cohorts/{cohort_id}/{study_id}"


def _studies(cohort: Cohort) -> set[str]:
    return {study.id for study in (cohort.study, cohort.active.study if cohort.active else None) if study}
