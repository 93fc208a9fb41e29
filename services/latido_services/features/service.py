"""Runs whenever ingest or an upload has stored more of a recording."""

import threading

from latido.af import load_detector
from latido.messages import RecordingAnalysed, RecordingStored
from latido_services.features.advance import advance, is_behind
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores
from latido_services.runtime.worker import Job, work


def run(settings: Settings, stores: Stores, stopping: threading.Event) -> None:
    detector = load_detector(settings.model)
    job = Job(
        "features",
        woken_by=[RecordingStored],
        backlog=stores.recordings.to_analyse,
        is_behind=is_behind,
        advance=lambda recording_id, lease: advance(stores, recording_id, detector, lease, stopping),
        set_failure=stores.recordings.set_failure,
        announcement=lambda recording_id: RecordingAnalysed(recording_id=recording_id),
    )
    work(job, settings, stores, stopping)
