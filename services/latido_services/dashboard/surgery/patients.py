"""The API of patients: entering one, adding their outcome, their indices and their prediction."""

import secrets
from collections.abc import Mapping
from datetime import UTC, datetime

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from latido.errors import LatidoError
from latido.messages import explain
from latido.surgery import Outcome, OutcomeModel, Prediction
from latido.surgery.table import check_code
from latido.surgery.variables import VARIABLES, Cell, parse_value, quoted
from latido.surgery.wording import Words
from latido_services.dashboard.access import clinicians
from latido_services.dashboard.context import DEFAULT_LIMIT, Limit, Offset
from latido_services.dashboard.surgery.downloads import atrial_png, png
from latido_services.dashboard.surgery.records import (
    Kept,
    NamedPatient,
    Records,
    Worded,
    find_cohort,
    refusing,
)
from latido_services.dashboard.surgery.uploads import form_of, receiving, save_with_ecg
from latido_services.runtime.database import Page
from latido_services.runtime.patients import Patient, ecg_prefix, new_patient, still_there

router = APIRouter(prefix="/surgery/patients", dependencies=[clinicians])


class Change(BaseModel):
    """What is left out stays as it is, and null empties it."""

    model_config = ConfigDict(extra="forbid")

    code: str | None = None
    cohort_id: str | None = Field(None, pattern="^[0-9a-f]{16}$", description="Only for a patient in none.")
    outcome: Outcome | None = None
    clinical: dict[str, float | str | None] = {}


@router.post(
    "/import", status_code=201, openapi_extra=form_of("code", "cohort_id", "outcome", "clinical.age")
)
async def enter_patient(request: Request, kept: Kept, words: Worded) -> Patient:
    """A `code`, and if you have them an ECG's `files`, a cohort, an outcome and values as `clinical.NAME`."""
    async with receiving(request) as upload:
        patient_id, change = secrets.token_hex(10), _change_in(upload.fields)
        blank = new_patient(patient_id, None, check_code(change.code or ""))
        patient = await run_in_threadpool(_changed, kept, blank, change, words)
        excerpt = await upload.one_ecg()
        patient = await run_in_threadpool(save_with_ecg, kept, patient_id, excerpt, lambda _: patient)
    request.state.audit_ids = [patient_id]
    kept.announce()
    return patient


@router.get("")
def list_patients(
    kept: Kept, cohort_id: str | None = None, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT
) -> Page[Patient]:
    """Those of a cohort, or those in none, by code."""
    cohort_id = find_cohort(cohort_id, kept).id if cohort_id else None
    return Page.of(kept.patients.of(cohort_id, offset, limit), offset, kept.patients.count(cohort_id))


@router.get("/{patient_id}")
def get_patient(patient: NamedPatient) -> Patient:
    """The ECG has been measured once there are `indices` or an `error`."""
    return patient


@router.patch("/{patient_id}")
def change_patient(change: Change, patient: NamedPatient, kept: Kept, words: Worded) -> Patient:
    with refusing():
        patient = kept.patients.save(patient.id, lambda now: _changed(kept, still_there(now), change, words))
    kept.announce()
    return patient


@router.post("/{patient_id}/ecg/import", openapi_extra=form_of())
async def replace_ecg(request: Request, patient: NamedPatient, kept: Kept) -> Patient:
    async with receiving(request) as upload:
        if (excerpt := await upload.one_ecg()) is None:
            raise LatidoError("there is no file; send it in a field named files")
        patient = await run_in_threadpool(save_with_ecg, kept, patient.id, excerpt, still_there)
    kept.announce()
    return patient


@router.delete("/{patient_id}", status_code=204)
def erase_patient(patient: NamedPatient, kept: Kept) -> None:
    """With their ECG, and any study or active model made since they joined the cohort."""
    kept.patients.erase(patient.id)
    kept.announce()


@router.get("/{patient_id}/atrial.png", response_class=Response)
def get_picture(patient: NamedPatient, kept: Kept, words: Worded) -> Response:
    if not (patient.ecg_id and patient.indices):
        raise HTTPException(404, "the patient has no measured ECG")
    with refusing():
        traces = kept.site.stores.blobs.get(f"{ecg_prefix(patient.id, patient.ecg_id)}/traces")
    return atrial_png(patient.indices, traces, words)


@router.get("/{patient_id}/prediction")
def get_prediction(patient: NamedPatient, kept: Kept) -> Prediction:
    """By the model that is active in their cohort."""
    return _model_for(patient, kept).predict(patient.member)


@router.get("/{patient_id}/prediction.png", response_class=Response)
def get_position(patient: NamedPatient, kept: Kept, words: Worded) -> Response:
    from latido.plots.cohort import position_figure

    model = _model_for(patient, kept)
    return png(lambda: position_figure(model.card, model.predict(patient.member), words))


def _model_for(patient: Patient, kept: Records) -> OutcomeModel:
    with refusing():
        if (cohort := kept.cohort_of(patient)) and (model := kept.cohorts.model(cohort)):
            return model
    raise HTTPException(404, "the patient is not in a cohort with an active model")


def _change_in(fields: Mapping[str, str]) -> Change:
    clinical = {k.removeprefix("clinical."): v for k, v in fields.items() if k.startswith("clinical.")}
    given = {name: fields[name] for name in ("code", "cohort_id", "outcome") if name in fields}
    try:
        return Change.model_validate({**given, "clinical": clinical})
    except ValidationError as error:
        raise LatidoError(explain(error)) from None


def _changed(kept: Records, patient: Patient, change: Change, words: Words) -> Patient:
    values = change.model_dump(include={"outcome", "cohort_id"}, exclude_unset=True)
    if change.code is not None:
        values["code"] = check_code(change.code)
    if change.cohort_id and not patient.cohort_id:
        values["joined_at"] = datetime.now(UTC)
    patient = patient.model_copy(update=values)
    cohort = kept.cohort_of(patient)
    if patient.outcome and not patient.cohort_id:
        raise LatidoError("an outcome belongs to a procedure, so put the patient in a cohort first")
    if unknown := change.clinical.keys() - {*VARIABLES, *(cohort.variables if cohort else ())}:
        raise LatidoError(f"{quoted(min(unknown))} is not a variable of Latido's or of this cohort's")
    clinical = patient.clinical | {name: _parsed(name, cell, words) for name, cell in change.clinical.items()}
    return patient.model_copy(update={"clinical": {k: v for k, v in clinical.items() if v is not None}})


def _parsed(name: str, cell: Cell | None, words: Words) -> float | None:
    try:
        return None if cell is None else parse_value(name, cell)
    except LatidoError as error:
        raise LatidoError(f"{words.variable(name)}: {error}") from None
