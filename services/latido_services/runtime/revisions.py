"""Keeps a recording's findings in step with its corrections."""

from redis.client import Pipeline

from latido.analysis import Findings, revise
from latido.beats import Beats
from latido_services.runtime.corrections import in_force
from latido_services.runtime.recordings import Revision, StoredRecording
from latido_services.runtime.stores import Stores


def is_unrevised(stores: Stores, recording: StoredRecording) -> bool:
    """Whether a correction, or a block analysed since the last one, is not in the findings yet."""
    count, revision = stores.corrections.count(recording.origin.id), recording.revision
    made_from = (revision.corrections, revision.blocks) if revision else None
    return count > 0 and made_from != (count, recording.progress.blocks)


def revise_findings(stores: Stores, recording: StoredRecording, beats: Beats) -> Findings | None:
    """`beats` are all of them, as found. Nothing is stored if the recording has changed meanwhile."""
    recording_id, progress = recording.origin.id, recording.progress
    log = stores.corrections.of_recording(recording_id)
    if (found := stores.recordings.findings(recording_id, as_found=True)) is None:
        return None
    findings = revise(found, beats, list(in_force(log).values()))
    revision = Revision(
        corrections=len(log),
        blocks=progress.blocks,
        model_version=progress.model_version,
        signal_revision=progress.revision,
        verdict=findings.verdict,
        af_burden=findings.af_burden,
        review=tuple(findings.review),
    )

    def attempt(changes: Pipeline) -> None:
        now = stores.recordings.get(recording_id)
        same_analysis = now and now.progress.blocks == progress.blocks and revision.stands(now.progress)
        if same_analysis and stores.corrections.count(recording_id) == len(log):
            changes.multi()
            stores.recordings.set_revision(changes, recording_id, revision, findings)

    stores.redis.transaction(attempt, f"recording:{recording_id}", stores.corrections.key(recording_id))
    return findings
