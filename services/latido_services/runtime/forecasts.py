"""Each recording's forecast, and its course at one point every 30 s."""

from typing import cast

from redis import Redis
from redis.client import Pipeline

from latido.arrays import FloatArray
from latido.forecast import Forecast, Forecaster
from latido.forecast.points import unpack_points
from latido_services.runtime.results import Result, Results


class StoredForecast(Result):
    forecast: Forecast
    state: Forecaster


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
