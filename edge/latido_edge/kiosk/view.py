"""All that the kiosk's page shows."""

import math
from datetime import datetime

import numpy as np
from pydantic import BaseModel

from latido.analysis import Tick
from latido.messages.device import ClockState, Contact, Mode, Outcome
from latido_edge.outbox import Backlog
from latido_edge.preferences import Language
from latido_edge.recorder import Recorder
from latido_edge.screening import SCREENING_S, ContactGuide, Result, Screening, Signal, tally
from latido_edge.station import Phase, Station
from latido_edge.uplink import Uplink

_MOST_DRAWN_HZ = 400


class View(BaseModel):
    phase: Phase
    mode: Mode
    code: str | None
    is_repeat: bool
    """The code has been screened before at this workshop."""
    simulated: bool
    replayed: bool
    contact: Contact
    signal: Signal | None
    elapsed_s: float
    screening_s: int = SCREENING_S
    result: Result | None
    tick: Tick | None
    symptoms: int
    tally: dict[Outcome, int]
    connection: str
    backlog: Backlog
    cannot_save: bool
    was_damaged: bool
    now: datetime
    clock: ClockState
    language: Language | None
    model: str | None
    model_version: str
    events_only: bool
    serial: int
    """Of the last piece in `samples`."""
    fs: float
    samples: list[float | None]


def look(station: Station, uplink: Uplink, after: int) -> View:
    """With the samples of the pieces whose serial number is above `after`."""
    with station.lock:
        task, source, screenings = station.task, station.source, station.outbox.screenings()
        assert source
        step = math.ceil(source.fs / _MOST_DRAWN_HZ)
        is_drawn = station.phase not in ("idle", "result")
        pieces = [piece.samples for serial, piece in station.recent if serial > after and is_drawn]
        samples = np.concatenate([[], *pieces])[::step]
        return View(
            phase=station.phase,
            mode=station.mode,
            code=station.code,
            is_repeat=station.mode == "screening" and any(code == station.code for code, _ in screenings),
            simulated=source.simulated,
            replayed=source.replayed,
            contact=station.contact,
            signal=task.signal if isinstance(task, ContactGuide) else None,
            elapsed_s=task.writer.length_s if isinstance(task, Screening | Recorder) else 0,
            result=task if isinstance(task, Result) else None,
            tick=task.tick if isinstance(task, Recorder) else None,
            symptoms=task.symptoms if isinstance(task, Recorder) else 0,
            tally=tally(screenings),
            connection=uplink.state,
            backlog=station.outbox.backlog,
            cannot_save=station.outbox.problem is not None or station.outbox.in_memory,
            was_damaged=station.outbox.was_damaged,
            now=station.clock.now(),
            clock=station.clock.state,
            language=station.preferences.language,
            model=station.classifier.choice,
            model_version=station.classifier.version,
            events_only=station.outbox.events_only,
            serial=station.recent[-1][0] if station.recent else -1,
            fs=source.fs / step,
            samples=[None if math.isnan(value) else value for value in samples.tolist()],
        )
