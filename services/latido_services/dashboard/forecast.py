"""A recording's forecast, as the API and its page show it."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import BaseModel

from latido.arrays import FloatArray, true_runs
from latido.forecast import ALARM_BELOW, ALERT_RISK, STATES, Forecast
from latido.forecast.points import COLUMNS, POINT_S
from latido_services.runtime.forecasts import fingerprint
from latido_services.runtime.recordings import StoredRecording
from latido_services.runtime.stores import Stores

_DRAWN_POINTS = 400


class ForecastView(BaseModel):
    status: Literal["pending", "following", "complete", "failed"]
    error: str | None
    detector_version: str | None
    forecast: Forecast | None
    """What `latido forecast` gives for the part followed so far."""


class ForecastCourse(BaseModel):
    """Value `i` stands for the `step_s` that end at `(i + 1) * step_s`. It is null where undefined."""

    step_s: int
    risk: list[float | None]
    """The highest in each step."""
    stationary: dict[str, list[float | None]]
    """The lowest in each step for A, and the highest for the other states."""
    in_af: list[bool]


@dataclass(frozen=True)
class Chart:
    """SVG paths in a box `steps` wide and 100 high."""

    steps: int
    step_s: int
    risk: str
    states: dict[str, str]
    others_top: float
    """The probability at the top of the charts of B to G."""
    af: list[list[int]]
    alert_risk: float = ALERT_RISK
    alarm_below: float = ALARM_BELOW


def forecast_view(stores: Stores, recording: StoredRecording) -> ForecastView:
    stored, error = stores.forecasts.get(recording.origin.id), stores.forecasts.failure(recording.origin.id)
    is_current = stored and stored.corrections == fingerprint(
        stores.corrections.in_force(recording.origin.id)
    )
    done = stored.blocks_that_stand(recording.progress) if stored and is_current else 0
    complete = recording.is_analysed and done >= recording.progress.blocks
    return ForecastView(
        status="failed" if error else "complete" if complete else "following" if stored else "pending",
        error=error,
        detector_version=stored.detector_version if stored else None,
        forecast=stored.forecast if stored else None,
    )


def forecast_course(stores: Stores, recording_id: str, most_points: int) -> ForecastCourse:
    step_s, columns = _thinned(stores.forecasts.points(recording_id), most_points)
    lists = {
        name: [None if math.isnan(x) else x for x in values.tolist()] for name, values in columns.items()
    }
    return ForecastCourse(
        step_s=step_s,
        risk=lists["risk"],
        stationary={state: lists[state] for state in STATES},
        in_af=(columns["in_af"] > 0).tolist(),
    )


def forecast_chart(stores: Stores, recording_id: str) -> Chart | None:
    """None until there are two points."""
    step_s, columns = _thinned(stores.forecasts.points(recording_id), _DRAWN_POINTS)
    if len(columns["risk"]) < 2:
        return None
    highest = np.nanmax([columns[state] for state in STATES if state != "A"], initial=0.1)
    top = math.ceil(10 * highest) / 10
    return Chart(
        steps=len(columns["risk"]),
        step_s=step_s,
        risk=_path(columns["risk"]),
        states={state: _path(columns[state] / (1 if state == "A" else top)) for state in STATES},
        others_top=top,
        af=true_runs(columns["in_af"] > 0).tolist(),
    )


def _thinned(points: FloatArray, most: int) -> tuple[int, dict[str, FloatArray]]:
    each = max(math.ceil(len(points) / most), 1)
    starts = np.arange(0, len(points), each)
    return each * POINT_S, {
        name: (np.fmin if name == "A" else np.fmax).reduceat(values, starts)
        for name, values in zip(COLUMNS, points.T, strict=True)
    }


def _path(values: FloatArray) -> str:
    """A level line across each step, so that one defined step amid undefined ones still shows."""
    heights = (100 * (1 - values)).round(1).tolist()
    return "".join(
        f"M{start} {heights[start]:g}" + "".join(f"V{height:g}h1" for height in heights[start:stop])
        for start, stop in true_runs(np.isfinite(values)).tolist()
    )
