"""The pages of cohorts and patients."""

from fastapi import APIRouter, Request, Response
from markupsafe import Markup

from latido.atrial.results import INDICES
from latido.surgery import Procedure
from latido.surgery.report import report_body
from latido.surgery.results import LEAST_OF_EACH, LEAST_PATIENTS
from latido.surgery.variables import VARIABLES
from latido_services.dashboard.access import Clinician
from latido_services.dashboard.context import DEFAULT_LIMIT, Offset
from latido_services.dashboard.rendering import render
from latido_services.dashboard.surgery.patients import list_patients
from latido_services.dashboard.surgery.records import Kept, NamedCohort, NamedPatient, Worded, refusing

router = APIRouter(prefix="/surgery")
_SHARED = {
    "api": "/api/v1/surgery",
    "index_names": INDICES,
    "variables": VARIABLES,
    "least": {"least": LEAST_PATIENTS, "each": LEAST_OF_EACH},
    "limit": DEFAULT_LIMIT,
}


@router.get("")
def home(request: Request, caller: Clinician, kept: Kept, words: Worded, offset: Offset = 0) -> Response:
    cohorts = kept.cohorts.all()
    values = {
        "cohorts": cohorts,
        "sizes": {cohort.id: kept.patients.count(cohort.id) for cohort in cohorts},
        "procedures": list(Procedure),
        "page": list_patients(kept, None, offset),
        "max_mb": kept.site.settings.max_upload_mb,
    }
    return render(request, "surgery/home.html", caller, 200, w=words, offset=offset, **_SHARED, **values)


@router.get("/cohorts/{cohort_id}")
def cohort_page(
    request: Request, caller: Clinician, cohort: NamedCohort, kept: Kept, words: Worded, offset: Offset = 0
) -> Response:
    with refusing():
        study = kept.cohorts.study(cohort)
    values = {
        "cohort": cohort,
        "study": study,
        "page": list_patients(kept, cohort.id, offset),
        "progress": kept.cohorts.progress(cohort.id),
        "max_mb": kept.site.settings.max_upload_mb,
    }
    return render(request, "surgery/cohort.html", caller, 200, w=words, offset=offset, **_SHARED, **values)


@router.get("/cohorts/{cohort_id}/report")
def report_page(
    request: Request, caller: Clinician, cohort: NamedCohort, kept: Kept, words: Worded
) -> Response:
    with refusing():
        study = kept.cohorts.study(cohort)
    address = f"{_SHARED['api']}/cohorts/{cohort.id}/study"
    body = Markup(report_body(study, words, lambda name: f"{address}/{name}.png")) if study else None
    return render(request, "surgery/report.html", caller, 200, w=words, cohort=cohort, body=body, **_SHARED)


@router.get("/patients/{patient_id}")
def patient_page(
    request: Request, caller: Clinician, patient: NamedPatient, kept: Kept, words: Worded
) -> Response:
    cohort = kept.cohort_of(patient)
    with refusing():
        model = kept.cohorts.model(cohort) if cohort and not patient.is_waiting else None
    values = {
        "patient": patient,
        "cohort": cohort,
        "cohorts": [] if cohort else kept.cohorts.all(),
        "card": model.card if model else None,
        "prediction": model.predict(patient.member) if model else None,
        "max_mb": kept.site.settings.max_upload_mb,
    }
    return render(request, "surgery/patient.html", caller, 200, w=words, **_SHARED, **values)
