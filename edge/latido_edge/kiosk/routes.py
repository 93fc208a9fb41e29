"""What the kiosk's page can ask of the device."""

import asyncio
import os
import threading
import tomllib
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Annotated, Any, get_args

from fastapi import Body, FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, StreamingResponse
from fastapi.staticfiles import StaticFiles
from pydantic import AwareDatetime, BaseModel, Field

from latido.errors import LatidoError
from latido.messages.device import PARTICIPANT_CODE, Feeling, Mode
from latido.models import shipped_names
from latido_edge.export import export
from latido_edge.kiosk.guard import Guard
from latido_edge.kiosk.view import View, look
from latido_edge.preferences import Language
from latido_edge.station import Station
from latido_edge.uplink import Uplink

_HERE = Path(__file__).parent
_REFRESH_S = 0.2
_YEARS = range(2025, 2100)


class _Participant(BaseModel):
    mode: Mode
    code: str | None = Field(default=None, pattern=PARTICIPANT_CODE)


class _Settings(BaseModel):
    """Only those that are given change."""

    language: Language | None = None
    model: str | None = None
    events_only: bool = False


def make_app(station: Station, uplink: Uplink, stick: Path | None, stopping: threading.Event) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.add_middleware(Guard)

    @app.exception_handler(LatidoError)
    def refuse(_: Request, error: LatidoError) -> Response:
        return JSONResponse({"detail": str(error)}, 409)

    @app.exception_handler(RequestValidationError)
    def reject(_: Request, error: RequestValidationError) -> Response:
        fault = error.errors()[0]
        return JSONResponse({"detail": f"{fault['loc'][-1]}: {fault['msg']}"}, 422)

    @app.get("/api/catalogue")
    def catalogue() -> dict[str, Any]:
        texts = {code: (_HERE / "text" / f"{code}.toml").read_text("utf-8") for code in get_args(Language)}
        return {
            "words": {code: tomllib.loads(text) for code, text in texts.items()},
            "models": shipped_names(),
        }

    @app.get("/api/state")
    def state() -> View:
        return look(station, uplink, after=2**62)

    @app.get("/api/events")
    def events() -> StreamingResponse:
        async def views() -> AsyncIterator[str]:
            serial = -1
            while not stopping.is_set():
                view = await run_in_threadpool(look, station, uplink, serial)
                serial = view.serial
                yield f"retry: 1000\ndata: {view.model_dump_json()}\n\n"
                await asyncio.sleep(_REFRESH_S)

        return StreamingResponse(views(), media_type="text/event-stream")

    _add_recording_routes(app, station)
    _add_settings_routes(app, station, stick)
    app.mount("/", StaticFiles(directory=_HERE / "static", html=True))
    return app


def _add_recording_routes(app: FastAPI, station: Station) -> None:
    @app.post("/api/prepare")
    def prepare(participant: _Participant) -> None:
        if participant.mode == "screening" and not participant.code:
            raise LatidoError("a screening needs a participant code")
        station.prepare(participant.mode, participant.code)

    @app.post("/api/start")
    def start() -> None:
        with station.lock:
            station.start()
            if station.phase == "monitoring":
                station.prefer(monitoring=True, participant_code=station.code)

    @app.post("/api/symptom")
    def symptom(feeling: Annotated[Feeling | None, Body(embed=True)] = None) -> None:
        station.mark_symptom(feeling)

    @app.post("/api/stop")
    def stop() -> None:
        with station.lock:
            station.prefer(monitoring=False, participant_code=None)
            station.stop()


def _add_settings_routes(app: FastAPI, station: Station, stick: Path | None) -> None:
    @app.post("/api/settings")
    def change_settings(settings: _Settings) -> None:
        changes = settings.model_dump(exclude_unset=True)
        if "model" in changes:
            if settings.model not in (None, *shipped_names()):
                raise LatidoError("there is no such classifier")
            station.classifier.choose(settings.model)
        if "events_only" in changes:
            station.outbox.events_only = settings.events_only
        station.prefer(**changes)

    @app.post("/api/clock")
    def set_clock(now: Annotated[AwareDatetime, Body(embed=True)]) -> None:
        if now.year not in _YEARS:
            raise LatidoError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}")
        station.clock.set_by_person(now)

    @app.post("/api/new-workshop")
    def new_workshop() -> None:
        station.begin_workshop()

    @app.post("/api/export")
    def copy_to_stick() -> dict[str, int | None]:
        """How many files were written; null if there is no stick."""
        if stick is None or not stick.is_dir() or not os.access(stick, os.W_OK):
            return {"files": None}
        return {"files": len(export(station.outbox, stick).files)}
