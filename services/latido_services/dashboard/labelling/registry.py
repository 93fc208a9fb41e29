"""The registry for download, under pseudonyms."""

import hmac
import logging
import secrets
from collections.abc import Iterator

from fastapi import APIRouter
from fastapi.responses import StreamingResponse

from latido.errors import LatidoError
from latido.recording import Recording
from latido.study.registry import Entry, Row, registry_archive
from latido_services.dashboard.access import clinicians
from latido_services.dashboard.context import Site
from latido_services.dashboard.labelling.exhibit import signal_of
from latido_services.runtime.answers import StripAnswer
from latido_services.runtime.labels import Label, Labels, Subject, by_subject, settling, standing
from latido_services.runtime.participants import Participants
from latido_services.runtime.recordings import StoredRecording
from latido_services.runtime.stores import Stores

_log = logging.getLogger(__name__)
router = APIRouter(dependencies=[clinicians])
_FORM = ("quality", "p_waves", "ectopy", "conduction")


@router.get("/labelling/registry.zip", response_class=StreamingResponse)
def get_registry(site: Site) -> StreamingResponse:
    """Every settled strip as a WFDB record, with labels.csv and readings.csv. `latido compare` reads it."""
    registry = _Registry(site.stores)
    return StreamingResponse(
        registry_archive(registry.entries(), registry.readings()),
        media_type="application/zip",
        headers={"Content-Disposition": 'attachment; filename="registry.zip"'},
    )


class _Registry:
    def __init__(self, stores: Stores) -> None:
        self._stores = stores
        stores.redis.set("registry_secret", secrets.token_hex(32), nx=True)
        self._secret = str(stores.redis.get("registry_secret")).encode()
        labels = Labels(stores.redis)
        logs = by_subject(labels.of_recordings(labels.recording_ids()))
        # In the order of the pseudonyms, which says nothing of who came when.
        self._logs = dict(sorted((self._alias("s", subject_id), log) for subject_id, log in logs.items()))

    def entries(self) -> Iterator[Entry]:
        for name, log in self._logs.items():
            subject, behind = log[0].subject, settling(log)
            answers = [label.answer for label in behind if isinstance(label.answer, StripAnswer)]
            if answers and (recording := self._stores.recordings.get(subject.recording_id)):
                details = {
                    "recording": self._alias("r", subject.recording_id),
                    "start_s": subject.start_s,
                    "duration_s": subject.duration_s,
                    "settled_by": behind[-1].source,
                    "readers": len({label.author for label in behind}),
                } | {field: _shared({getattr(answer, field) for answer in answers}) for field in _FORM}
                signal = self._signal(recording, subject)
                yield Entry(name, self._patient(recording), answers[-1].rhythm, signal, details)

    def readings(self) -> list[Row]:
        """Without the notes, which are free text."""
        return [
            self._about(name, label) | answer.model_dump(exclude={"notes"})
            for name, log in self._logs.items()
            for label, answer in standing(log)
        ]

    def _about(self, name: str, label: Label) -> dict[str, object]:
        return {
            "strip": name,
            "reader": self._alias("u", label.author),
            "kind": label.subject.kind,
            "source": label.source,
            "campaign": label.campaign_id and self._alias("c", label.campaign_id),
        }

    def _patient(self, recording: StoredRecording) -> str:
        """With no participant, all of a device's recordings may be one person's, so they stay together."""
        participant = Participants(self._stores.redis).of_recording(recording.origin.id)
        return self._alias(
            "p", participant.id if participant else recording.origin.device_id or recording.origin.id
        )

    def _signal(self, recording: StoredRecording, subject: Subject) -> Recording | None:
        try:
            return signal_of(self._stores, recording, subject.start_s, subject.duration_s)
        except LatidoError as error:
            _log.warning("a strip is left out of the registry: %s", error)
            return None

    def _alias(self, prefix: str, real: str) -> str:
        return prefix + hmac.new(self._secret, f"{prefix} {real}".encode(), "sha256").hexdigest()[:14]


def _shared(values: set[str | None]) -> str | None:
    """What all who filled in a field said, if they said the same."""
    given = values - {None}
    return given.pop() if len(given) == 1 else None
