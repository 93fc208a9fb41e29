"""Recordings that come from a device on a USB stick."""

import io

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from latido.errors import LatidoError
from latido.messages.transfer import MAX_TRANSFER_BYTES, RECEIPT_SUFFIX, RECEIPT_TITLE, TRANSFER_SUFFIX
from latido_services.dashboard.access import Staff, staff
from latido_services.dashboard.context import Site
from latido_services.dashboard.language import Spoken
from latido_services.dashboard.refusals import translate
from latido_services.dashboard.rendering import render
from latido_services.dashboard.transfer.importing import Imported, import_transfer

api = APIRouter(dependencies=[staff])
pages = APIRouter()

_BODY = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
_TOO_LARGE = f"a transfer file may be {MAX_TRANSFER_BYTES // 1_000_000} MB at most"


@api.post("/transfers", openapi_extra={"requestBody": {"required": True, "content": _BODY}})
async def upload_transfer(request: Request, site: Site, spoken: Spoken) -> Imported:
    """One file from `latido edge export`, as the body or in a form. Uploading it again changes nothing."""
    try:
        imported = await run_in_threadpool(import_transfer, site, await _received(request))
    except LatidoError as error:
        raise HTTPException(422, str(error)) from None
    except OSError as error:
        raise HTTPException(507, f"the site cannot store the file: {error.strerror}") from None
    imported.problems = {translate(why, spoken): count for why, count in imported.problems.items()}
    return imported


@pages.get("/transfer")
def transfer_page(request: Request, caller: Staff) -> Response:
    return render(
        request,
        "transfer/transfer.html",
        caller,
        suffix=TRANSFER_SUFFIX,
        receipt_suffix=RECEIPT_SUFFIX,
        receipt_title=RECEIPT_TITLE,
        max_bytes=MAX_TRANSFER_BYTES,
    )


async def _received(request: Request) -> io.BytesIO:
    file = io.BytesIO()
    if request.headers.get("content-type", "").startswith("multipart/form-data"):
        async with request.form(max_files=1, max_fields=10) as form:
            for part in form.values():
                if isinstance(part, UploadFile):
                    file.write(await part.read(MAX_TRANSFER_BYTES + 1))
    else:
        async for piece in request.stream():
            file.write(piece)
            if file.tell() > MAX_TRANSFER_BYTES:
                break
    if file.tell() > MAX_TRANSFER_BYTES:
        raise HTTPException(413, _TOO_LARGE)
    file.seek(0)
    return file
