"""Patients who await or have had a procedure, in a cohort or in none. They are known by a code alone."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import cast

from redis import Redis
from redis.client import Pipeline

from latido.atrial import AtrialIndices
from latido.surgery import Member, Outcome
from latido.surgery.cohort import MAX_PATIENTS
from latido_services.runtime.backlog import Backlog
from latido_services.runtime.blobs import Blobs
from latido_services.runtime.cohorts import Cohort, Cohorts, Conflict, cohort_key, watching
from latido_services.runtime.database import Record
from latido_services.runtime.tombstones import ask_for_rewrite


class Patient(Record):
    id: str
    cohort_id: str | None
    code: str
    joined_at: datetime
    outcome: Outcome | None = None
    clinical: dict[str, float]
    ecg_id: str | None = None
    indices: AtrialIndices | None = None
    error: str | None = None
    """Why the ECG could not be measured."""

    @property
    def is_waiting(self) -> bool:
        return bool(self.ecg_id and not self.indices and not self.error)

    @property
    def member(self) -> Member:
        return Member(code=self.code, outcome=self.outcome, clinical=self.clinical, indices=self.indices)


class Patients:
    def __init__(self, redis: Redis, blobs: Blobs) -> None:
        self._redis = redis
        self._blobs = blobs
        self._cohorts = Cohorts(redis, blobs)
        self.to_measure = Backlog(redis, "surgery-ecgs")

    def get(self, patient_id: str) -> Patient | None:
        return next(iter(self._many([patient_id])), None)

    def ids_by_code(self, cohort_id: str | None) -> dict[str, str]:
        """The codes are case-folded."""
        return cast(dict[str, str], self._redis.hgetall(_roll(cohort_id)))

    def count(self, cohort_id: str | None) -> int:
        return self._redis.hlen(_roll(cohort_id))

    def of(self, cohort_id: str | None, offset: int = 0, limit: int = MAX_PATIENTS) -> list[Patient]:
        """In the order of their codes, with 2 before 10."""
        ids = self.ids_by_code(cohort_id)
        codes = sorted(ids, key=lambda one: re.sub(r"\d+", lambda digits: digits[0].zfill(20), one))
        return self._many([ids[one] for one in codes[offset : offset + limit]])

    def save(self, patient_id: str, make: Callable[[Patient | None], Patient]) -> Patient:
        """Creates or changes one all at once. `make` is given what is stored, and may be called again."""

        def attempt(changes: Pipeline) -> tuple[Patient | None, Patient]:
            before = self.get(patient_id)
            after = make(before)
            changes.watch(_roll(after.cohort_id), cohort_key(after.cohort_id or ""))  # type: ignore[no-untyped-call]
            cohort = self._cohorts.get(after.cohort_id) if after.cohort_id else None
            self._check(before, after, cohort)
            changes.multi()
            if before:
                changes.hdel(_roll(before.cohort_id), before.code.casefold())
            changes.hset(_roll(after.cohort_id), after.code.casefold(), patient_id)
            changes.set(_key(patient_id), after.model_dump_json())
            if after.is_waiting:
                self.to_measure.mark(changes, patient_id)
            if cohort and before != after and (after.outcome or (before and before.outcome)):
                self._cohorts.put(changes, cohort, revision=cohort.revision + 1)
            return before, after

        before, after = watching(self._redis, _key(patient_id), attempt)
        if before and before.ecg_id and before.ecg_id != after.ecg_id:
            self._blobs.delete_under(ecg_prefix(patient_id, before.ecg_id))
        return after

    def erase(self, patient_id: str) -> None:
        """With any study or model that may hold their values."""

        def attempt(changes: Pipeline) -> list[Cohort]:
            if (patient := self.get(patient_id)) is None:
                return []
            changes.watch(cohort_key(patient.cohort_id or ""))  # type: ignore[no-untyped-call]
            cohort = self._cohorts.get(patient.cohort_id) if patient.cohort_id else None
            changes.multi()
            changes.delete(_key(patient_id))
            changes.hdel(_roll(patient.cohort_id), patient.code.casefold())
            ask_for_rewrite(changes)
            return [cohort, self._cohorts.put(changes, cohort, **_without(cohort, patient))] if cohort else []

        self._blobs.delete_under(_prefix(patient_id))  # First too, so that a crash leaves them listed.
        if cohorts := watching(self._redis, _key(patient_id), attempt):
            self._cohorts.tidy(*cohorts)
        self._blobs.delete_under(_prefix(patient_id))

    def erase_cohort(self, cohort_id: str) -> None:
        """The cohort goes last, so that an erasure which is cut short can be repeated."""

        def attempt(changes: Pipeline) -> bool:
            if self.count(cohort_id):
                return False
            changes.multi()
            changes.delete(cohort_key(cohort_id))
            changes.zrem("cohorts", cohort_id)
            return True

        while not watching(self._redis, _roll(cohort_id), attempt):
            for patient_id in self.ids_by_code(cohort_id).values():
                self.erase(patient_id)
        self._blobs.delete_under(f"surgery/cohorts/{cohort_id}")

    def _check(self, before: Patient | None, after: Patient, cohort: Cohort | None) -> None:
        if after.cohort_id and cohort is None:
            raise Conflict("there is no such cohort")
        if before and before.cohort_id not in (None, after.cohort_id):
            raise Conflict("a patient cannot leave a cohort; delete them, and enter them in the other")
        if self._redis.hget(_roll(after.cohort_id), after.code.casefold()) not in (None, after.id):
            raise Conflict("a patient already has this code; open them to change them")
        if (
            not (before and before.cohort_id == after.cohort_id)
            and self.count(after.cohort_id) >= MAX_PATIENTS
        ):
            raise Conflict(f"a cohort, like the list of patients in none, may hold {MAX_PATIENTS:,}")

    def _many(self, ids: Sequence[str]) -> list[Patient]:
        stored = self._redis.mget(map(_key, ids)) if ids else []
        return [Patient.model_validate_json(one) for one in stored if one]


def new_patient(patient_id: str, cohort_id: str | None, code: str) -> Patient:
    return Patient(id=patient_id, cohort_id=cohort_id, code=code, joined_at=datetime.now(UTC), clinical={})


def still_there(patient: Patient | None) -> Patient:
    if patient is None:
        raise Conflict("the patient has been deleted")
    return patient


def ecg_prefix(patient_id: str, ecg_id: str) -> str:
    """Under it are `excerpt`, and `traces` once that is measured."""
    return f"{_prefix(patient_id)}/{ecg_id}"


def _without(cohort: Cohort, patient: Patient) -> dict[str, object]:
    values: dict[str, object] = {
        "erasures": cohort.erasures + 1,
        "revision": cohort.revision + bool(patient.outcome),
    }
    if cohort.study and patient.joined_at <= cohort.study.read_at:
        values["study"] = None
    if cohort.active and patient.joined_at <= cohort.active.study.read_at:
        values["active"] = None
    return values


def _prefix(patient_id: str) -> str:
    return f"surgery/patients/{patient_id}"


def _key(patient_id: str) -> str:
    return f"surgery-patient:{patient_id}"


def _roll(cohort_id: str | None) -> str:
    return f"cohort-patients:{cohort_id or 'none'}"
