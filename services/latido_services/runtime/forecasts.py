"""Each recording's forecast, and its course at one point every 30 s."""

import hashlib
from collections.abc import Sequence
from typing import cast

from redis import Redis
from redis.client import Pipeline

from latido.arrays import FloatArray
from latido.forecast import Forecast, Forecaster
from latido.forecast.points import unpack_points
from latido_services.runtime.corrections import Change, StoredRhythmCorrection
from latido_services.runtime.results import Result, Results


class StoredForecast(Result):
    forecast: Forecast
    state: Forecaster
    corrections: str = ""
    """The `fingerprint` of those it was made with."""


def fingerprint(corrections: Sequence[Change]) -> str:
    """Of those that bear on a forecast, which reads timing and AF but no label. Empty if none does."""
    bearing = "".join(
        one.model_dump_json(include={"time_s", "label", "removed", "mark"})
        for one in corrections
        if isinstance(one, StoredRhythmCorrection) or "X" in (one.label, one.was)
    )
    return hashlib.sha256(bearing.encode()).hexdigest()[:16] if bearing else ""


class Forecasts(Results[StoredForecast]):
    def __init__(self, redis: Redis) -> None:
        super().__init__(redis, "forecast", StoredForecast)

    def points(self, recording_id: str) -> FloatArray:
        stored = cast(str | None, self._redis.get(self._points_key(recording_id)))
        return unpack_points(bytes.fromhex(stored or ""))

    def add_points(self, changes: Pipeline, recording_id: str, packed: bytes, *, afresh: bool) -> None:
        if afresh:
            changes.delete(self._points_key(recording_id))
        changes.append(self._points_key(recording_id), packed.hex())

    def _points_key(self, recording_id: str) -> str:
        return f"{self._key(recording_id)}:points"
