"""The kiosk has no sign-in, so it answers only its own page on this machine."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_MAX_BODY_BYTES = 2000
_POLICY = "default-src 'self'; base-uri 'none'; frame-ancestors 'none'"


class Guard:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(
                    {"Content-Security-Policy": _POLICY, "Cache-Control": "no-store"}
                )
            await send(message)

        answer = self._app if (refusal := _refusal(Headers(scope=scope))) is None else refusal
        await answer(scope, receive, send_with_policy)


def _refusal(headers: Headers) -> JSONResponse | None:
    host = headers.get("host", "")
    is_local = host.partition(":")[0] in ("127.0.0.1", "localhost")
    if not is_local or headers.get("origin", f"http://{host}") != f"http://{host}":
        return JSONResponse({"detail": "only the kiosk's own page may ask this"}, 403)
    if "transfer-encoding" in headers or int(headers.get("content-length", 0)) > _MAX_BODY_BYTES:
        return JSONResponse({"detail": f"a request may carry {_MAX_BODY_BYTES} bytes at most"}, 413)
    return None
