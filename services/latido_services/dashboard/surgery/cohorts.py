"""The API of cohorts: making them, importing into them, studying them, and activating a model."""

import re
from datetime import UTC, datetime

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from latido.errors import LatidoError
from latido.surgery import Procedure, Study
from latido.surgery.export import empty_table, members_table
from latido.surgery.report import Picture, figure_of, report_page
from latido.surgery.results import Kind
from latido.surgery.table import check_extras
from latido.surgery.variables import MAX_EXTRAS
from latido_services.dashboard.access import Clinician, admins, clinicians
from latido_services.dashboard.api.names import Name
from latido_services.dashboard.context import DEFAULT_LIMIT, Limit, Offset
from latido_services.dashboard.figures import drawing
from latido_services.dashboard.language import Spoken
from latido_services.dashboard.refusals import translate
from latido_services.dashboard.retries import NewId
from latido_services.dashboard.surgery.downloads import attachment, png
from latido_services.dashboard.surgery.importing import Imported, import_rows
from latido_services.dashboard.surgery.records import Kept, NamedCohort, Worded, refusing
from latido_services.dashboard.surgery.uploads import form_of, receiving
from latido_services.runtime.cohorts import Activation, Cohort, Conflict
from latido_services.runtime.database import Page

router = APIRouter(prefix="/surgery")


class NewCohort(BaseModel):
    name: Name
    procedure: Procedure
    variables: list[str] = Field([], max_length=MAX_EXTRAS, description="The hospital's own.")


class Choice(BaseModel):
    kind: Kind


@router.get("/template.csv", dependencies=[clinicians], response_class=Response)
def get_template(words: Worded) -> Response:
    """An empty table, with every heading that Latido knows."""
    return attachment(empty_table(words), "cohort.csv")


@router.post("/cohorts", dependencies=[clinicians], status_code=201)
def create_cohort(wanted: NewCohort, new_id: NewId, request: Request, kept: Kept) -> Cohort:
    request.state.audit_ids = [new_id]
    if made := kept.cohorts.get(new_id):
        return made
    with refusing():
        cohort = Cohort(
            id=new_id,
            name=wanted.name,
            procedure=wanted.procedure,
            created_at=datetime.now(UTC),
            variables=tuple(check_extras(wanted.variables)),
        )
        kept.cohorts.create(cohort)
    kept.announce()
    return cohort


@router.get("/cohorts", dependencies=[clinicians])
def list_cohorts(kept: Kept, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT) -> Page[Cohort]:
    cohorts = kept.cohorts.all()
    return Page.of(cohorts[offset : offset + limit], offset, len(cohorts))


@router.get("/cohorts/{cohort_id}", dependencies=[clinicians])
def get_cohort(cohort: NamedCohort) -> Cohort:
    return cohort


@router.delete("/cohorts/{cohort_id}", dependencies=[admins], status_code=204)
def delete_cohort(cohort: NamedCohort, kept: Kept) -> None:
    """With all its patients, their ECGs, its studies and its model."""
    kept.patients.erase_cohort(cohort.id)
    kept.announce()


@router.post(
    "/cohorts/{cohort_id}/import",
    dependencies=[clinicians],
    openapi_extra=form_of("also", files=("table", "files")),
)
async def import_table(request: Request, cohort: NamedCohort, kept: Kept, spoken: Spoken) -> Imported:
    """A CSV or xlsx `table` and its ECG `files`. `also` names columns of your own, between semicolons."""
    async with receiving(request) as upload:
        if upload.job.table is None:
            raise LatidoError("there is no table; send it in a field named table")
        extras = [name for name in re.split("[;\n]", upload.fields.get("also", "")) if name.strip()]
        read = await upload.read(
            procedure=cohort.procedure, extras=extras, known_extras=list(cohort.variables)
        )
        imported = await run_in_threadpool(import_rows, kept, cohort, read, upload.job.names)
    kept.announce()
    imported.unreadable = {code: translate(why, spoken) for code, why in imported.unreadable.items()}
    return imported


@router.get("/cohorts/{cohort_id}/patients.csv", dependencies=[clinicians], response_class=Response)
def get_table(cohort: NamedCohort, kept: Kept, words: Worded) -> Response:
    members = [patient.member for patient in kept.patients.of(cohort.id)]
    return attachment(members_table(members, cohort.procedure, words), "patients.csv")


@router.post("/cohorts/{cohort_id}/study", dependencies=[clinicians], status_code=202)
def request_study(cohort: NamedCohort, kept: Kept) -> Cohort:
    """It is done when the cohort's `studying` is false again."""
    with refusing():
        cohort = kept.cohorts.change(
            cohort.id, lambda now: {"requests": now.requests + 1, "studying": True, "error": None}
        )
    kept.announce()
    return cohort


@router.get("/cohorts/{cohort_id}/study", dependencies=[clinicians])
def get_study(cohort: NamedCohort, kept: Kept) -> Study:
    with refusing():
        if study := kept.cohorts.study(cohort):
            return study
    raise HTTPException(404, "the cohort has no study yet")


@router.get("/cohorts/{cohort_id}/study.html", dependencies=[clinicians], response_class=Response)
def get_report(cohort: NamedCohort, kept: Kept, words: Worded) -> Response:
    """One file, with its pictures inside."""
    study = get_study(cohort, kept)
    with drawing:
        return attachment(report_page(study, words).encode(), "report.html")


@router.get("/cohorts/{cohort_id}/study/{picture}.png", dependencies=[clinicians], response_class=Response)
def get_picture(cohort: NamedCohort, picture: Picture, kept: Kept, words: Worded) -> Response:
    study = get_study(cohort, kept)
    return png(lambda: figure_of(study, picture, words))


@router.put("/cohorts/{cohort_id}/model", dependencies=[clinicians])
def activate_model(
    choice: Choice, cohort: NamedCohort, kept: Kept, caller: Clinician, words: Worded
) -> Cohort:
    """409 unless the latest study is of the cohort as it stands, and found this model usable."""

    def activated(now: Cohort) -> dict[str, object]:
        if now.study is None or now.study.revision != now.revision:
            raise Conflict("the cohort has no study of its patients as they stand; run one first")
        if now.study.verdicts[choice.kind] != "usable":
            reason = words.verdict(get_study(now, kept).trial(choice.kind))
            raise Conflict(f"the {choice.kind} model cannot be activated. {reason}")
        return {
            "active": Activation(study=now.study, kind=choice.kind, by=caller.username, at=datetime.now(UTC))
        }

    with refusing():
        cohort = kept.cohorts.change(cohort.id, activated)
    kept.announce()
    return cohort


@router.delete("/cohorts/{cohort_id}/model", dependencies=[clinicians], status_code=204)
def deactivate_model(cohort: NamedCohort, kept: Kept) -> None:
    with refusing():
        kept.cohorts.change(cohort.id, lambda _: {"active": None})
    kept.announce()
