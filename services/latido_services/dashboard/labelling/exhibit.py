"""A strip or a heartprint with nothing that says whose it is, or what anyone made of it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from fastapi import HTTPException, Response
from pydantic import BaseModel

from latido.errors import LatidoError
from latido.formats.export import anonymous_lead
from latido.heartprint import Settings
from latido.recording import Recording
from latido.signal import display_filter
from latido_services.dashboard.heartprint import heartprints_of, picture
from latido_services.dashboard.language import Language
from latido_services.runtime.labels import Subject
from latido_services.runtime.recordings import StoredRecording
from latido_services.runtime.stores import Stores
from latido_services.runtime.waveforms import Waveform

_log = logging.getLogger(__name__)
_FS = 250
"""One rate for all, since the recorder's own would give its make away."""
_STEP_UV, _LIMIT_UV = 5, 30_000


class BlindStrip(BaseModel):
    fs: int = _FS
    lead: str
    calibrated: bool
    """If not, the samples are scaled to about 1,000."""
    simulated: bool
    samples_uv: list[int | None]
    """Filtered for display. None where there is a gap."""


def signal_of(stores: Stores, recording: StoredRecording, start_s: float, duration_s: float) -> Recording:
    """As stored."""
    origin, coverage = recording.origin, recording.coverage
    assert origin.fs
    start = round(start_s * origin.fs)
    samples = Waveform(stores.blobs, origin.id, coverage).read(start, start + round(duration_s * origin.fs))
    return Recording.from_array(
        samples,
        origin.fs,
        [anonymous_lead(origin.lead)],
        in_millivolts=origin.in_millivolts,
        simulated=origin.simulated,
    )


def blind_strip(stores: Stores, subject: Subject) -> BlindStrip:
    with _discreetly():
        signal = signal_of(stores, _recording(stores, subject, "strip"), subject.start_s, subject.duration_s)
    filtered = display_filter(signal.read(0), signal.fs)
    places = np.arange(round(signal.duration_s * _FS)) * signal.fs / _FS
    samples = np.interp(places, np.arange(len(filtered)), filtered)
    if not signal.in_millivolts and np.isfinite(samples).any():
        samples /= np.nanpercentile(np.abs(samples), 99.5) or 1
    steps = np.rint((1000 * samples).clip(-_LIMIT_UV, _LIMIT_UV) / _STEP_UV).tolist()
    return BlindStrip(
        lead=signal.leads[0],
        calibrated=signal.in_millivolts,
        simulated=signal.simulated,
        samples_uv=[int(step) * _STEP_UV if step == step else None for step in steps],
    )


def blind_heartprint(stores: Stores, subject: Subject, language: Language) -> Response:
    recording = _recording(stores, subject, "heartprint")
    with _discreetly():
        prints = heartprints_of(stores, recording, Settings())
    return Response(picture(prints, recording.origin.simulated, language, "png"), media_type="image/png")


def _recording(stores: Stores, subject: Subject, kind: str) -> StoredRecording:
    if subject.kind == kind and (recording := stores.recordings.get(subject.recording_id)):
        return recording
    raise HTTPException(404, f"there is no such {kind}")


@contextmanager
def _discreetly() -> Iterator[None]:
    """The store's own errors name the recording."""
    try:
        yield
    except LatidoError as error:
        _log.error("cannot show a strip to its reader: %s", error)
        raise HTTPException(409, "its signal cannot be read; the dashboard's log says why") from None
