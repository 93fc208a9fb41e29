"""Runs whenever a recording is finished, corrected or asked for."""

import threading

from latido.messages import HeartprintChanged, HeartprintWanted, RecordingAnalysed
from latido_services.heartprint.advance import advance, is_behind
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores
from latido_services.runtime.worker import Job, work


def run(settings: Settings, stores: Stores, stopping: threading.Event) -> None:
    job = Job(
        "heartprint",
        woken_by=[RecordingAnalysed, HeartprintWanted],
        backlog=stores.recordings.to_heartprint,
        is_behind=lambda recording: is_behind(stores, recording),
        advance=lambda recording_id, lease: advance(stores, recording_id, lease),
        set_failure=stores.heartprints.set_failure,
        announcement=lambda recording_id: HeartprintChanged(recording_id=recording_id),
    )
    work(job, settings, stores, stopping)
