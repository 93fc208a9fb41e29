"""Reads an uploaded table and its ECGs, or one ECG, in a confined process.

It writes each ECG's excerpt to a file.
"""

from pathlib import Path

from pydantic import BaseModel

from latido.atrial.excerpt import cut_excerpt
from latido.errors import LatidoError
from latido.formats import read_file
from latido.surgery import Procedure, read_table
from latido.surgery.files import EcgNames
from latido.surgery.table import Row, Table
from latido_services.dashboard.confined import work_confined


class Job(BaseModel):
    folder: Path
    names: list[str]
    """The ECGs in the folder: just one, unless there is a table."""
    out: Path
    lead: str | None = None
    fs: float | None = None
    table: Path | None = None
    procedure: Procedure = Procedure.OTHER
    extras: list[str] = []
    known_extras: list[str] = []


class Ecg(BaseModel):
    name: str | None = None
    excerpt: Path | None = None
    error: str | None = None


class Result(BaseModel):
    table: Table | None = None
    ecgs: list[Ecg] = []
    """One for each of the table's rows."""


def _read(job: Job) -> Result:
    if job.table is None:
        return Result(ecgs=[Ecg(excerpt=_excerpt(job, job.names[0], job.lead, job.fs))])
    table, names = read_table(job.table, job.procedure, job.extras, job.known_extras), EcgNames(job.names)
    return Result(table=table, ecgs=[_ecg_of(row, names, job) for row in table.rows])


def _ecg_of(row: Row, names: EcgNames, job: Job) -> Ecg:
    name = None
    try:
        if name := names.find(row):
            return Ecg(name=name, excerpt=_excerpt(job, name, row.lead or job.lead, row.fs or job.fs))
    except LatidoError as error:
        return Ecg(name=name, error=str(error))
    return Ecg()


def _excerpt(job: Job, name: str, lead: str | None, fs: float | None) -> Path:
    path = job.out / str(job.names.index(name))
    path.write_bytes(cut_excerpt(read_file(job.folder / name, fs), lead).to_bytes())
    return path


if __name__ == "__main__":
    work_confined(Job, _read)
