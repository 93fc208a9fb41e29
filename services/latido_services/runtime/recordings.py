"""What is known about each recording. Each field of its hash has one writer."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Literal, Self

from redis import Redis
from redis.client import Pipeline

from latido.analysis.results import Findings, ReviewReason, Verdict
from latido.messages import Dating
from latido.messages.device import ClockState, Mode, Outcome
from latido_services.runtime.backlog import Backlog
from latido_services.runtime.coverage import Coverage
from latido_services.runtime.database import Page, Record, newest

RecordingStatus = Literal["receiving", "analysing", "complete", "failed"]
_FIELDS = ["origin", "coverage", "progress", "revision"]


class Origin(Record):
    """Where a recording came from. Only a device's later word on its start time or outcome changes it."""

    id: str
    received_at: datetime
    device_id: str | None = None
    """None for an upload."""
    label: str | None = None
    started_at: datetime | None = None
    """The best that is known; `clock` says how far to trust it."""
    clock: ClockState | None = None
    reported_start: datetime | None = None
    """What the device's clock said, if `started_at` has been corrected since."""
    dating_revision: int = 0
    fs: float | None = None
    """None for a list of beats."""
    last_beat_s: float = 0
    """Of a list of beats."""
    lead: str | None = None
    in_millivolts: bool = True
    simulated: bool = False
    replayed: bool = False
    mode: Mode | None = None
    """None for an upload."""
    participant_code: str | None = None
    outcome: Outcome | None = None
    """What the kiosk told a screening's participant."""

    def dated_by(self, dating: Dating) -> "Origin":
        if dating.revision <= self.dating_revision:
            return self
        return self.model_copy(
            update={
                "started_at": dating.started_at,
                "clock": dating.clock,
                "reported_start": self.reported_start or self.started_at,
                "dating_revision": dating.revision,
            }
        )


class Progress(Record):
    """How far the features service has come, with the findings that lists show."""

    blocks: int = 0
    finished: bool = False
    error: str | None = None
    model_version: str | None = None
    analysed_s: float = 0
    verdict: Verdict | None = None
    af_burden: float | None = None
    review: tuple[ReviewReason, ...] = ()
    revision: int = 0
    """The coverage's revision that was analysed. When it changes, every block is made again."""


class Revision(Record):
    """What lists show once clinicians' corrections are laid over the model's findings."""

    corrections: int
    blocks: int
    model_version: str | None
    signal_revision: int = 0
    verdict: Verdict
    af_burden: float | None
    review: tuple[ReviewReason, ...]

    def stands(self, progress: Progress) -> bool:
        """A live recording's may lag a little, but never enough to hide what the model has found since."""
        is_of_it = (self.model_version, self.signal_revision) == (progress.model_version, progress.revision)
        return is_of_it and 0 <= progress.blocks - self.blocks <= (0 if progress.finished else 2)


class OmittedSpan(Record):
    start_s: float
    end_s: float
    reason: Literal["lost", "events_only"]


class StoredRecording(Record):
    origin: Origin
    coverage: Coverage
    progress: Progress
    revision: Revision | None = None
    """If set, `progress` already shows it."""

    @classmethod
    def of(cls, fields: Sequence[str | bytes | None]) -> Self | None:
        origin, coverage, stored, revised = fields
        if origin is None:
            return None
        progress = Progress.model_validate_json(stored or "{}")
        revision = Revision.model_validate_json(revised) if revised else None
        if revision and revision.stands(progress):
            shown = {name: getattr(revision, name) for name in ("verdict", "af_burden", "review")}
            progress = progress.model_copy(update=shown)
        else:
            revision = None
        return cls(
            origin=Origin.model_validate_json(origin),
            coverage=Coverage.model_validate_json(coverage or "{}"),
            progress=progress,
            revision=revision,
        )

    @property
    def length_s(self) -> float:
        """From the start to the latest sample or beat, holes included."""
        fs = self.origin.fs
        return self.coverage.extent / fs if fs else max(self.origin.last_beat_s, self.progress.analysed_s)

    @property
    def omitted(self) -> list[OmittedSpan]:
        """Signal that the device recorded and said it would not send, in order."""
        fs, coverage = self.origin.fs or 1, self.coverage
        spans = [OmittedSpan(start_s=a / fs, end_s=b / fs, reason="lost") for a, b in coverage.still_lost]
        spans += [
            OmittedSpan(start_s=a / fs, end_s=b / fs, reason="events_only")
            for a, b in coverage.still_withheld
        ]
        return sorted(spans, key=lambda span: span.start_s)

    @property
    def is_analysed(self) -> bool:
        return self.progress.finished and self.progress.revision == self.coverage.revision

    @property
    def status(self) -> RecordingStatus:
        if self.progress.error:
            return "failed"
        if not self.coverage.is_whole:
            return "receiving"
        return "complete" if self.is_analysed else "analysing"


def stream_id(device_id: str, device_recording_id: str) -> str:
    """It starts with the device's id, so no device can write to another's recording."""
    return f"{device_id}-{device_recording_id}"


def block_key(recording_id: str, kind: Literal["blocks", "features"], index: int) -> str:
    """Where the blob store keeps one block's analysis, or its RR and wavelet features."""
    return f"recordings/{recording_id}/{kind}/{index}"


