"""Makes the atrial indices of a stored recording, or of a patient's ECG."""

from latido.atrial.excerpt import Excerpt, cut_excerpt
from latido.atrial.whole import measure_excerpt
from latido.recording import Recording
from latido_services.runtime.atrial import AtrialResults, StoredAtrial, corrections_of, traces_key
from latido_services.runtime.cohorts import Conflict
from latido_services.runtime.database import Lease
from latido_services.runtime.patients import Patient, Patients, ecg_prefix
from latido_services.runtime.stores import Stores
from latido_services.runtime.waveforms import Waveform
from latido_services.surgery.queues import Pulse, reason_for


def measure_recording(stores: Stores, recording_id: str, lease: Lease) -> None:
    """The findings say where the AF is, so only those minutes of a long recording are read."""
    results, recording = AtrialResults(stores.redis), stores.recordings.get(recording_id)
    if recording is None or recording.origin.fs is None or not results.is_behind(recording):
        return
    origin, progress = recording.origin, recording.progress
    waveform = Waveform(stores.blobs, recording_id, recording.coverage)
    source = Recording(
        recording.origin.fs,
        (origin.lead or "ECG",),
        recording.coverage.extent,
        lambda _lead, start, stop: waveform.read(start, stop),
        origin.in_millivolts,
        origin.simulated,
    )
    excerpt = cut_excerpt(source, findings=stores.recordings.findings(recording_id))
    lease.renew()
    found = measure_excerpt(excerpt)
    lease.renew()
    stores.blobs.put(traces_key(recording_id), found.traces.to_bytes())
    stored = StoredAtrial(
        blocks=progress.blocks,
        detector_version=progress.model_version,
        revision=progress.revision,
        indices=found.indices,
        corrections=corrections_of(recording),
    )
    with lease.transaction() as changes:
        results.set(changes, recording_id, stored)


def measure_patient(stores: Stores, patient_id: str, _pulse: Pulse) -> bool:
    patients = Patients(stores.redis, stores.blobs)
    patient = patients.get(patient_id)
    if patient is None or not patient.ecg_id or not patient.is_waiting:
        return True
    folder, values = ecg_prefix(patient_id, patient.ecg_id), dict[str, object]()
    try:
        found = measure_excerpt(Excerpt.from_bytes(stores.blobs.get(f"{folder}/excerpt")))
        stores.blobs.put(f"{folder}/traces", found.traces.to_bytes())
        values["indices"] = found.indices
    except Exception as error:
        values["error"] = reason_for(error)

    def measured(now: Patient | None) -> Patient:
        if now is None or now.ecg_id != patient.ecg_id:
            raise Conflict("the patient was erased, or has another ECG")
        return now.model_copy(update=values)

    try:
        patients.save(patient_id, measured)
    except Conflict:
        stores.blobs.delete_under(folder)
    return True
