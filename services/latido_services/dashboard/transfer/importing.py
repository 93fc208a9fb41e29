"""Stores a transfer file's messages just as ingest would have."""

import itertools
import time
from collections import Counter, defaultdict
from typing import BinaryIO

from pydantic import BaseModel

from latido.errors import LatidoError
from latido.messages import AlertChanged, RecordingStored
from latido.messages.topics import ALERTS
from latido.messages.transfer import Line, read_transfer
from latido_services.dashboard.context import Context
from latido_services.runtime.database import LeaseUnavailable
from latido_services.runtime.intake import store
from latido_services.runtime.recordings import stream_id

_BATCH_MESSAGES = 50
_PATIENCE_S = 15
"""Longer than the lease of an ingest that has died."""
_MOST_REASONS = 20


class Imported(BaseModel):
    device_id: str
    device_name: str
    recordings: list[str]
    stored: list[str]
    """The digests of the messages that the site now has, whether or not it had them before."""
    problems: dict[str, int]
    """How many messages were not stored, by the reason."""


def import_transfer(site: Context, file: BinaryIO) -> Imported:
    header, lines = read_transfer(file)
    device_id = header.device_id
    if not site.stores.devices.accounts.is_open(device_id):
        raise LatidoError(f"the device {device_id} is not enrolled at this site, or was revoked")
    stored: list[str] = []
    recordings: dict[str, None] = {}
    problems: Counter[str] = Counter()
    while batch := list(itertools.islice(lines, _BATCH_MESSAGES)):
        by_recording = defaultdict(list)
        for line in batch:
            if isinstance(line, str):
                problems[line] += 1
            else:
                by_recording[stream_id(device_id, line.message.recording.id)].append(line)
        for recording_id, its_lines in by_recording.items():
            refusals = _store(site, device_id, recording_id, its_lines)
            stored += [line.digest for line, refusal in zip(its_lines, refusals, strict=True) if not refusal]
            problems.update(filter(None, refusals))
            recordings[recording_id] = None
    return Imported(
        device_id=device_id,
        device_name=site.stores.devices.name(device_id),
        recordings=[one for one in recordings if site.stores.recordings.get(one)],
        stored=stored,
        problems=dict(problems.most_common(_MOST_REASONS)),
    )


def _store(site: Context, device_id: str, recording_id: str, lines: list[Line]) -> list[str | None]:
    """Waits its turn, since the device may be sending the same recording."""
    messages, deadline = [line.message for line in lines], time.monotonic() + _PATIENCE_S
    while True:
        try:
            refusals = store(site.stores, device_id, recording_id, messages)
            break
        except LeaseUnavailable:
            if time.monotonic() > deadline:
                return ["the recording is busy; upload the file again"] * len(lines)
            time.sleep(0.05)
    if any(isinstance(message, ALERTS) for message in messages):
        site.bus.publish(AlertChanged(recording_id=recording_id))
    site.bus.publish(RecordingStored(recording_id=recording_id))
    return refusals
