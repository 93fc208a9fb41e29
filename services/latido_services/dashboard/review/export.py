"""Everything the site holds on one participant, as a ZIP archive that is made while it is sent."""

import io
import json
import math
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from pydantic_core import to_json

from latido.analysis import Block
from latido.beats import Beats
from latido.errors import LatidoError
from latido.formats.export import write_beats_csv
from latido_services.dashboard.views import recording_detail
from latido_services.runtime.atrial import export_atrial
from latido_services.runtime.beat_lists import load_beat_list
from latido_services.runtime.campaigns import export_labelling
from latido_services.runtime.drift import Drift
from latido_services.runtime.inbox import Inbox
from latido_services.runtime.participants import Participant, Participants
from latido_services.runtime.recordings import StoredRecording, block_key
from latido_services.runtime.runs import Runs
from latido_services.runtime.signoffs import SignOffs
from latido_services.runtime.standings import Standings
from latido_services.runtime.stores import Stores
from latido_services.runtime.waveforms import PAGE_SAMPLES, Waveform
from latido_services.runtime.workshops import Workshops

_VERSION = 1
_PIECE_SAMPLES = 16 * PAGE_SAMPLES
_MISSING_SAMPLE = -(2**31)
_File = tuple[str, Iterable[bytes]]


def archive(stores: Stores, participant: Participant) -> Iterator[bytes]:
    """A file that cannot be read in full is named in problems.json, and the rest still go."""
    sink, problems = _Sink(), {}
    with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        for name, pieces in _files(stores, participant):
            with packed.open(name, "w", force_zip64=True) as file:
                try:
                    for piece in pieces:
                        file.write(piece)
                        yield sink.take()
                except (LatidoError, OSError) as error:
                    problems[name] = str(error)
        if problems:
            packed.writestr("problems.json", json.dumps(problems, indent=2))
    yield sink.take()


class _Sink(io.RawIOBase):
    def __init__(self) -> None:
        self._held = bytearray()

    def write(self, content: bytes) -> int:  # type: ignore[override]
        self._held += content
        return len(content)

    def take(self) -> bytes:
        taken, self._held = bytes(self._held), bytearray()
        return taken


def _files(stores: Stores, participant: Participant) -> Iterator[_File]:
    standings = Standings(stores.redis)
    recording_ids = Participants(stores.redis).recording_ids(participant.id)
    person = {
        "version": _VERSION,
        "exported_at": datetime.now(UTC),
        "participant": participant,
        "workshop": Workshops(stores.redis).get(participant.workshop_id),
        "standing": standings.get(participant.id),
        "calls": standings.calls(participant.id),
        "recording_ids": recording_ids,
    }
    yield "participant.json", [to_json(person, indent=2)]
    for recording in filter(None, map(stores.recordings.get, recording_ids)):
        folder = f"recordings/{recording.origin.id}"
        yield f"{folder}/recording.json", [to_json(_facts(stores, recording), indent=2, inf_nan_mode="null")]
        yield f"{folder}/beats.csv", _beats(stores, recording)
        if recording.origin.fs and recording.coverage.received:
            signal = _Signal(stores, recording)
            yield f"{folder}/signal.dat", signal.samples()
            yield f"{folder}/signal.hea", signal.header()


def _facts(stores: Stores, recording: StoredRecording) -> dict[str, object]:
    recording_id, redis = recording.origin.id, stores.redis
    forecast, heartprint = stores.forecasts.get(recording_id), stores.heartprints.get(recording_id)
    return {
        "version": _VERSION,
        "origin": recording.origin,
        "recording": recording_detail(recording, stores),
        "omitted": recording.omitted,
        "dangers": stores.alerts.dangers(recording_id),
        "symptoms": stores.alerts.symptoms(recording_id),
        "inbox": Inbox(redis).get(recording_id),
        "acknowledgements": Inbox(redis).acknowledgements(recording_id),
        "corrections": stores.corrections.of_recording(recording_id),
        "sign_offs": SignOffs(redis).history(recording_id),
        "labels": export_labelling(redis, recording_id),
        "training_runs": Runs(redis).export(recording_id),
        "model_observations": Drift(redis).observations([recording_id]),
        "forecast": forecast and forecast.forecast,
        "heartprint": heartprint and heartprint.indices,
        "atrial": export_atrial(redis, recording_id),
        "set_aside": list(map(json.loads, stores.rejects.about([recording_id]))),
    }


def _beats(stores: Stores, recording: StoredRecording) -> Iterator[bytes]:
    """As found or uploaded, before any correction."""
    recording_id = recording.origin.id
    if recording.origin.fs is None:
        beats = load_beat_list(stores.blobs, recording_id)
    else:
        keys = (block_key(recording_id, "blocks", index) for index in range(recording.progress.blocks))
        beats = Beats.join([Block.from_bytes(stores.blobs.get(key)).beats for key in keys])
    with tempfile.TemporaryDirectory(prefix="latido-export-") as scratch:
        write_beats_csv(path := Path(scratch) / "beats.csv", beats)
        content = path.read_bytes()
    yield content


class _Signal:
    """A WFDB record in format 32, at the greatest gain that holds every sample."""

    def __init__(self, stores: Stores, recording: StoredRecording) -> None:
        self._origin, self._length = recording.origin, recording.coverage.extent
        self._waveform = Waveform(stores.blobs, recording.origin.id, recording.coverage)
        self._gain, self._first, self._sum = 1.0, 0, 0

    def samples(self) -> Iterator[bytes]:
        spans = [(a, min(a + _PIECE_SAMPLES, self._length)) for a in range(0, self._length, _PIECE_SAMPLES)]
        peak = max(np.nanmax(np.abs(self._waveform.read(*span)), initial=0) for span in spans)
        self._gain = 10.0 ** math.floor(math.log10(2**30 / (peak or 1)))
        for start, stop in spans:
            scaled = np.rint(self._waveform.read(start, stop) * self._gain)
            digital = np.nan_to_num(scaled, nan=_MISSING_SAMPLE).astype("<i4")
            self._first = self._first if start else int(digital[0])
            self._sum += int(digital.sum(dtype=np.int64))
            yield digital.tobytes()

    def header(self) -> Iterator[bytes]:
        """Once the samples have been read."""
        origin = self._origin
        unit, lead = "mV" if origin.in_millivolts else "NU", " ".join((origin.lead or "ECG").split())
        gain = np.format_float_positional(self._gain, trim="-")
        lines = [
            f"signal 1 {origin.fs} {self._length}",
            f"signal.dat 32 {gain}(0)/{unit} 32 0 {self._first} {self._sum % 65_536} 0 {lead}",
            *["# simulated"] * origin.simulated,
        ]
        yield "".join(f"{line}\n" for line in lines).encode()
