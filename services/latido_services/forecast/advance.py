"""Moves one recording's forecast on from where Redis says it is."""

from latido.analysis import Block
from latido.beats.corrections import corrected, corrected_probability
from latido.forecast import Forecaster, RiskModel
from latido.forecast.points import pack_points
from latido_services.runtime.corrections import Change
from latido_services.runtime.database import Lease
from latido_services.runtime.forecasts import StoredForecast, fingerprint
from latido_services.runtime.recordings import StoredRecording, block_key
from latido_services.runtime.stores import Stores

_BLOCKS_A_TURN = 60


def is_behind(stores: Stores, recording: StoredRecording, model: RiskModel) -> bool:
    recording_id = recording.origin.id
    stored = _usable(
        stores.forecasts.get(recording_id), recording, model, stores.corrections.in_force(recording_id)
    )
    return (stored.blocks if stored else 0) < recording.progress.blocks


def advance(stores: Stores, recording_id: str, model: RiskModel, lease: Lease) -> None:
    """The state, the cursor and the new points are stored at once, so a crash only repeats a turn."""
    recording = stores.recordings.get(recording_id)
    if recording is None:
        return
    earlier, corrections = stores.forecasts.get(recording_id), stores.corrections.in_force(recording_id)
    stored = _usable(earlier, recording, model, corrections)
    done, forecaster = (stored.blocks, stored.state) if stored else (0, Forecaster())
    if done >= recording.progress.blocks:
        return
    stop, points = min(recording.progress.blocks, done + _BLOCKS_A_TURN), b""
    for index in range(done, stop):
        block = Block.from_bytes(stores.blobs.get(block_key(recording_id, "blocks", index)))
        beats = corrected(block.beats, corrections, (block.start_s, block.end_s))
        af_probability = corrected_probability(block.af_probability, block.start_s, corrections)
        points += pack_points(forecaster.add(beats, af_probability, model), int(block.start_s))
    result = StoredForecast(
        blocks=stop,
        detector_version=recording.progress.model_version,
        revision=recording.progress.revision,
        corrections=fingerprint(corrections),
        forecast=forecaster.forecast(model),
        state=forecaster,
    )
    with lease.transaction() as changes:
        stores.forecasts.set(changes, recording_id, result)
        stores.forecasts.add_points(changes, recording_id, points, afresh=not stored)
        if result.forecast.alerts_s != (earlier.forecast.alerts_s if earlier else []):
            stores.recordings.to_inbox.mark(changes, recording_id)


def _usable(
    stored: StoredForecast | None, recording: StoredRecording, model: RiskModel, corrections: list[Change]
) -> StoredForecast | None:
    """One forecast comes from one detector, one model and one set of corrections."""
    if (
        stored
        and stored.blocks_that_stand(recording.progress)
        and stored.corrections == fingerprint(corrections)
    ):
        return stored if stored.forecast.model_version == model.card.version else None
    return None
