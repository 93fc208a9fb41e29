"""Three kinds of work side by side, so that a long study holds up no one's ECG."""

import threading
from functools import partial

from latido.messages import RecordingAnalysed, SurgeryChanged, SurgeryWanted
from latido_services.runtime.atrial import AtrialResults
from latido_services.runtime.bus import Bus
from latido_services.runtime.cohorts import Cohorts
from latido_services.runtime.patients import Patients
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores
from latido_services.runtime.worker import Job, work
from latido_services.surgery.measuring import measure_patient, measure_recording
from latido_services.surgery.queues import Queue
from latido_services.surgery.studying import study_cohort


def run(settings: Settings, stores: Stores, stopping: threading.Event) -> None:
    results = AtrialResults(stores.redis)
    job = Job(
        "surgery",
        woken_by=[RecordingAnalysed, SurgeryWanted],
        backlog=stores.recordings.to_surgery,
        is_behind=results.is_behind,
        advance=partial(measure_recording, stores),
        set_failure=results.set_failure,
        announcement=lambda _: SurgeryChanged(),
    )
    queues = [
        Queue(Patients(stores.redis, stores.blobs).to_measure, partial(measure_patient, stores), stopping),
        Queue(Cohorts(stores.redis, stores.blobs).to_study, partial(study_cohort, stores), stopping),
    ]

    def wake(_topic: str, _payload: bytes) -> None:
        for queue in queues:
            queue.news.set()

    with Bus(settings, [SurgeryWanted.TOPIC], wake) as bus:
        for queue in queues:  # Work that is cut short stays in its backlog.
            threading.Thread(target=queue.work, args=(stores.redis, bus), daemon=True).start()
        work(job, settings, stores, stopping)
