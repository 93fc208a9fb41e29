"""Runs a cohort's study, and exports each model that could be activated."""

import secrets
from contextlib import suppress
from datetime import UTC, datetime

from latido.atrial.results import METHOD
from latido_services.runtime.cohorts import STUDY_FILE, Cohort, Cohorts, Conflict, StudyMade, study_prefix
from latido_services.runtime.patients import Patient, Patients, still_there
from latido_services.runtime.stores import Stores
from latido_services.surgery.queues import Pulse, reason_for


def study_cohort(stores: Stores, cohort_id: str, pulse: Pulse) -> bool:
    """It waits for the cohort's ECGs, and starts again if a patient is erased meanwhile."""
    cohorts = Cohorts(stores.redis, stores.blobs)
    if (cohort := cohorts.get(cohort_id)) is None or not cohort.studying:
        return True
    patients = [
        _up_to_date(stores, patient) for patient in Patients(stores.redis, stores.blobs).of(cohort_id)
    ]
    if any(patient.is_waiting and patient.outcome for patient in patients):
        return False
    study_id, values, now = secrets.token_hex(8), dict[str, object](), None
    try:
        try:
            values = {"study": _make(stores, cohort, patients, study_id, pulse), "error": None}
        except Exception as error:
            values = {"error": reason_for(error)}

        def finished(now: Cohort) -> dict[str, object]:
            if now.erasures != cohort.erasures:
                return {}
            return values | {"studying": now.requests != cohort.requests and now.revision != cohort.revision}

        with suppress(Conflict):
            cohorts.change(cohort_id, finished)
    finally:
        now = cohorts.get(cohort_id)
        if not (now and now.study and now.study.id == study_id):
            stores.blobs.delete_under(study_prefix(cohort_id, study_id))
    return not (now and now.studying)


def _up_to_date(stores: Stores, patient: Patient) -> Patient:
    """Indices by an earlier method are dropped, which has the ECG measured again."""
    if patient.indices is None or patient.indices.method == METHOD:
        return patient
    patients = Patients(stores.redis, stores.blobs)
    return patients.save(patient.id, lambda now: still_there(now).model_copy(update={"indices": None}))


def _make(stores: Stores, cohort: Cohort, patients: list[Patient], study_id: str, pulse: Pulse) -> StudyMade:
    read_at, cohorts = datetime.now(UTC), Cohorts(stores.redis, stores.blobs)
    from latido.surgery.study import export_model, run_study

    study = run_study(
        [patient.member for patient in patients],
        cohort.procedure,
        cohort.name,
        progress=lambda share: pulse(lambda: cohorts.set_progress(cohort.id, share)),
    )
    files = {STUDY_FILE: study.model_dump_json().encode()}
    for trial in study.trials:
        if trial.verdict == "usable":
            files |= {
                f"{trial.kind}/{n}": content for n, content in export_model(study, trial.kind).files.items()
            }
    for name, content in files.items():
        stores.blobs.put(f"{study_prefix(cohort.id, study_id)}/{name}", content)
    verdicts = {trial.kind: trial.verdict for trial in study.trials}
    return StudyMade(id=study_id, revision=cohort.revision, read_at=read_at, verdicts=verdicts)
