"""What each model found in each recording, and the totals by month, workshop and device."""

from collections.abc import Sequence

from pydantic import TypeAdapter
from redis import Redis
from redis.client import Pipeline

from latido.analysis.results import Verdict
from latido_services.runtime.database import Record


class Observation(Record):
    """It outlives a re-analysis, so that each model can be held against labels made later."""

    month: str
    device_id: str | None
    duration_s: float
    verdict: Verdict
    in_review: bool
    episodes: tuple[tuple[float, float], ...]

    def calls_af(self, start_s: float, duration_s: float) -> bool:
        if duration_s > self.duration_s - 1:
            return self.verdict == "af"
        in_af_s = sum(max(min(b, start_s + duration_s) - max(a, start_s), 0) for a, b in self.episodes)
        return in_af_s >= duration_s / 2


class DriftRow(Record):
    model_version: str
    month: str
    workshop_id: str | None = None
    device_id: str | None = None
    recordings: int = 0
    af: int = 0
    review: int = 0
    unreadable: int = 0
    judged: int = 0
    """Strips with a settled label, and other recordings that were signed off."""
    agreed: int = 0
    judged_af: int = 0
    missed_af: int = 0


_ROWS = TypeAdapter(list[DriftRow])


class Drift:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def observe(self, changes: Pipeline, recording_id: str, version: str, observation: Observation) -> None:
        changes.hset(f"observations:{recording_id}", version, observation.model_dump_json())

    def observations(self, recording_ids: Sequence[str]) -> list[dict[str, Observation]]:
        """For each recording, by model."""
        with self._redis.pipeline(transaction=False) as reads:
            for recording_id in recording_ids:
                reads.hgetall(f"observations:{recording_id}")
            return [
                {version: Observation.model_validate_json(one) for version, one in stored.items()}
                for stored in reads.execute()
            ]

    def rows(self) -> list[DriftRow]:
        return _ROWS.validate_json(self._redis.get("drift") or "[]")

    def set_rows(self, rows: list[DriftRow]) -> None:
        self._redis.set("drift", _ROWS.dump_json(rows))
