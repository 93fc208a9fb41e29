"""Notes each finished analysis, and holds every model against the clinicians."""

import threading
import time
from collections import Counter, defaultdict
from contextlib import suppress

from latido_services.runtime.database import Lease, LeaseUnavailable, newest
from latido_services.runtime.drift import Drift, DriftRow, Observation
from latido_services.runtime.labels import Labels, SettledLabel
from latido_services.runtime.models import Models
from latido_services.runtime.participants import Participants
from latido_services.runtime.runs import Runs
from latido_services.runtime.signoffs import SignOffs
from latido_services.runtime.stores import Stores

_LEAST_REST_S = 5
_REST_FOR_WORK = 100
"""Adding up reads every recording, so it takes no more than a hundredth of the time."""
_BATCH = 500


class DriftKeeper:
    def __init__(self, stores: Stores, stopping: threading.Event) -> None:
        self._stores = stores
        self._stopping = stopping
        self._drift = Drift(stores.redis)
        self._add_up_at = 0.0

    def update(self) -> bool:
        """Returns whether the totals changed."""
        backlog = self._stores.recordings.to_drift
        for recording_id, marks in list(backlog.marks().items())[:_BATCH]:
            with suppress(LeaseUnavailable):
                self._observe(recording_id)
                backlog.clear(recording_id, marks)
        if time.monotonic() < self._add_up_at:
            return False
        began_s = time.thread_time()
        rows = self._add_up()
        self._add_up_at = time.monotonic() + max(
            _LEAST_REST_S, _REST_FOR_WORK * (time.thread_time() - began_s)
        )
        if self._stopping.is_set() or rows == self._drift.rows():
            return False
        self._drift.set_rows(rows)
        return True

    def _observe(self, recording_id: str) -> None:
        recordings = self._stores.recordings
        with Lease(self._stores.redis, f"drift:{recording_id}") as lease:
            recording, findings = (
                recordings.get(recording_id),
                recordings.findings(recording_id, as_found=True),
            )
            if not recording or not findings or not recording.progress.finished or recording.origin.simulated:
                return
            origin = recording.origin
            observation = Observation(
                month=f"{origin.received_at:%Y-%m}",
                device_id=origin.device_id,
                duration_s=findings.duration_s,
                verdict=findings.verdict,
                in_review=bool(findings.review),
                episodes=tuple((one.start_s, one.end_s) for one in findings.episodes),
            )
            with lease.transaction() as changes:
                self._drift.observe(changes, recording_id, findings.model_version, observation)

    def _add_up(self) -> list[DriftRow]:
        redis, labels = self._stores.redis, defaultdict(list)
        for label in Labels(redis).settled():
            labels[label.recording_id].append(label)
        trained_on: dict[str, set[str]] = {}
        totals: dict[tuple[str, str, str | None, str | None], Counter[str]] = defaultdict(Counter)
        recording_ids = newest(redis, "recordings", 0, 0)
        for recording_id, by_model in zip(
            recording_ids, self._drift.observations(recording_ids), strict=True
        ):
            if self._stopping.is_set():
                break
            participant = Participants(redis).of_recording(recording_id) if by_model else None
            for version, seen in by_model.items():
                total = totals[
                    version, seen.month, participant.workshop_id if participant else None, seen.device_id
                ]
                total.update(
                    recordings=1,
                    af=int(seen.verdict == "af"),
                    review=int(seen.in_review),
                    unreadable=int(seen.verdict == "unreadable"),
                )
                if version not in trained_on:
                    trained_on[version] = self._trained_on(version)
                if recording_id not in trained_on[version]:
                    for is_af, called in self._judgements(recording_id, seen, labels[recording_id]):
                        total.update(
                            judged=1,
                            agreed=int(is_af == called),
                            judged_af=int(is_af),
                            missed_af=int(is_af and not called),
                        )
        return [
            DriftRow(model_version=version, month=month, workshop_id=workshop, device_id=device, **total)
            for (version, month, workshop, device), total in totals.items()
        ]

    def _judgements(
        self, recording_id: str, seen: Observation, labels: list[SettledLabel]
    ) -> list[tuple[bool, bool]]:
        """Pairs of whether the clinicians found AF, and whether the model did."""
        if labels:
            readable = [one for one in labels if one.rhythm != "unreadable"]
            return [(one.rhythm == "af", seen.calls_af(one.start_s, one.duration_s)) for one in readable]
        return [
            (last.conclusion == "af", seen.verdict == "af")
            for last in SignOffs(self._stores.redis).history(recording_id)[-1:]
            if not last.withdrawn and last.conclusion != "unreadable"
        ]

    def _trained_on(self, version: str) -> set[str]:
        """Agreeing with a label that it learnt from would prove nothing."""
        model = Models(self._stores.redis, self._stores.blobs).get(version)
        labels = Runs(self._stores.redis).labels(model.trained_in) if model and model.trained_in else []
        return {label.recording_id for label in labels if not label.held_out}
