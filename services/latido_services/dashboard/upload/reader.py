"""Reads one uploaded file into the blob store, in a process of its own with little time and memory."""

import hashlib
import json
from pathlib import Path

from pydantic import BaseModel

from latido.analysis import choose_lead
from latido.beats import Beats
from latido.formats import read_file
from latido.messages import MAX_LEAD_CHARACTERS
from latido_services.dashboard.confined import work_confined
from latido_services.runtime.beat_lists import save_beat_list
from latido_services.runtime.blobs import open_blobs
from latido_services.runtime.coverage import Coverage
from latido_services.runtime.recordings import Origin
from latido_services.runtime.settings import Settings
from latido_services.runtime.waveforms import PAGE_SAMPLES, Waveform

_PIECE_SAMPLES = 16 * PAGE_SAMPLES


class Job(BaseModel):
    path: Path
    lead: str | None
    fs: float | None
    data_dir: Path
    blob_url: str | None
    origin: Origin


class Result(BaseModel):
    origin: Origin
    digest: str
    """Of the file, of what was read from it and its companions, and of the label and time given."""
    coverage: Coverage


def read(job: Job) -> Result:
    blobs = open_blobs(Settings.load(data_dir=job.data_dir, blob_url=job.blob_url))
    source = read_file(job.path, job.fs)
    with job.path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")

    def result(coverage: Coverage, **facts: object) -> Result:
        started_at = job.origin.started_at
        digest.update(json.dumps([facts, job.origin.label, started_at and started_at.timestamp()]).encode())
        return Result(
            origin=job.origin.model_copy(update=facts), digest=digest.hexdigest(), coverage=coverage
        )

    if isinstance(source, Beats):
        save_beat_list(blobs, job.origin.id, source)
        return result(Coverage(total=0), last_beat_s=float(source.time_s.max(initial=0)))
    lead = choose_lead(source, job.lead)
    waveform = Waveform(blobs, job.origin.id, Coverage(total=source.n_samples))
    for start in range(0, source.n_samples, _PIECE_SAMPLES):
        samples = source.read(lead, start, start + _PIECE_SAMPLES)
        digest.update(samples.tobytes())
        waveform.add(start, samples)
        waveform.save()
    return result(
        waveform.coverage,
        fs=float(source.fs),
        lead=source.leads[lead][:MAX_LEAD_CHARACTERS],
        in_millivolts=bool(source.in_millivolts),
        simulated=source.simulated,
    )


if __name__ == "__main__":
    work_confined(Job, read)
