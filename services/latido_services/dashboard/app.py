"""Puts the routes together, and turns errors into answers."""

import logging
import re
from importlib.metadata import version
from pathlib import Path

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel
from redis import RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from latido.errors import LatidoError
from latido_services.dashboard import pages, recording_page
from latido_services.dashboard.access import signed_in
from latido_services.dashboard.api import (
    auth,
    corrections,
    devices,
    events,
    forecasts,
    health,
    heartprints,
    notices,
    recordings,
    uploads,
)
from latido_services.dashboard.auditing import Auditing
from latido_services.dashboard.context import Context
from latido_services.dashboard.fleet import routes as fleet
from latido_services.dashboard.guards import Guards
from latido_services.dashboard.labelling import routes as labelling
from latido_services.dashboard.language import Language
from latido_services.dashboard.people import routes as people
from latido_services.dashboard.refusals import translate
from latido_services.dashboard.rendering import error_page
from latido_services.dashboard.reports import routes as reports
from latido_services.dashboard.review import routes as review
from latido_services.dashboard.status import routes as status
from latido_services.dashboard.surgery import routes as surgery
from latido_services.dashboard.transfer import routes as transfer

_log = logging.getLogger(__name__)


class Problem(BaseModel):
    detail: str


_PROBLEMS: dict[int | str, dict[str, object]] = {
    "4XX": {"model": Problem, "description": "Refused, with the cause"}
}


def create_app(context: Context) -> FastAPI:
    # The usual /docs pages load scripts from a CDN.
    app = FastAPI(
        title="Latido", version=version("latido"), docs_url=None, redoc_url=None, responses=_PROBLEMS
    )
    app.state.context = context
    private = APIRouter(dependencies=[signed_in])
    for routes in (devices, recordings, forecasts, heartprints, corrections, uploads, notices, events):
        private.include_router(routes.router)
    for part in (review, reports, labelling, surgery, fleet, transfer, people, status):
        private.include_router(part.api)
        app.include_router(part.pages, include_in_schema=False)
    app.include_router(private, prefix="/api/v1")
    app.include_router(auth.router, prefix="/api/v1/auth")
    app.include_router(health.router)
    app.include_router(pages.router, include_in_schema=False)
    app.include_router(recording_page.router, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for kind in (HTTPException, RequestValidationError, RedisError, LatidoError, ClientDisconnect, OSError):
        app.add_exception_handler(kind, _answer)
    app.add_middleware(Auditing, stores=context.stores)
    app.add_middleware(GZipMiddleware, compresslevel=5)
    app.add_middleware(Guards, max_upload_mb=context.settings.max_upload_mb)
    return app


def _answer(request: Request, error: Exception) -> Response:
    problem = _as_http(error)
    problem.detail = translate(problem.detail, Language.of(request))
    if request.url.path.startswith(("/api/", "/metrics")):
        return JSONResponse({"detail": problem.detail}, problem.status_code, problem.headers)
    return error_page(request, problem)


def _as_http(error: Exception) -> HTTPException:
    match error:
        case HTTPException():
            return error
        case RequestValidationError():
            fault = error.errors()[0]  # Its other fields quote the input, which may be a password.
            names = [part for part in map(str, fault["loc"]) if re.fullmatch(r"\w{1,60}", part)]
            cause = fault["msg"].removeprefix("Value error, ")
            return HTTPException(422, f"{'.'.join(names[1:] or names)}: {cause}")
        case RedisError():
            return HTTPException(503, "the store cannot be reached; try again in a moment")
        case OSError():
            _log.error("a request failed: %s", error)
            return HTTPException(503, f"the storage cannot be used: {error.strerror or 'see the log'}")
        case ClientDisconnect():
            return HTTPException(400, "the request was cut short")
    return HTTPException(500, str(error))
