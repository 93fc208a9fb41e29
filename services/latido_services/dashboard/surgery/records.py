"""What this part's routes work with: its stores, what the path names, and the caller's words."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from latido.errors import LatidoError
from latido.messages import SurgeryWanted
from latido.surgery.wording import Words
from latido_services.dashboard.context import Context, Site
from latido_services.dashboard.language import Language
from latido_services.runtime.blobs import MissingBlob
from latido_services.runtime.cohorts import Cohort, Cohorts, Conflict
from latido_services.runtime.patients import Patient, Patients


@dataclass(frozen=True)
class Records:
    site: Context
    cohorts: Cohorts
    patients: Patients

    def announce(self) -> None:
        """Wakes the surgery service, and refreshes the open pages."""
        self.site.bus.publish(SurgeryWanted())

    def cohort_of(self, patient: Patient) -> Cohort | None:
        return self.cohorts.get(patient.cohort_id) if patient.cohort_id else None


async def _records(site: Site) -> Records:
    redis, blobs = site.stores.redis, site.stores.blobs
    return Records(site, Cohorts(redis, blobs), Patients(redis, blobs))


Kept = Annotated[Records, Depends(_records)]


def find_cohort(cohort_id: str, kept: Kept) -> Cohort:
    if cohort := kept.cohorts.get(cohort_id):
        return cohort
    raise HTTPException(404, "there is no such cohort")


def _patient(patient_id: str, kept: Kept) -> Patient:
    if patient := kept.patients.get(patient_id):
        return patient
    raise HTTPException(404, "there is no such patient")


async def _words(request: Request) -> Words:
    return Words(Language.of(request).code)


NamedCohort = Annotated[Cohort, Depends(find_cohort)]
NamedPatient = Annotated[Patient, Depends(_patient)]
Worded = Annotated[Words, Depends(_words)]


@contextmanager
def refusing() -> Iterator[None]:
    """The library's complaints here are about what the caller sent."""
    try:
        yield
    except LatidoError as error:
        raise HTTPException(409 if isinstance(error, Conflict | MissingBlob) else 422, str(error)) from None
