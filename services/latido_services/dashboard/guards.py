"""What holds for every request: a limit on its size, and protective headers on the answer."""

import re

from fastapi import Request
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from latido_services.dashboard.language import Language
from latido_services.dashboard.refusals import translate

_MAX_BODY_BYTES = 64_000
_MAX_LABELS_BYTES = 8_000_000
_LABELS = "/api/v1/labelling/labels/import"
_UPLOADS = re.compile(r"/api/v1/(recordings|transfers|models|.+/import)")
"""Where a POST may carry files. These routes read their bodies themselves, once the caller is known."""
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
}


class Guards:
    def __init__(self, app: ASGIApp, max_upload_mb: int) -> None:
        self._app = app
        self._max_upload_bytes = max_upload_mb * 1_000_000

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        limit = self._limit(scope)
        too_large = f"the request is too large; the limit is {limit / 1_000_000:g} MB"
        received = 0

        async def counting_receive() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, too_large)
            return message

        async def guarded_send(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers["Cache-Control"] = "no-cache" if scope["path"].startswith("/static/") else "no-store"
            await send(message)

        if int(Headers(scope=scope).get("content-length", 0)) > limit:
            detail = translate(too_large, Language.of(Request(scope)))
            return await JSONResponse({"detail": detail}, 413)(scope, receive, guarded_send)
        return await self._app(scope, counting_receive, guarded_send)

    def _limit(self, scope: Scope) -> int:
        if scope["method"] != "POST" or not _UPLOADS.fullmatch(scope["path"]):
            return _MAX_BODY_BYTES
        return _MAX_LABELS_BYTES if scope["path"] == _LABELS else self._max_upload_bytes
