"""Takes in a form with files, and has them read."""

import secrets
import tempfile
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile

from latido.errors import LatidoError
from latido.surgery.cohort import MAX_PATIENTS
from latido.surgery.variables import parse_value
from latido_services.dashboard.confined import run_confined
from latido_services.dashboard.surgery import reader
from latido_services.dashboard.surgery.records import Records, refusing
from latido_services.dashboard.upload.files import leading_files, save_files
from latido_services.runtime.patients import Patient, ecg_prefix

_MAX_FILES, _MAX_FIELDS = 3 * MAX_PATIENTS, 60


@dataclass(frozen=True)
class Upload:
    fields: dict[str, str]
    """Without those left empty."""
    job: reader.Job

    async def read(self, **about: object) -> reader.Result:
        return await run_confined(reader.__name__, self.job.model_copy(update=about), reader.Result)

    async def one_ecg(self) -> Path | None:
        if len(self.job.names) > 1:
            raise LatidoError("send one ECG; only a WFDB record comes as several files")
        return (await self.read(table=None)).ecgs[0].excerpt if self.job.names else None


@asynccontextmanager
async def receiving(request: Request) -> AsyncIterator[Upload]:
    """The files, whose names may be patients', last only as long as this."""
    with tempfile.TemporaryDirectory(prefix="latido-upload-") as scratch, refusing():
        async with request.form(max_files=_MAX_FILES, max_fields=_MAX_FIELDS) as form:
            upload = await run_in_threadpool(_lay_out, form, Path(scratch))
        yield upload


def save_with_ecg(
    kept: Records, patient_id: str, excerpt: Path | None, make: Callable[[Patient | None], Patient]
) -> Patient:
    """The ECG is stored first, so that no patient ever points to one that is not there."""
    if excerpt is None:
        return kept.patients.save(patient_id, make)
    fresh = {"ecg_id": secrets.token_hex(8), "indices": None, "error": None}
    blobs, folder = kept.site.stores.blobs, ecg_prefix(patient_id, str(fresh["ecg_id"]))
    blobs.put(f"{folder}/excerpt", excerpt.read_bytes())
    try:
        return kept.patients.save(patient_id, lambda stored: make(stored).model_copy(update=fresh))
    except LatidoError:
        blobs.delete_under(folder)
        raise


def form_of(*texts: str, files: tuple[str, ...] = ("files",)) -> dict[str, Any]:
    """For OpenAPI. A form is parsed by hand, so that nothing is read before the caller is known."""
    binary = {"type": "array", "items": {"type": "string", "format": "binary"}}
    fields = dict.fromkeys(files, binary) | {name: {"type": "string"} for name in (*texts, "lead", "fs")}
    schema = {"type": "object", "properties": fields}
    return {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": schema}}}}


def _lay_out(form: FormData, scratch: Path) -> Upload:
    fields = {k: v.strip() for k, v in form.items() if isinstance(v, str) and v.strip()}
    saved: dict[str, list[str]] = {}
    for part in ("files", "table", "out"):
        (scratch / part).mkdir()
    for part in ("files", "table"):
        files = [f for f in form.getlist(part) if isinstance(f, UploadFile) and (f.filename or f.size)]
        saved[part] = save_files(files, scratch / part) if files else []
    if len(saved["table"]) > 1:
        raise LatidoError("send one table at a time")
    job = reader.Job(
        folder=scratch / "files",
        names=leading_files(saved["files"], scratch / "files"),
        out=scratch / "out",
        lead=fields.get("lead", "")[:100] or None,
        fs=parse_value("fs", fields.get("fs", "")),
        table=scratch / "table" / saved["table"][0] if saved["table"] else None,
    )
    return Upload(fields, job)
