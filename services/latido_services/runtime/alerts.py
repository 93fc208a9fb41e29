"""The AF and other dangers that devices have flagged, and the symptoms that their wearers have marked."""

from collections.abc import Collection
from datetime import UTC, datetime

from redis import Redis
from redis.client import Pipeline

from latido.messages import Danger, Event, Symptom
from latido.messages.device import DangerSign, Feeling
from latido_services.runtime.backlog import Backlog
from latido_services.runtime.database import Page, Record, newest
from latido_services.runtime.recordings import stream_id

_WITHDRAWN_S = 10


class Alert(Record):
    id: str
    device_id: str
    recording_id: str
    received_at: datetime
    start_s: float
    end_s: float | None = None
    confirmed: bool = False
    simulated: bool
    replayed: bool
    model_version: str

    @property
    def is_withdrawn(self) -> bool:
        """A device flags at once, and ends the flag if the next seconds do not bear it out."""
        return self.end_s is not None and self.end_s - self.start_s < _WITHDRAWN_S


class MarkedSymptom(Record):
    at_s: float
    feelings: tuple[Feeling, ...]
    """Empty if the wearer only pressed the button."""


class FlaggedDanger(Record):
    at_s: float
    sign: DangerSign


class Alerts:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._to_inbox = Backlog(redis, "inbox")

    def page(self, offset: int, limit: int) -> Page[Alert]:
        """The newest first. A withdrawn flag is only on its recording, so that it takes nobody's time."""
        alerts = self._many(newest(self._redis, "alerts", offset, limit))
        return Page.of(alerts, offset, self._redis.zcard("alerts"))

    def of_recording(self, recording_id: str) -> list[Alert]:
        stored = self._redis.hvals(f"alerts:{recording_id}")
        return sorted(map(Alert.model_validate_json, stored), key=lambda alert: alert.start_s)

    def count(self, recording_id: str) -> int:
        """Of those not withdrawn."""
        return self._redis.scard(f"standing-alerts:{recording_id}")

    def counts(self, recording_ids: Collection[str]) -> dict[str, int]:
        """Of those not withdrawn."""
        with self._redis.pipeline(transaction=False) as reads:
            for recording_id in recording_ids:
                reads.scard(f"standing-alerts:{recording_id}")
            return dict(zip(recording_ids, reads.execute(), strict=True))

    def record(self, changes: Pipeline, device_id: str, events: list[Event]) -> None:
        """An episode's events give the same alert in any order, and however often they come."""
        opened = [_opened_by(event, device_id) for event in events]
        alerts = {one.id: one for one in self._many({fresh.id for fresh in opened})}
        for fresh in opened:
            known = alerts.get(fresh.id, fresh)
            ends_s = [end_s for end_s in (known.end_s, fresh.end_s) if end_s is not None]
            alerts[fresh.id] = known.model_copy(
                update={"confirmed": known.confirmed or fresh.confirmed, "end_s": max(ends_s, default=None)}
            )
        for alert in alerts.values():
            self._to_inbox.mark(changes, alert.recording_id)
            changes.hset(f"alerts:{alert.recording_id}", alert.id, alert.model_dump_json())
            if alert.is_withdrawn:
                changes.zrem("alerts", alert.id)
                changes.srem(f"standing-alerts:{alert.recording_id}", alert.id)
            else:
                changes.zadd("alerts", {alert.id: alert.received_at.timestamp()})
                changes.sadd(f"standing-alerts:{alert.recording_id}", alert.id)

    def symptoms(self, recording_id: str) -> list[MarkedSymptom]:
        feelings: dict[int, list[str]] = {}
        for mark in self._redis.smembers(f"symptoms:{recording_id}"):
            at_ms, _, feeling = str(mark).partition(":")
            feelings.setdefault(int(at_ms), []).append(feeling)
        return [
            MarkedSymptom.model_validate({"at_s": at_ms / 1000, "feelings": sorted(filter(None, named))})
            for at_ms, named in sorted(feelings.items())
        ]

    def record_symptoms(self, changes: Pipeline, recording_id: str, symptoms: list[Symptom]) -> None:
        if marks := [f"{round(one.at_s * 1000)}:{one.feeling or ''}" for one in symptoms]:
            changes.sadd(f"symptoms:{recording_id}", *marks)
            self._to_inbox.mark(changes, recording_id)

    def dangers(self, recording_id: str) -> list[FlaggedDanger]:
        stored = map(FlaggedDanger.model_validate_json, self._redis.smembers(f"dangers:{recording_id}"))
        return sorted(stored, key=lambda danger: (danger.at_s, danger.sign))

    def record_dangers(self, changes: Pipeline, recording_id: str, dangers: list[Danger]) -> None:
        if marks := [FlaggedDanger(at_s=round(one.at_s), sign=one.sign).model_dump_json() for one in dangers]:
            changes.sadd(f"dangers:{recording_id}", *marks)
            self._to_inbox.mark(changes, recording_id)

    def _many(self, alert_ids: Collection[str]) -> list[Alert]:
        with self._redis.pipeline(transaction=False) as reads:
            for alert_id in alert_ids:
                reads.hget(f"alerts:{alert_id.rpartition('-')[0]}", alert_id)
            return [Alert.model_validate_json(stored) for stored in reads.execute() if stored]


def _opened_by(event: Event, device_id: str) -> Alert:
    recording_id = stream_id(device_id, event.recording.id)
    return Alert(
        id=f"{recording_id}-{round(event.start_s * 1000)}",
        device_id=device_id,
        recording_id=recording_id,
        received_at=datetime.now(UTC),
        start_s=event.start_s,
        end_s=event.end_s if event.kind == "end" else None,
        confirmed=event.kind == "confirmed",
        simulated=event.recording.simulated,
        replayed=event.recording.replayed,
        model_version=event.model_version,
    )
