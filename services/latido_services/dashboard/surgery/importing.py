"""Adds a table's patients to a cohort, or brings those it has up to date."""

import secrets
from functools import partial

from pydantic import BaseModel

from latido.errors import LatidoError
from latido.surgery import Member
from latido.surgery.cohort import MAX_PATIENTS
from latido.surgery.table import check_extras
from latido_services.dashboard.surgery import reader
from latido_services.dashboard.surgery.records import Records
from latido_services.dashboard.surgery.uploads import save_with_ecg
from latido_services.runtime.cohorts import Cohort, Conflict
from latido_services.runtime.patients import Patient, new_patient


class Imported(BaseModel):
    added: int
    updated: int
    ecgs: int
    columns: dict[str, str]
    ignored_columns: list[str]
    unreadable: dict[str, str]
    """For a patient's code, why their ECG could not be read."""
    without_ecg: list[str]
    unused_files: list[str]


def import_rows(kept: Records, cohort: Cohort, read: reader.Result, sent: list[str]) -> Imported:
    """An empty cell changes nothing, so a table can be sent again with more outcomes or more files."""
    assert read.table
    table, ids = read.table, kept.patients.ids_by_code(cohort.id)
    added = sum(row.member.code.casefold() not in ids for row in table.rows)
    if len(ids) + added > MAX_PATIENTS:
        raise LatidoError(
            f"the cohort would have {len(ids) + added:,} patients; the limit is {MAX_PATIENTS:,}"
        )
    kept.cohorts.change(
        cohort.id, lambda now: {"variables": tuple(check_extras([*now.variables, *table.extras]))}
    )
    without_ecg = []
    for row, ecg in zip(table.rows, read.ecgs, strict=True):
        known = ids.get(row.member.code.casefold())
        patient_id = known or secrets.token_hex(10)
        fresh = None if known else new_patient(patient_id, cohort.id, row.member.code)
        if not save_with_ecg(kept, patient_id, ecg.excerpt, partial(_merged, row.member, fresh)).ecg_id:
            without_ecg.append(row.member.code)
    used = {ecg.name for ecg in read.ecgs}
    return Imported(
        added=added,
        updated=len(table.rows) - added,
        ecgs=sum(bool(ecg.excerpt) for ecg in read.ecgs),
        columns=table.columns,
        ignored_columns=table.ignored,
        unreadable={
            row.member.code: e.error for row, e in zip(table.rows, read.ecgs, strict=True) if e.error
        },
        without_ecg=without_ecg,
        unused_files=[name for name in sent if name not in used],
    )


def _merged(member: Member, fresh: Patient | None, stored: Patient | None) -> Patient:
    if (patient := stored or fresh) is None:
        raise Conflict("a patient was deleted during the import; send the table again")
    values = {"outcome": member.outcome or patient.outcome, "clinical": patient.clinical | member.clinical}
    return patient.model_copy(update=values)
