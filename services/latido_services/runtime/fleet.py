"""Which model is active, how its rollout stands, and what each device says of it."""

from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Literal

from pydantic import Field
from redis import Redis
from redis.client import Pipeline

from latido.errors import LatidoError
from latido.messages.rollout import MAX_WITHDRAWN, ModelReport
from latido_services.runtime.database import Record


class Conflict(LatidoError):
    """The step does not fit how things stand now."""


class Rollout(Record):
    version: str
    approved_by: str
    approved_at: datetime
    stage: Literal["canaries", "stopped", "fleet", "halted"]
    """A failure turns `canaries` into `stopped`, and `fleet` into `halted`."""
    canaries: tuple[str, ...]
    failures: dict[str, ModelReport] = Field(default_factory=dict)
    keepers: tuple[str, ...] = ()
    """The devices that ran it when it was halted."""


class Plan(Record):
    """Each step gives a new plan. A version of None is the model that was installed with Latido."""

    serial: int = 0
    active: str | None = None
    earlier: tuple[str | None, ...] = ()
    """Those that were active before, oldest first. Rolling back takes the last."""
    rolled_back: tuple[str, ...] = ()
    """By an administrator, or by a canary's failure. Oldest first."""
    rollout: Rollout | None = None

    def wanted_by(self, device_id: str) -> str | None:
        if rollout := self.rollout:
            if rollout.stage == "canaries" and device_id in rollout.canaries:
                return rollout.version
            if rollout.stage == "halted" and device_id not in rollout.keepers:
                return self.earlier[-1]
        return self.active

    def withdrawn_from(self, device_id: str) -> tuple[str, ...]:
        rollout = self.rollout
        if rollout and rollout.stage == "halted" and device_id not in rollout.keepers:
            return (*self.rolled_back, rollout.version)[-MAX_WITHDRAWN:]
        return self.rolled_back[-MAX_WITHDRAWN:]

    def is_heard_in(self, device_id: str, report: ModelReport) -> bool:
        return (report.serial, report.wanted) == (self.serial, self.wanted_by(device_id))

    def approving(self, version: str, canaries: Sequence[str], username: str) -> "Plan":
        if self.rollout and self.rollout.stage in ("canaries", "halted"):
            raise Conflict(f"first finish or roll back the rollout of {self.rollout.version}")
        rollout = Rollout(
            version=version,
            approved_by=username,
            approved_at=datetime.now(UTC),
            stage="canaries",
            canaries=tuple(dict.fromkeys(canaries)),
        )
        rolled_back = tuple(one for one in self.rolled_back if one != version)
        plan = self._with(serial=self.serial + 1, rollout=rollout, rolled_back=rolled_back)
        return plan if canaries else plan.going_on(version)

    def going_on(self, version: str) -> "Plan":
        """To the whole fleet. A device whose failure halted it tries again, and cannot halt it twice."""
        rollout = self.rollout
        if not rollout or rollout.version != version or rollout.stage not in ("canaries", "halted"):
            raise Conflict("this model has no rollout that waits to go on")
        plan = self._with_rollout(stage="fleet", keepers=())
        if rollout.stage == "halted":
            return plan._with(serial=self.serial + 1)
        return plan._with(active=version, earlier=(*self.earlier, self.active))

    def rolling_back(self, version: str) -> "Plan":
        plan = self._with(serial=self.serial + 1, rollout=None, rolled_back=(*self.rolled_back, version))
        if self.rollout and (self.rollout.version, self.rollout.stage) == (version, "canaries"):
            return plan
        if version != self.active:
            raise Conflict("only a model that was rolled out and is still in use can be rolled back")
        rolled_back = tuple(one for one in plan.rolled_back if one != self.earlier[-1])
        return plan._with(active=self.earlier[-1], earlier=self.earlier[:-1], rolled_back=rolled_back)

    def after(self, reports: Mapping[str, ModelReport]) -> "Plan":
        rollout = self.rollout
        if not rollout or rollout.stage not in ("canaries", "fleet"):
            return self
        current = {
            device_id: report
            for device_id, report in reports.items()
            if self.is_heard_in(device_id, report) and report.wanted == rollout.version
        }
        failed = {device_id: report for device_id, report in current.items() if report.state == "failed"}
        if failed.keys() - rollout.failures.keys():
            plan = self._with_rollout(failures=rollout.failures | failed)
            if rollout.stage == "canaries":
                rolled_back = (*self.rolled_back, rollout.version)
                return plan._with(rolled_back=rolled_back)._with_rollout(stage="stopped")
            keepers = tuple(one for one, report in current.items() if report.running == rollout.version)
            return plan._with_rollout(stage="halted", keepers=keepers)
        proven = {device_id for device_id, report in current.items() if report.state == "running"}
        if rollout.stage == "canaries" and proven.issuperset(rollout.canaries):
            return self.going_on(rollout.version)
        return self

    def _with(self, **changes: object) -> "Plan":
        return self.model_copy(update=changes)

    def _with_rollout(self, **changes: object) -> "Plan":
        return self._with(rollout=self.rollout and self.rollout.model_copy(update=changes))


class Fleet:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def plan(self) -> Plan:
        return Plan.model_validate_json(self._redis.get("fleet") or "{}")

    def change(self, step: Callable[[Plan], Plan]) -> None:
        def attempt(changes: Pipeline) -> None:
            before = self.plan()
            if (plan := step(before)) != before:
                changes.multi()
                changes.set("fleet", plan.model_dump_json())

        self._redis.transaction(attempt, "fleet")

    def reports(self) -> dict[str, ModelReport]:
        stored = self._redis.hgetall("model-reports")
        return {str(device_id): ModelReport.model_validate_json(one) for device_id, one in stored.items()}

    def note(self, device_id: str, report: ModelReport) -> bool:
        """Returns whether it is news."""
        if self._redis.hget("model-reports", device_id) == (text := report.model_dump_json()):
            return False
        self._redis.hset("model-reports", device_id, text)
        return True
