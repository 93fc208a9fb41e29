"""A recording's heartprint, as the API and its page show it."""

import io
from collections.abc import Sequence
from typing import Literal

from fastapi import HTTPException
from pydantic import BaseModel

from latido.beats.corrections import corrected
from latido.heartprint import Heartprint, Indices, Period, Settings, day_and_night, heartprint
from latido.messages import HeartprintWanted
from latido_services.dashboard.context import Context
from latido_services.dashboard.figures import drawing
from latido_services.dashboard.language import Language
from latido_services.runtime.heartprints import gathered_beats
from latido_services.runtime.recordings import StoredRecording
from latido_services.runtime.stores import Stores


class HeartprintSummary(BaseModel):
    """What the service has stored, with the default settings."""

    recording_id: str
    name: str | None
    simulated: bool
    status: Literal["none", "pending", "partial", "complete", "failed"]
    """`partial` was made on request before the recording was finished."""
    error: str | None
    detector_version: str | None
    corrections: int
    indices: Indices | None


def heartprint_summary(stores: Stores, recording: StoredRecording) -> HeartprintSummary:
    origin = recording.origin
    stored, error = stores.heartprints.get(origin.id), stores.heartprints.failure(origin.id)
    behind = stores.heartprints.is_behind(recording)
    if error:
        status = "failed"
    elif behind and origin.id in stores.recordings.to_heartprint:
        status = "pending"
    elif recording.is_analysed and not behind:
        status = "complete"
    else:
        status = "partial" if stored else "none"
    return HeartprintSummary.model_validate(
        {
            "recording_id": origin.id,
            "name": stores.devices.name(origin.device_id) if origin.device_id else origin.label,
            "simulated": origin.simulated,
            "status": status,
            "error": error,
        }
        | (dict(stored) if stored else {"detector_version": None, "corrections": 0, "indices": None})
    )


def ask_for_heartprints(site: Context, recording_ids: Sequence[str]) -> None:
    with site.stores.redis.pipeline() as changes:
        for recording_id in recording_ids:
            site.stores.recordings.to_heartprint.mark(changes, recording_id)
        changes.execute()
    site.bus.publish(HeartprintWanted())


def heartprints_of(
    stores: Stores, recording: StoredRecording, settings: Settings, *, compare: bool = False
) -> list[Heartprint]:
    """With every correction made so far. To `compare` adds day and night, if the settings allow it."""
    stored = stores.heartprints.get(recording.origin.id)
    if stored is None or stored.indices is None:
        raise HTTPException(
            409, "there is no heartprint yet; it is made when the recording closes, or on request"
        )
    found = gathered_beats(stores.blobs, recording, stored.blocks)
    beats = corrected(found, stores.corrections.in_force(recording.origin.id))
    halves = compare and settings.start_time is not None and settings.period is Period.ALL
    return [heartprint(beats, settings), *(day_and_night(beats, settings) if halves else [])]


def picture(prints: Sequence[Heartprint], simulated: bool, spoken: Language, kind: str) -> bytes:
    """It names no one, so that it can be passed on."""
    with drawing:
        from latido.plots.heartprint import heartprint_figure

        shared = {
            "decimal_mark": spoken.say("unit.decimal_mark"),
            "disclaimer": spoken.say("site.disclaimer"),
        }
        title = spoken.say("heartprint.title") + f" · {spoken.say('source.simulated').upper()}" * simulated
        figure = heartprint_figure(prints, title, spoken.words["picture"] | shared)
        figure.savefig(content := io.BytesIO(), format=kind, dpi=200)
    return content.getvalue()