class Recordings:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self.to_analyse = Backlog(redis, "features")
        self.to_forecast = Backlog(redis, "forecast")
        self.to_heartprint = Backlog(redis, "heartprint")
        self.to_inbox = Backlog(redis, "inbox")
        self.to_surgery = Backlog(redis, "surgery")
        self.to_drift = Backlog(redis, "drift")

    def get(self, recording_id: str) -> StoredRecording | None:
        return StoredRecording.of(self._redis.hmget(f"recording:{recording_id}", _FIELDS))

    def ask(self, reads: Pipeline, recording_id: str) -> None:
        """The answer is for `StoredRecording.of`."""
        reads.hmget(f"recording:{recording_id}", _FIELDS)

    def many(self, ids: Iterable[str]) -> dict[str, StoredRecording]:
        """Those that exist, in order."""
        with self._redis.pipeline(transaction=False) as reads:
            for recording_id in ids:
                self.ask(reads, recording_id)
            return {one.origin.id: one for one in map(StoredRecording.of, reads.execute()) if one}

    def page(self, offset: int, limit: int) -> Page[StoredRecording]:
        """The newest first."""
        found = self.many(newest(self._redis, "recordings", offset, limit))
        return Page.of(list(found.values()), offset, self._redis.zcard("recordings"))

    def findings(self, recording_id: str, *, as_found: bool = False) -> Findings | None:
        """With clinicians' corrections, unless `as_found`."""
        recording = None if as_found else self.get(recording_id)
        field = "revised_findings" if recording and recording.revision else "findings"
        stored = self._redis.hget(f"recording:{recording_id}", field)
        return Findings.model_validate_json(stored) if stored else None

    def tally_json(self, recording_id: str) -> str | bytes | None:
        return self._redis.hget(f"recording:{recording_id}", "tally")

    def set_coverage(self, changes: Pipeline, origin: Origin, coverage: Coverage) -> None:
        """Creates the recording if it is new, and asks for its analysis."""
        changes.hsetnx(f"recording:{origin.id}", "origin", origin.model_dump_json())
        changes.hset(f"recording:{origin.id}", "coverage", coverage.model_dump_json())
        changes.zadd("recordings", {origin.id: origin.received_at.timestamp()}, nx=True)
        self.to_analyse.mark(changes, origin.id)
        if not coverage.ranges or coverage.total is not None:
            self.to_inbox.mark(changes, origin.id)

    def extend_coverage(self, changes: Pipeline, recording_id: str, coverage: Coverage) -> None:
        """For samples that give no service anything new to do."""
        changes.hset(f"recording:{recording_id}", "coverage", coverage.model_dump_json())

    def set_origin(self, changes: Pipeline, origin: Origin) -> None:
        changes.hset(f"recording:{origin.id}", "origin", origin.model_dump_json())
        self.to_inbox.mark(changes, origin.id)

    def set_analysis(
        self,
        changes: Pipeline,
        recording_id: str,
        findings: Findings,
        tally_json: str,
        blocks: int,
        *,
        finished: bool,
        revision: int = 0,
    ) -> None:
        progress = Progress(
            blocks=blocks,
            finished=finished,
            revision=revision,
            model_version=findings.model_version,
            analysed_s=findings.duration_s,
            verdict=findings.verdict,
            af_burden=findings.af_burden,
            review=tuple(findings.review),
        )
        changes.hset(
            f"recording:{recording_id}",
            mapping={
                "progress": progress.model_dump_json(),
                "findings": findings.model_dump_json(),
                "tally": tally_json,
            },
        )
        self.to_forecast.mark(changes, recording_id)
        self.to_inbox.mark(changes, recording_id)
        if finished:
            for backlog in (self.to_heartprint, self.to_surgery, self.to_drift):
                backlog.mark(changes, recording_id)
        elif self._redis.exists(f"corrections:{recording_id}"):
            self.to_heartprint.mark(changes, recording_id)

    def set_revision(
        self, changes: Pipeline, recording_id: str, revision: Revision, findings: Findings
    ) -> None:
        changes.hset(
            f"recording:{recording_id}",
            mapping={"revision": revision.model_dump_json(), "revised_findings": findings.model_dump_json()},
        )
        self.to_inbox.mark(changes, recording_id)
        self.to_surgery.mark(changes, recording_id)

    def reopen(self, changes: Pipeline, recording: StoredRecording) -> None:
        """Has the features service take it up again. The findings stand until it has new ones."""
        if self._change_progress(changes, recording.origin.id, finished=False, error=None):
            self.to_analyse.mark(changes, recording.origin.id)

    def set_failure(self, changes: Pipeline, recording_id: str, reason: str) -> None:
        """What was analysed before the failure stays."""
        if self._change_progress(changes, recording_id, error=reason):
            self.to_inbox.mark(changes, recording_id)

    def _change_progress(self, changes: Pipeline, recording_id: str, **values: object) -> bool:
        origin, stored = self._redis.hmget(f"recording:{recording_id}", ["origin", "progress"])
        if origin is not None:
            progress = Progress.model_validate_json(stored or "{}").model_copy(update=values)
            changes.hset(f"recording:{recording_id}", "progress", progress.model_dump_json())
        return origin is not None
