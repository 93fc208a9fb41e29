"""Uploading ECG files."""

import secrets
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import AwareDatetime, BaseModel, Field, ValidationError, field_validator
from starlette.datastructures import FormData, UploadFile

from latido.errors import LatidoError
from latido.messages import explain
from latido_services.dashboard.access import staff
from latido_services.dashboard.api.names import Name
from latido_services.dashboard.context import Site
from latido_services.dashboard.language import Spoken
from latido_services.dashboard.refusals import translate
from latido_services.dashboard.review.common import Code, Id, audit
from latido_services.dashboard.upload.files import leading_files, save_files
from latido_services.dashboard.upload.importing import import_file
from latido_services.dashboard.upload.owners import Owners
from latido_services.runtime.recordings import Origin

router = APIRouter(dependencies=[staff])
_MAX_FILES = 100


class Options(BaseModel):
    lead: str | None = Field(default=None, max_length=100)
    fs: float | None = Field(default=None, allow_inf_nan=False)
    label: Name | None = None
    started_at: AwareDatetime | None = None
    participant_id: Id | None = None
    workshop_id: Id | None = None
    """Without a code, each recording becomes a new participant of the workshop."""
    code: Code | None = None
    """Of a participant in the workshop."""

    @field_validator("started_at")
    @classmethod
    def _is_past(cls, moment: datetime | None) -> datetime | None:
        if moment and not datetime(1950, 1, 1, tzinfo=UTC) <= moment <= datetime.now(UTC) + timedelta(days=1):
            raise ValueError("it must lie between 1950 and now")
        return moment

    @field_validator("fs", mode="before")
    @classmethod
    def _allow_decimal_comma(cls, fs: object) -> object:
        return fs.replace(",", ".") if isinstance(fs, str) else fs


class Outcome(BaseModel):
    file: str
    id: str | None = None
    error: str | None = None
    participant_id: str | None = None
    code: str | None = None
    repeated: bool = Field(default=False, description="The site had it already, and `id` is that recording.")


class Outcomes(BaseModel):
    items: list[Outcome]


class Refusal(BaseModel):
    """Of the whole request."""

    detail: str


_FILES = {"files": {"type": "array", "items": {"type": "string", "format": "binary"}}}
_FORM = {
    "type": "object",
    "required": ["files"],
    "properties": _FILES | Options.model_json_schema()["properties"],
}


# The form is parsed here, not declared as parameters, so that nothing is read before the caller is known.
@router.post(
    "/recordings",
    status_code=201,
    responses={422: {"model": Outcomes | Refusal}},
    openapi_extra={"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _FORM}}}},
)
async def upload_recordings(request: Request, response: Response, site: Site, spoken: Spoken) -> Outcomes:
    """Each file gives a recording or an error. A WFDB record's files count as one. 422 if all fail."""
    with tempfile.TemporaryDirectory(prefix="latido-upload-") as scratch:
        folder = Path(scratch)
        try:
            async with request.form(max_files=_MAX_FILES, max_fields=10) as form:
                options, files = (
                    _options(form),
                    [f for _, f in form.multi_items() if isinstance(f, UploadFile)],
                )
                owners = await run_in_threadpool(
                    Owners, site.stores.redis, options.participant_id, options.workshop_id, options.code
                )
                names = await run_in_threadpool(save_files, files, folder)
        except LatidoError as error:
            raise HTTPException(422, str(error)) from None
        except OSError as error:
            raise HTTPException(507, f"the server cannot hold the upload: {error.strerror}") from None
        outcomes = []
        for name in await run_in_threadpool(leading_files, names, folder):
            origin = Origin(
                id=secrets.token_hex(10),
                received_at=datetime.now(UTC),
                label=options.label,
                started_at=options.started_at,
            )
            try:
                kept_id, owner = await import_file(
                    site, folder / name, origin, options.lead, options.fs, owners
                )
            except LatidoError as error:
                outcomes.append(Outcome(file=name, error=translate(str(error), spoken)))
            else:
                whose = {"participant_id": owner.id, "code": owner.code} if owner else {}
                outcomes.append(Outcome(file=name, id=kept_id, repeated=kept_id != origin.id, **whose))
    audit(request, *(outcome.id for outcome in outcomes if outcome.id))
    response.status_code = 201 if any(outcome.id for outcome in outcomes) else 422
    return Outcomes(items=outcomes)


def _options(form: FormData) -> Options:
    try:
        return Options.model_validate(
            {k: v.strip() for k, v in form.items() if isinstance(v, str) and v.strip()}
        )
    except ValidationError as error:
        raise LatidoError(explain(error)) from None
