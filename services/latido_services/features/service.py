"""Runs whenever ingest or an upload has stored more of a recording."""

import threading
from functools import lru_cache

from latido.af import Detector, load_detector
from latido.messages import RecordingAnalysed, RecordingStored
from latido_services.features.advance import advance, is_behind
from latido_services.runtime.fleet import Fleet
from latido_services.runtime.models import Models
from latido_services.runtime.reanalysis import Reanalysis
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores
from latido_services.runtime.worker import Job, work


def run(settings: Settings, stores: Stores, stopping: threading.Event) -> None:
    installed = load_detector(settings.model)

    @lru_cache(4)
    def detector_of(version: str | None) -> Detector:
        return (
            Detector.from_bundle(Models(stores.redis, stores.blobs).bundle_of(version))
            if version
            else installed
        )

    def detector_for(recording_id: str) -> Detector:
        """The active one. A recording under way keeps its first model, unless that was rolled back."""
        plan, recording = Fleet(stores.redis).plan(), stores.recordings.get(recording_id)
        began_with = recording and recording.progress.model_version
        for version in plan.earlier:
            if began_with == (version or installed.version) and recording_id not in Reanalysis(stores).wanted:
                return detector_of(version)
        return detector_of(plan.active)

    job = Job(
        "features",
        woken_by=[RecordingStored],
        backlog=stores.recordings.to_analyse,
        is_behind=is_behind,
        advance=lambda one, lease: advance(stores, one, detector_for(one), lease, stopping),
        set_failure=stores.recordings.set_failure,
        announcement=lambda recording_id: RecordingAnalysed(recording_id=recording_id),
    )
    work(job, settings, stores, stopping)
